"""Every member of an ensemble is the single run of its seed, whatever befalls the others."""

import os
import signal

import pytest
from cluster_launch import DISORDERED, ENDLESS, FRACTAL, INTERRUPTED, Job, preloaded, run
from cluster_records import assert_resumes, assert_same_run, contents_of, record, steps_in

SETTINGS = {"lattice.size": 32, "injection.dt": 0.1, "output.fields": 25}
SEEDS = range(3, 9)


def ensemble(out, *options, seeds="3-8", settings=SETTINGS, **keywords):
    options = ("--seeds", seeds, *options)
    return run(DISORDERED, out, settings, *options, command="ensemble", **keywords)


@pytest.fixture(scope="module")
def singles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("singles")
    for seed in SEEDS:
        run(DISORDERED, folder / f"seed-{seed}", SETTINGS | {"seed": seed})
    assert len({steps_in(member) for member in folder.iterdir()}) > 1
    return folder


def assert_members(out, singles, seeds=SEEDS):
    for seed in seeds:
        assert_same_run(out / f"seed-{seed}", singles / f"seed-{seed}")


@pytest.mark.parametrize(("ranks", "each"), [(1, 1), (3, 1), (4, 2), (8, 1)])
def test_members_equal_single_runs(tmp_path, singles, ranks, each):
    job = ensemble(tmp_path, f"--ranks-per-run={each}", ranks=ranks)
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == [
        f"seed-{seed}" for seed in SEEDS
    ]
    assert_members(tmp_path, singles)
    assert {record(member)["@ranks"] for member in tmp_path.glob("seed-*")} == {each}
    assert job.stdout.count("members    6") == 1


def test_groups_must_divide_the_ranks(tmp_path):
    job = ensemble(tmp_path / "out", "--ranks-per-run=2", ranks=3, status=2)
    assert "--ranks-per-run" in job.stderr
    assert not (tmp_path / "out").exists()


def test_resume_skips_extends_and_starts_members(tmp_path, singles):
    ensemble(tmp_path, seeds="3-4")
    ensemble(tmp_path, seeds="5-6", settings=SETTINGS | {"stop.steps": 2, "output.fields": "none"})
    finished = contents_of(tmp_path / "seed-3")
    assert "--resume" in ensemble(tmp_path, status=2).stderr
    assert "`beams.a`" in ensemble(tmp_path, "--resume", "--set=beams.a=2", status=2).stderr
    assert not (tmp_path / "seed-7").exists()

    ensemble(tmp_path, "--resume", ranks=2)
    assert contents_of(tmp_path / "seed-3") == finished
    assert record(tmp_path / "seed-5")["profile@steps"] == steps_in(tmp_path / "seed-5") - 2
    assert_members(tmp_path, singles)


@pytest.mark.parametrize(("ranks", "each"), [(2, 1), (4, 2)])
def test_one_failed_member_loses_no_other(tmp_path, singles, ranks, each):
    # A file in the place of its fields' folder fails this member in the middle of its run.
    obstacle = tmp_path / "seed-4/fields"
    obstacle.parent.mkdir()
    obstacle.touch()
    job = ensemble(tmp_path, f"--ranks-per-run={each}", ranks=ranks, status=1)
    assert "seed 4" in job.stderr
    assert_members(tmp_path, singles, set(SEEDS) - {4})
    obstacle.unlink()
    ensemble(tmp_path, "--resume")
    assert_members(tmp_path, singles)


@pytest.mark.parametrize(
    ("ranks", "each", "file"), [(1, 1, "run.h5"), (2, 1, "run.h5"), (4, 2, ".probe")]
)
def test_a_panic_fails_only_its_member(tmp_path, singles, ranks, each, file):
    # Every rank of a member opens the probe, and only its first the record.
    wrapper = preloaded(tmp_path, "PANIC", PANIC_AFTER=f"seed-4/{file}")
    job = ensemble(tmp_path, f"--ranks-per-run={each}", ranks=ranks, status=1, wrapper=wrapper)
    assert "seed 4: panicked at" in job.stderr
    assert "1 of 6 members failed" in job.stderr
    assert_members(tmp_path, singles, set(SEEDS) - {4})


def test_a_panic_on_one_rank_of_a_member_ends_the_job_and_hangs_none(tmp_path):
    wrapper = preloaded(tmp_path, "PANIC", PANIC_AFTER="seed-3/run.h5")
    job = ensemble(tmp_path, "--ranks-per-run=2", ranks=2, status=1, wrapper=wrapper)
    assert "error: panicked at" in job.stderr


@pytest.mark.parametrize(("number", "victim"), [(signal.SIGUSR1, 0), (signal.SIGTERM, -1)])
def test_a_signal_to_one_rank_saves_every_group(tmp_path, number, victim):
    settings = ENDLESS | {"output.checkpoint_seconds": 0.02}
    members = [tmp_path / "seed-1", tmp_path / "seed-2"]
    options = ["--seeds=1-5", "--ranks-per-run=2"]
    with Job(FRACTAL, tmp_path, settings, *options, command="ensemble", ranks=4) as job:
        job.wait_until(lambda: all(map(steps_in, members)))
        os.kill(job.rank_pids()[victim], number)
        assert "--resume" in job.finish(INTERRUPTED).stdout
    assert sorted(tmp_path.glob("seed-*")) == members
    assert {record(member)["@stop"] for member in members} == {"interrupted"}
    assert_resumes(FRACTAL, members[1], ENDLESS | {"seed": 2})


def test_the_wall_time_interrupts_an_ensemble(tmp_path):
    options = ["--seeds=1-7", "--wall-time=0:01"]
    job = run(FRACTAL, tmp_path, ENDLESS, *options, command="ensemble", status=INTERRUPTED, ranks=2)
    assert "left       7" in job.stdout
    assert all(record(member)["@stop"] == "interrupted" for member in tmp_path.glob("seed-*"))


def test_a_free_group_takes_the_seeds_while_another_is_busy(tmp_path):
    # The other members fail at once, which leaves only the first to take long.
    for seed in range(2, 6):
        (tmp_path / f"seed-{seed}").mkdir()
        (tmp_path / f"seed-{seed}/run.h5").write_text("damaged")
    options = ["--seeds=1-6", "--resume", "--wall-time=2"]
    launch = {"ranks": 2, "environment": {"BEAMFRAC_PROGRESS_SECONDS": "0.1"}}
    with Job(FRACTAL, tmp_path, ENDLESS, *options, command="ensemble", **launch) as job:
        job.wait_until(lambda: all((tmp_path / f"seed-{n}/run.h5").exists() for n in (1, 6)))
        assert record(tmp_path / "seed-1")["@stop"] == "running"
        # Progress counts the members of all groups. The wall time only ends a wait in vain.
        assert any("4 of 6 members" in line for line in job.process.stderr)
        job.signal_ranks(signal.SIGUSR1)
        assert "4 failed" in job.finish(INTERRUPTED).stdout
