"""`ensemble --vary` grows every combination once, and `status` tells how far it has got."""

import json
import os
import shutil
import signal
import subprocess
import time
from itertools import product

import pytest
from cluster_launch import BINARY, DISORDERED, ENDLESS, FRACTAL, INTERRUPTED, Job, run
from cluster_records import assert_same_run, contents_of, record, steps_in

SMALL = {"stop.beams": 12, "output.fields": "none"}
GRID = ["--vary=lattice.size=16,24", "--vary=strength.exponent=-0.7,-0.5"]
STATES = ("finished", "running", "interrupted", "failed", "missing")


def ensemble(out, *options, settings=SMALL, source=DISORDERED, **keywords):
    return run(source, out, settings, *options, command="ensemble", **keywords)


def beamfrac(*words, status=0):
    result = subprocess.run([BINARY, *words], capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return result


def counts(folder):
    report = json.loads(beamfrac("status", folder, "--json").stdout)
    return {state: report[state] for state in STATES if report[state]}


def members(out):
    return sorted(str(file.parent.relative_to(out)) for file in out.rglob("run.h5"))


@pytest.mark.parametrize("ranks", [1, 3])
def test_each_member_is_the_single_run_of_its_values(tmp_path, ranks):
    job = ensemble(tmp_path / "grid", "--seeds=1-2", *GRID, ranks=ranks)
    assert "lattice.size=*/strength.exponent=*/seed-N" in job.stdout
    assert len(members(tmp_path / "grid")) == 8
    for size, exponent, seed in product((16, 24), (-0.7, -0.5), (1, 2)):
        name = f"lattice.size={size}/strength.exponent={exponent}/seed-{seed}"
        values = {"lattice.size": size, "strength.exponent": exponent, "seed": seed}
        run(DISORDERED, tmp_path / "single" / name, SMALL | values)
        assert_same_run(tmp_path / "grid" / name, tmp_path / "single" / name)


def test_lists_words_and_files_vary_too(tmp_path):
    for name, text in [("a,b.csv", "1\n2\n"), ("c.csv", "1\n5\n")]:
        (tmp_path / name).write_text(text)
    grid = ["lattice.size=[16,20],18", "lattice.boundary=free,periodic"]
    grid += [f"strength.file='{tmp_path}/a,b.csv',{tmp_path}/c.csv"]
    settings = SMALL | {"strength.distribution": "samples"}
    options = ["--seeds=1", *(f"--vary={each}" for each in grid)]
    ensemble(tmp_path / "out", *options, settings=settings, source=FRACTAL)
    found = members(tmp_path / "out")
    assert len({record(tmp_path / "out" / name)["@input"] for name in found}) == 8
    assert all(name.count("/") == 3 for name in found)
    assert found[-1].startswith("lattice.size=[16,20]/lattice.boundary=periodic/strength.file=")


def test_a_grid_is_extended_in_any_order_and_spelling(tmp_path):
    ensemble(tmp_path, "--seeds=1-1", *GRID)
    before = {name: contents_of(tmp_path / name) for name in members(tmp_path)}
    wider = ["--seeds=1-2", "--vary=strength.exponent=-0.50,-7e-1", "--vary=lattice.size=20,24,16"]
    assert "--resume" in ensemble(tmp_path, *wider, status=2).stderr
    assert counts(tmp_path) == {"finished": 4}
    ensemble(tmp_path, *wider, "--resume", ranks=2)
    assert counts(tmp_path) == {"finished": 12}
    assert {name: contents_of(tmp_path / name) for name in before} == before


def test_equal_inputs_are_grown_once(tmp_path):
    job = ensemble(tmp_path, "--seeds=1", "--vary=lattice.size=16,[16,16],16")
    assert "left out" in job.stderr
    assert members(tmp_path) == ["lattice.size=16/seed-1"]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--vary=lattice.size=16,2"], "with lattice.size=2: --vary: `lattice.size`"),
        (["--vary=lattice.sise=16,24"], "lattice.size"),
        (["--vary=lattice.size=16,"], "missing"),
        (["--vary=lattice.size=16,1000000"], "with lattice.size=1000000"),
        (["--vary=lattice.size=64,8", "--set=crack.length=20"], "with lattice.size=8"),
        (["--vary=lattice.size=16", "--vary=lattice.size=24"], "one `--vary`"),
        (["--vary=stop.beams=5,6"], "`--set`"),
        (["--vary=seed=1,2"], "--seeds"),
        (["--share=4/3"], "--share"),
        (["--share=1/3"], "fewer jobs"),
    ],
)
def test_one_wrong_combination_starts_nothing(tmp_path, options, complaint):
    assert complaint in ensemble(tmp_path / "out", "--seeds=1-2", *options, status=2).stderr
    assert not (tmp_path / "out").exists()


