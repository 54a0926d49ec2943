"""Signals and deadlines save the run and give status 75. SIGKILL loses no checkpoint."""

import os
import random
import signal
import time
from pathlib import Path

import pytest
from cluster_launch import (
    DISORDERED,
    ENDLESS,
    FRACTAL,
    INTERRUPTED,
    LONG_SOLVE,
    Job,
    run,
    wait_until,
)
from cluster_records import assert_files_are_whole, assert_resumes, record, steps_in

SIGNALS = [signal.SIGUSR1, signal.SIGTERM, signal.SIGINT]
OFTEN_SAVED = ENDLESS | {"output.checkpoint_seconds": 0.02}
# These spend most of their time in writing files, where a kill would do the most harm.
ALWAYS_WRITING = {"lattice.size": 160, "output.checkpoint_seconds": 1e-3, "output.fields": 4}


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] not in "ZX"
    except OSError:
        return False


@pytest.mark.parametrize("number", SIGNALS, ids=lambda number: number.name)
def test_a_signal_to_one_rank_saves_the_run(tmp_path, number):
    out = tmp_path / "run"
    with Job(FRACTAL, out, OFTEN_SAVED, ranks=2) as job:
        job.wait_until(lambda: steps_in(out) >= 5)
        os.kill(job.rank_pids()[-1], number)
        assert "--resume" in job.finish(INTERRUPTED).stdout
    assert record(out)["@stop"] == "interrupted"
    assert_resumes(FRACTAL, out, ENDLESS)


def test_mpirun_passes_on_a_warning(tmp_path):
    out = tmp_path / "run"
    with Job(FRACTAL, out, OFTEN_SAVED, ranks=3) as job:
        job.wait_until(lambda: steps_in(out) >= 5)
        job.process.send_signal(signal.SIGUSR1)
        job.finish(INTERRUPTED)
    assert_resumes(FRACTAL, out, ENDLESS, ranks=2)


@pytest.mark.parametrize(("number", "ranks"), list(zip(SIGNALS, [2, 1, 1], strict=True)))
def test_a_signal_cuts_a_long_solve_short(tmp_path, number, ranks):
    with Job(FRACTAL, tmp_path, LONG_SOLVE, ranks=ranks) as job:
        job.wait_until((tmp_path / "run.h5").exists)
        time.sleep(0.3)
        job.signal_ranks(number)
        job.finish(INTERRUPTED)
    saved = record(tmp_path)
    assert (saved["@stop"], len(saved["steps/time"])) == ("interrupted", 0)


@pytest.mark.parametrize("settings", [ENDLESS, LONG_SOLVE], ids=["steps", "long-solve"])
@pytest.mark.parametrize("deadline", ["--wall-time", "SLURM_JOB_END_TIME"])
def test_a_deadline_saves_the_run(tmp_path, deadline, settings):
    out = tmp_path / "run"
    if deadline == "--wall-time":
        run(FRACTAL, out, settings, deadline, "0:01", status=INTERRUPTED, ranks=2)
    else:
        environment = {deadline: str(round(time.time()) + 3)}
        run(FRACTAL, out, settings, status=INTERRUPTED, environment=environment)
    assert record(out)["@stop"] == "interrupted"
    if settings is ENDLESS:
        assert_resumes(FRACTAL, out, settings)
    else:
        assert steps_in(out) == 0


@pytest.mark.parametrize(
    ("source", "settings", "victims"),
    [
        (FRACTAL, ALWAYS_WRITING, "all"),
        (FRACTAL, ALWAYS_WRITING, "one"),
        (DISORDERED, ALWAYS_WRITING | {"injection.dt": 0.02, "stop.steps": 100_000}, "all"),
    ],
    ids=["all-ranks", "one-rank", "injection"],
)
def test_kills_at_seeded_times_lose_and_double_nothing(tmp_path, source, settings, victims):
    out, chance = tmp_path / "run", random.Random(f"{source.name} {victims}")
    for ranks in [1, 2, 1, 3, 1] if victims == "all" else [2, 3, 2, 3]:
        saved = steps_in(out)
        with Job(source, out, settings, "--resume", ranks=ranks) as job:
            job.wait_until(lambda saved=saved: steps_in(out) > saved)
            pids = job.rank_pids()
            assert len(pids) == ranks
            time.sleep(chance.uniform(0, 0.06))
            if victims == "all":
                job.signal_ranks(signal.SIGKILL)
            else:
                os.kill(chance.choice(pids), signal.SIGKILL)
            job.finish(-signal.SIGKILL, 128 + signal.SIGKILL)
        wait_until(lambda pids=pids: not any(map(is_alive, pids)), "every rank has ended")
        assert steps_in(out) > saved
        assert_files_are_whole(out)
    assert_resumes(source, out, settings, ranks=2)


def test_a_living_job_keeps_its_folder_and_a_dead_one_does_not(tmp_path):
    out = tmp_path / "run"
    with Job(FRACTAL, out, OFTEN_SAVED) as first:
        first.wait_until(lambda: steps_in(out) > 0)
        for option in ["--resume", "--overwrite"]:
            assert f"{out} is in use" in run(FRACTAL, out, ENDLESS, option, status=2).stderr
        saved = steps_in(out)
        first.wait_until(lambda: steps_in(out) > saved)
        first.signal_ranks(signal.SIGKILL)
        first.finish(-signal.SIGKILL)
    assert record(out)["@stop"] == "running"
    assert_resumes(FRACTAL, out, ENDLESS)
