"""A full disk spares the last checkpoint, and a record that cannot be trusted is left alone."""

import contextlib
import random
import shutil
import subprocess
from pathlib import Path

import h5py
import pytest
from cluster_launch import FRACTAL, Job, run
from cluster_records import (
    assert_files_are_whole,
    assert_same_record,
    assert_same_run,
    contents_of,
    files_in,
    steps_in,
)

SETTINGS = {"lattice.size": 64, "stop.steps": 60, "output.fields": "none"}
WITH_FIELDS = SETTINGS | {"output.fields": 5}
HALF = {"stop.steps": 30}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    run(FRACTAL, folder / "half", SETTINGS | HALF)
    run(FRACTAL, folder / "whole", SETTINGS)
    run(FRACTAL, folder / "fields", WITH_FIELDS)
    return folder


@pytest.fixture
def small_disk(tmp_path):
    """A tmpfs of 2 MB. Its mount namespace ends with its keeper, so it cannot be left behind."""
    script = 'mount -t tmpfs -o size=2m tmpfs "$1" && echo mounted && exec cat'
    command = ["unshare", "--mount", "sh", "-c", script, "sh", tmp_path]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, **pipes) as keeper:
        answer = keeper.stdout.readline().strip()
        if answer != "mounted":
            pytest.skip(f"mounting a small disk needs root ({answer})")
        yield Path(f"/proc/{keeper.pid}/root{tmp_path}")


def assert_failed_cleanly(job, out):
    assert "cannot write" in job.stderr
    assert str(out) in job.stderr
    assert not list(out.rglob("*.partial"))
    assert_files_are_whole(out)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_disk_that_fills_with_fields_gives_status_1(small_disk, tmp_path, runs, ranks):
    out = small_disk / "run"
    job = run(FRACTAL, out, WITH_FIELDS, status=1, ranks=ranks)
    assert_failed_cleanly(job, out)
    assert "No space left" in job.stderr
    assert 0 < steps_in(out) < 60
    moved = shutil.copytree(out, tmp_path / "moved")
    run(FRACTAL, moved, WITH_FIELDS, "--resume")
    assert_same_run(moved, runs / "fields")


def test_a_disk_with_no_room_for_a_record_keeps_the_last(small_disk, runs):
    out = shutil.copytree(runs / "half", small_disk / "run")
    with contextlib.suppress(OSError):
        (small_disk / "filler").write_bytes(bytes(3 << 20))
    job = run(FRACTAL, out, SETTINGS, "--resume", status=1, ranks=2)
    assert_failed_cleanly(job, out)
    assert contents_of(out) == contents_of(runs / "half")
    (small_disk / "filler").unlink()
    run(FRACTAL, out, SETTINGS, "--resume")
    assert_same_run(out, runs / "whole")


@pytest.mark.parametrize("limit", [8_000, 200_000], ids=["record", "fields"])
def test_a_file_size_limit_gives_status_1(tmp_path, runs, limit):
    run(FRACTAL, tmp_path, WITH_FIELDS | HALF)
    prefix = ["prlimit", f"--fsize={limit}"]
    job = run(FRACTAL, tmp_path, WITH_FIELDS, "--resume", status=1, prefix=prefix)
    assert_failed_cleanly(job, tmp_path)
    assert 30 <= steps_in(tmp_path) < 60
    run(FRACTAL, tmp_path, WITH_FIELDS, "--resume")
    assert_same_run(tmp_path, runs / "fields")


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def drop_a_dataset(path):
    with h5py.File(path, "r+") as file:
        del file["steps/load"]


def move_a_beam(path):
    with h5py.File(path, "r+") as file:
        file["breaks/i"][5] = 10**9


def drop_a_row(path):
    with h5py.File(path, "r+") as file:
        file["steps/burst"] = file.pop("steps/burst")[:-1]


def come_from_the_future(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        pytest.param(lambda path: path.write_bytes(b""), "damaged", id="empty"),
        pytest.param(lambda path: path.write_text("no HDF5\n"), "damaged", id="text"),
        (cut_short, "damaged"),
        (drop_a_dataset, "damaged"),
        (move_a_beam, "damaged"),
        (drop_a_row, "damaged"),
        (come_from_the_future, "format_version 3"),
    ],
)
def test_a_bad_record_is_refused_by_name_and_left_as_it_is(tmp_path, runs, damage, reason):
    out = shutil.copytree(runs / "fields", tmp_path / "run")
    damage(out / "run.h5")
    before = contents_of(out)
    job = run(FRACTAL, out, SETTINGS, "--resume", status=2, ranks=2 if damage is cut_short else 1)
    assert job.stderr.count(f"error: {out / 'run.h5'}") == 1
    assert reason in job.stderr
    assert contents_of(out) == before


def test_seeded_damage_is_refused_or_harmless(tmp_path, runs):
    chance, original = random.Random(4), (runs / "half/run.h5").read_bytes()
    # Zeros are mostly unused space, where a flip would test nothing.
    used = [place for place, byte in enumerate(original) if byte]
    refusals = 0
    for trial in range(50):
        damaged, place = bytearray(original), chance.choice(used)
        if trial % 5 == 0:
            del damaged[place:]
        else:
            damaged[place] ^= 1 << chance.randrange(8)
        out = tmp_path / f"trial-{trial}-byte-{place}"
        out.mkdir()
        (out / "run.h5").write_bytes(damaged)
        with Job(FRACTAL, out, SETTINGS, "--resume") as job:
            job.finish(0, 2)
        if job.process.returncode == 0:
            assert_same_record(out, runs / "whole")
        else:
            refusals += 1
            assert str(out / "run.h5") in job.stderr
            assert (files_in(out), (out / "run.h5").read_bytes()) == (["run.h5"], damaged)
    assert refusals > 25
