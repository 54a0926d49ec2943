"""Finds the program, starts it and reads its log."""

import ctypes
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterable, Sequence

from ._progress import bar
from ._run import Error, log

WRONG_INPUT = 2
INTERRUPTED = 75
PROGRESS = re.compile(r"[0-9]+ s, ([0-9]+) %: (.*)")
# The request of Linux's prctl for a signal at the parent's death.
PARENT_DEATH_SIGNAL = 1
DEFAULTS = {
    "BEAMFRAC_PROGRESS_SECONDS": "0.2",
    # Let Open MPI 4 and 5 start as root, as in a container, and with more ranks than cores.
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# Within an MPI job the program would otherwise join that of the other ranks.
ALONE = {"BEAMFRAC_MPI": "0"}
# Where the launchers of Open MPI, MPICH and SLURM put the number of processes.
JOB_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")


def is_in_mpi_job() -> bool:
    """Whether a launcher has started this process as one of several."""
    return next(filter(None, map(os.environ.get, JOB_SIZES)), "1") != "1"


def program() -> str:
    """The one that BEAMFRAC names, or that pip installed with this package, or that is on PATH."""
    name = os.environ.get("BEAMFRAC")
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    folders = [*(sysconfig.get_path("scripts", each) for each in schemes), *os.get_exec_path()]
    if found := shutil.which(name or "beamfrac", path=os.pathsep.join(folders)):
        return found
    raise Error(
        f"cannot find the program `{name or 'beamfrac'}`; `pip install` the top folder of the "
        "checkout, or give the program's path in the variable BEAMFRAC"
    )


def complaint_in(text: str) -> str:
    """The program's error, or else the launcher's first paragraph, or else the last line."""
    if error := re.search(r"^error: (.*(?:\n(?!---).+)*)", text, flags=re.MULTILINE):
        return error[1]
    if banner := re.search(r"^-{20,}\n((?:(?!---).+\n)+)", text, flags=re.MULTILINE):
        return " ".join(banner[1].split())
    return (text.strip().splitlines() or ["it gave no reason"])[-1]


def execute(arguments: Sequence[str], ranks: int) -> tuple[int, str]:
    """Returns the exit status and the log. After a KeyboardInterrupt the run saves itself first."""
    if ranks > 1 and JOB_SIZES[0] in os.environ and "BEAMFRAC_MPIRUN" not in os.environ:
        raise Error(
            "mpirun cannot start ranks from within another mpirun; let each process grow its own "
            "crack with `ranks=1`, or use `beamfrac ensemble`"
        )
    launcher = [*shlex.split(os.environ.get("BEAMFRAC_MPIRUN", "mpirun")), "-n", str(ranks)]
    command = [*(launcher if ranks > 1 else []), program(), *arguments]
    try:
        process = subprocess.Popen(
            command,
            env={**DEFAULTS, **os.environ, **(ALONE if ranks == 1 else {"BEAMFRAC_MPI": "1"})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            # mpirun kills its ranks a second after Ctrl-C, so that must reach only this process.
            start_new_session=True,
            preexec_fn=_end_with_parent(),
        )
    except OSError as cause:
        raise Error(f"cannot start {command[0]}: {cause.strerror}") from cause
    try:
        text = _follow(process.stderr or ())
        return process.wait(), text
    finally:
        _stop(process)


def _end_with_parent() -> Callable[[], object] | None:
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(PARENT_DEATH_SIGNAL, ctypes.c_ulong(signal.SIGTERM))


def _follow(lines: Iterable[str]) -> str:
    """Shows the progress and the warnings, and returns the other lines."""
    others = []
    with bar() as shown:
        for line in lines:
            if match := PROGRESS.match(line):
                shown.set_description_str(match[2], refresh=False)
                shown.update(int(match[1]) - shown.n)
            elif line.startswith("warning: "):
                log.warning("%s", line.removeprefix("warning: ").strip())
            else:
                others.append(line)
    return "".join(others)


def _stop(process: subprocess.Popen[str]) -> None:
    """Asks it to save and end, if it still runs. A second interrupt does not wait for that."""
    try:
        process.send_signal(signal.SIGUSR1)
        process.communicate()
    finally:
        process.terminate()
