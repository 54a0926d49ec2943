"""Runs the experiments, one process on each core, and stops them cleanly on a signal."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from .._program import ALONE, INTERRUPTED, WRONG_INPUT, complaint_in
from .._run import RECORD, UNFINISHED, Error, load, parse_input
from .experiments import Experiment

POLL_SECONDS = 0.01
REPORT_SECONDS = 10


class RunFailed(Exception):
    """The program gave up on a valid input."""


@dataclass(frozen=True)
class Job:
    command: list[str]
    folder: Path
    cost: float


def core_count() -> int:
    """The cores that this process may use, which in a batch job is fewer than the node has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ask(*command: str) -> str:
    """The standard output of one of the program's short commands."""
    result = subprocess.run(
        command, env=os.environ | ALONE, capture_output=True, encoding="utf-8", errors="replace"
    )
    if result.returncode in (-signal.SIGINT, INTERRUPTED):
        raise KeyboardInterrupt
    if result.returncode != 0:
        raise Error(f"`{' '.join(command[:3])}` failed: {complaint_in(result.stderr)}")
    return result.stdout


def pending_jobs(
    plan: list[Experiment], binary: str, inputs: Path, out: Path, cores: int
) -> list[Job]:
    """Checks every input, and lists the runs that are not finished, longest first."""

    def jobs_of(experiment: Experiment) -> list[Job]:
        file = str(inputs / f"{experiment.input}.toml")
        try:
            wanted = parse_input(ask(binary, "check", file, *experiment.arguments(1)))
        except ValueError:
            raise Error(f"{binary} is not beamfrac: its `check` prints no input") from None
        jobs = []
        for seed in range(1, experiment.seeds + 1):
            folder = experiment.folder(out, seed)
            if (folder / RECORD).exists():
                run = load(folder)
                is_same = run.input == {**wanted, "seed": seed, "output": run.input["output"]}
                if is_same and run.stop not in UNFINISHED:
                    continue
            command = [binary, "run", file, "--resume", f"--out={folder}"]
            jobs.append(Job(command + experiment.arguments(seed), folder, experiment.cost))
        return jobs

    with ThreadPoolExecutor(cores) as threads:
        jobs = [job for some in threads.map(jobs_of, plan) for job in some]
    return sorted(jobs, key=lambda job: -job.cost)


def run_jobs(jobs: list[Job], cores: int) -> None:
    """Raises KeyboardInterrupt after a signal, once every run has saved its state."""
    waiting = deque(jobs)
    active: dict[subprocess.Popen[bytes], tuple[Job, IO[bytes]]] = {}
    start = reported = time.monotonic()
    with _caught_signals() as signals:
        try:
            while (waiting or active) and not signals:
                while waiting and len(active) < cores:
                    job = waiting.popleft()
                    # A file, since a full pipe would stall the run. Closed when the run ends.
                    log = tempfile.TemporaryFile()  # noqa: SIM115
                    process = subprocess.Popen(
                        job.command, env=os.environ | ALONE, stdout=subprocess.DEVNULL, stderr=log
                    )
                    active[process] = job, log
                time.sleep(POLL_SECONDS)
                for process in [each for each in active if each.poll() is not None]:
                    job, output = active.pop(process)
                    with output:
                        if process.returncode != 0 and not signals:
                            output.seek(0)
                            raise _failure(job, process.returncode, output.read())
                if time.monotonic() - reported > REPORT_SECONDS:
                    reported = time.monotonic()
                    done = len(jobs) - len(waiting) - len(active)
                    print(f"{done} of {len(jobs)} runs, {reported - start:.0f} s", file=sys.stderr)
        finally:
            for process in active:
                process.terminate()
            for process, (_, output) in active.items():
                process.wait()
                output.close()
    if signals:
        raise KeyboardInterrupt


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
    before = [signal.signal(each, lambda number, _: caught.append(number)) for each in numbers]
    try:
        yield caught
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def _failure(job: Job, status: int, log: bytes) -> BaseException:
    if status == INTERRUPTED:
        return KeyboardInterrupt()
    complaint = complaint_in(log.decode(errors="replace"))
    if status == WRONG_INPUT:
        # The program's advice names its own options, which this command lacks.
        return Error(f"{complaint.split('; ')[0]}; choose another --out, or remove {job.folder}")
    return RunFailed(f"the run in {job.folder} ended with status {status}: {complaint}")
