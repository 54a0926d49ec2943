"""What a run costs: the profile that it records, its traffic, and the memory that `check` gives."""

import subprocess

import pytest
from cluster_launch import BINARY, ENVIRONMENT, FRACTAL, run, set_options
from cluster_records import record

PHASES = ["transforms", "transposes", "factor", "stencil", "halos", "reductions", "output", "other"]
SETTINGS = {"solver.bulk": "always", "output.fields": "none", "solver.preconditioner": "green"}


def total(saved, name):
    return sum(saved[f"profile/{phase}@{name}"] for phase in PHASES)


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_profile_accounts_for_the_time_and_the_messages(tmp_path, ranks):
    run(FRACTAL, tmp_path, SETTINGS | {"lattice.size": [101, 150], "stop.steps": 20}, ranks=ranks)
    saved = record(tmp_path)
    for phase in PHASES:
        least, mean, greatest = (
            saved[f"profile/{phase}@{name}_seconds"] for name in ("least", "mean", "greatest")
        )
        assert 0 <= least <= mean <= greatest
    assert saved["profile@steps"] == 20
    assert 0 < saved["steps/seconds"].sum() <= total(saved, "greatest_seconds")
    assert total(saved, "least_seconds") > 0
    if ranks > 1:
        assert 20 <= total(saved, "messages") < total(saved, "bytes")


@pytest.mark.parametrize(
    ("backend", "bulk"), [("green", "always"), ("green", "never"), ("tree", "auto")]
)
def test_the_traffic_grows_more_slowly_than_the_lattice(tmp_path, backend, bulk):
    """So no rank is sent the whole lattice, and a larger one spends a smaller share on messages."""
    settings = SETTINGS | {"solver.preconditioner": backend, "solver.bulk": bulk, "stop.beams": 30}
    sent = []
    for size in (128, 512):
        run(FRACTAL, tmp_path / str(size), settings | {"lattice.size": size}, ranks=3)
        sent.append(total(record(tmp_path / str(size)), "bytes"))
    # The area grows 16 times.
    assert 0 < sent[1] < 8 * sent[0]


def predicted_megabytes(settings, ranks):
    """The peak of the fullest rank, as `check` gives it."""
    command = [BINARY, "check", FRACTAL, "--porcelain", f"--ranks={ranks}", *set_options(settings)]
    done = subprocess.run(command, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True, check=True)
    return int(dict(line.split("=") for line in done.stdout.splitlines())["peak_megabytes"])


@pytest.mark.parametrize(
    ("nx", "ny", "ranks", "notch"),
    [(3000, 3000, 1, 1), (3000, 2000, 2, 1900), (100, 4000, 4, 2100)],
    ids=["small-crack", "spanning-crack", "narrow-lattice"],
)
def test_memory_of_a_rank(tmp_path, nx, ny, ranks, notch):
    # An initial crack enters the factor in blocks, as a resumed one does.
    upright = [[0, nx // 2, (ny - notch) // 2 + row] for row in range(notch)]
    settings = SETTINGS | {"lattice.size": [nx, ny], "crack.beams": upright, "stop.steps": 2}
    # `check` plans for `stop.beams`, so that must be where the two steps end.
    settings["stop.beams"] = notch + 2
    run(FRACTAL, tmp_path, settings, ranks=ranks)
    expected = 1e6 * predicted_megabytes(settings, ranks)
    assert record(tmp_path)["profile@peak_bytes"] == pytest.approx(expected, rel=0.2)
