"""The messages of docs/cluster.md and the memory of `check` agree with what runs record."""

import subprocess
from math import ceil

import pytest
from cluster_launch import BINARY, ENVIRONMENT, FRACTAL, ROOT, run, set_options
from cluster_records import record

PHASES = ["transforms", "transposes", "factor", "stencil", "halos", "reductions", "output", "other"]
SETTINGS = {"solver.bulk": "always", "output.fields": "none", "output.checkpoint_seconds": 1e9}
SETTINGS["solver.preconditioner"] = "green"


def traffic(nx, ny, ranks, beams):
    """The messages and bytes that a rank sends in a step."""
    return {
        "transposes": (2 * (ranks - 1), 192 * (ranks - 1) * ceil((nx // 2 + 1) / ranks)),
        "halos": (2, 48 * (8 * ceil((nx + 2) / 8) + 8)),
        "reductions": (10, 48 * 96 * ceil((3 * beams + 1) / 96) + 24 * ny / ranks + 76),
    }


def predicted_megabytes(settings, ranks):
    """The peak of the fullest rank, as `check` gives it."""
    command = [BINARY, "check", FRACTAL, "--porcelain", f"--ranks={ranks}", *set_options(settings)]
    done = subprocess.run(command, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True, check=True)
    return int(dict(line.split("=") for line in done.stdout.splitlines())["peak_megabytes"])


@pytest.mark.parametrize(
    ("nx", "ny", "ranks", "notch"), [(64, 64, 2, 1), (101, 150, 3, 60), (200, 160, 8, 90)]
)
def test_messages_and_bytes_of_a_step(tmp_path, nx, ny, ranks, notch):
    settings = SETTINGS | {"lattice.size": [nx, ny], "crack.length": notch}
    # The difference between two runs leaves out the set-up.
    run(FRACTAL, tmp_path / "short", settings | {"stop.steps": 2}, ranks=ranks)
    run(FRACTAL, tmp_path / "long", settings | {"stop.steps": 42}, ranks=ranks)
    short, long = record(tmp_path / "short"), record(tmp_path / "long")
    steps = [traffic(nx, ny, ranks, beams) for beams in long["steps/beams"][2:]]
    assert len(steps) == 40
    for phase in PHASES:
        for index, name in enumerate(["messages", "bytes"]):
            key = f"profile/{phase}@{name}"
            expected = ranks * sum(step.get(phase, (0, 0))[index] for step in steps)
            assert long[key] - short[key] == round(expected), key
        least, mean, greatest = (
            long[f"profile/{phase}@{name}_seconds"] for name in ("least", "mean", "greatest")
        )
        assert 0 < least <= mean <= greatest <= long["profile@seconds"]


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


def test_the_documented_prediction_follows_from_the_formulas():
    page = (ROOT / "docs/cluster.md").read_text()
    size, ranks, beams = 16_384, 1024, 100_000
    for name, (messages, amount) in traffic(size, size, ranks, beams).items():
        assert f"| {messages:,} messages, {amount / 1e6:.2f} MB |" in line_of(page, name)


def line_of(page, name):
    [line] = [line for line in page.splitlines() if line.startswith(f"| {name} |")]
    return line