def test_the_longest_runs_go_first(tmp_path):
    ensemble(tmp_path, "--seeds=1", "--vary=lattice.size=32,96,16", settings={"stop.steps": 50})
    records = sorted(tmp_path.rglob("run.h5"), key=lambda file: file.stat().st_mtime_ns)
    assert [file.parts[-3] for file in records] == [f"lattice.size={n}" for n in (96, 32, 16)]


def test_a_large_run_gets_the_ranks_that_its_memory_needs(tmp_path):
    options = ["--seeds=1-2", "--vary=lattice.size=32,2048"]
    plan = ["check", FRACTAL, "--porcelain", "--set=stop.beams=12", options[1]]
    assert "nx=2048\n" in beamfrac(*plan).stdout
    # Each of the two ranks may use 110 MB.
    limits = {"SLURM_MEM_PER_NODE": "210"}
    ensemble(tmp_path, *options, source=FRACTAL, ranks=2, environment=limits)
    assert [record(tmp_path / name)["@ranks"] for name in members(tmp_path)] == [2, 2, 1, 1]


def test_without_a_limit_the_ranks_are_those_for_the_end_of_the_run(tmp_path):
    source, size = FRACTAL.with_name("microcracks.toml"), "--vary=lattice.size=256"
    said = beamfrac("check", source, size).stderr
    assert "for the initial crack" in said
    assert "a guess at the run's end is 6553 beams" in said
    options = ["--seeds=1-1", size, "--wall-time=0:02"]
    launch = {"command": "ensemble", "ranks": 2, "environment": {"SLURM_MEM_PER_NODE": "600"}}
    run(source, tmp_path, {}, *options, status=75, **launch)
    assert record(tmp_path / "lattice.size=256/seed-1")["@ranks"] == 2


def test_shares_cover_the_seeds_and_the_rest_is_missing(tmp_path):
    options = ["--seeds=3-9", "--vary=lattice.size=16,24"]
    ensemble(tmp_path, *options, "--share=2/3")
    report = json.loads(beamfrac("status", tmp_path, "--json").stdout)
    assert [each["missing_seeds"] for each in report["folders"]] == [[[3, 4], [7, 9]]] * 2
    assert "lattice.size=16: seeds 3-4, 7-9" in beamfrac("status", tmp_path).stdout
    for share in (1, 3):
        ensemble(tmp_path, *options, f"--share={share}/3")
    assert counts(tmp_path) == {"finished": 14}


def test_status_names_damaged_and_lost_runs_and_counts_links_once(tmp_path):
    ensemble(tmp_path / "a", "--seeds=1-5", "--set=lattice.size=16")
    (tmp_path / "latest").symlink_to("a")
    (tmp_path / "a/loop").symlink_to("..")
    (tmp_path / "a/seed-2/run.h5").write_text("not HDF5")
    shutil.rmtree(tmp_path / "a/seed-5")
    assert counts(tmp_path) == {"finished": 3, "failed": 1, "missing": 1}
    assert "seed-2/run.h5 is damaged" in beamfrac("status", tmp_path).stdout
    assert counts(tmp_path / "a/seed-1") == {"finished": 1}
    # The first release left no mark, so only the gaps of its ensembles show.
    (tmp_path / "a/.seeds-1-5").unlink()
    shutil.rmtree(tmp_path / "a/seed-3")
    assert counts(tmp_path) == {"finished": 2, "failed": 1, "missing": 1}
    assert "is no folder" in beamfrac("status", tmp_path / "b", status=2).stderr


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGKILL])
def test_status_tells_a_live_run_from_a_dead_one(tmp_path, number):
    settings = ENDLESS | {"output.checkpoint_seconds": 0.02}
    options = ["--seeds=1-2", "--vary=beams.a=1,2"]
    with Job(FRACTAL, tmp_path, settings, *options, command="ensemble") as job:
        job.wait_until(lambda: any(map(steps_in, tmp_path.glob("*/seed-1"))))
        assert counts(tmp_path) == {"running": 1, "missing": 3}
        os.kill(job.process.pid, number)
        job.finish(INTERRUPTED, -signal.SIGKILL)
    assert counts(tmp_path) == {"interrupted": 1, "missing": 3}


def test_progress_gives_the_time_left(tmp_path):
    settings = SMALL | {"lattice.size": 32}
    with Job(FRACTAL, tmp_path, settings, "--seeds=1-1000000", command="ensemble") as job:
        job.wait_until((tmp_path / "seed-3").exists)
        # The first line is due after 5 s, which it need not spend on a core.
        job.signal_ranks(signal.SIGSTOP)
        time.sleep(5)
        job.signal_ranks(signal.SIGCONT)
        assert any(" left; " in line and "about" in line for line in job.process.stderr)
