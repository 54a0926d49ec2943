"""Grows a crack from Python."""

import hashlib
import operator
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import tomli_w

from ._case import FILE_KEYS, Case, nested
from ._identity import dotted
from ._program import ALONE, INTERRUPTED, complaint_in, execute, is_in_mpi_job, program
from ._run import RECORD, Error, PathLike, Run, load, log, parse_input

WAIT_SECONDS = 0.5
BLOCK_BYTES = 1 << 20


def run(case: Case | PathLike, out: PathLike | None = None, ranks: int = 1) -> Run:
    """Grows the crack of an input file, or of a dictionary of its keys, on so many MPI ranks.

    The keys may be nested or dotted. The folder `out` is by default one below `runs/` that is named
    after the input's contents. A run that is there already is continued, so after an interrupt the
    same call goes on.
    """
    if isinstance(ranks, bool) or not hasattr(ranks, "__index__") or ranks < 1:
        raise Error(f"`ranks` must be a whole number of 1 or more, not {ranks!r}")
    with tempfile.TemporaryDirectory(prefix="beamfrac-") as scratch:
        written = Path(scratch, "case.toml")
        file, name = _input_of(case, written)
        folder = Path("runs", name) if out is None else Path(out).expanduser()
        status, text = _grow(file, folder, operator.index(ranks))
        if out is None and "error: cannot resume" in text:
            # The keys are the same, so a file that they name has changed.
            folder = Path("runs", f"{name}-{_digest_of_files(file)}")
            status, text = _grow(file, folder, operator.index(ranks))
    if status == INTERRUPTED:
        raise Error(f"the run in {folder} was interrupted; the same call goes on from there")
    if status != 0:
        reason = complaint_in(text)
        reason = re.sub(rf"{re.escape(str(written))}(, line [0-9]+)?: ", "", reason)
        reason = reason.replace("use `--overwrite` or another `--out`", "give another `out`")
        raise Error(
            reason if "error: " in text else f"the program ended with status {status}: {reason}"
        )
    return load(folder)


def _grow(file: Path, folder: Path, ranks: int) -> tuple[int, str]:
    try:
        while True:
            status, text = execute(["run", "--resume", f"--out={folder}", "--", str(file)], ranks)
            # Where all ranks of a script make one call, the first grows the crack for the others.
            if not (is_in_mpi_job() and "is in use by another job" in text):
                return status, text
            time.sleep(WAIT_SECONDS)
    except KeyboardInterrupt:
        if (folder / RECORD).exists():
            log.warning("interrupted; the same call goes on from the record in %s", folder)
        raise


def _input_of(case: Case | PathLike, spare: Path) -> tuple[Path, str]:
    """The input file, which is `spare` for a dictionary, and a name for its run."""
    if isinstance(case, Mapping):
        keys = nested(case)
        spare.write_text(tomli_w.dumps(keys), encoding="utf-8")
        model = re.sub("[^a-z]", "", str(keys.get("model", "")))
        return spare, f"{model}-{_digest(spare.read_bytes())}"
    if not isinstance(case, str | os.PathLike):
        raise Error(f"a case is a dictionary or the path of an input, not a {type(case).__name__}")
    file = Path(case).expanduser()
    try:
        # The same text beside other samples is another input.
        return file, f"{file.stem}-{_digest(bytes(file.resolve()) + file.read_bytes())}"
    except OSError as cause:
        raise Error(f"cannot read {file}: {cause.strerror}") from cause


def _digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:12]


def _digest_of_files(input: Path) -> str:
    """`check` prints the rows of a schedule or of joints, and the paths of samples and maps."""
    command, contents = [program(), "check", "--", str(input)], hashlib.sha256()
    checked = subprocess.run(command, env=os.environ | ALONE, capture_output=True, encoding="utf-8")
    if checked.returncode != 0:
        raise Error(complaint_in(checked.stderr))
    for key, value in sorted(dotted(parse_input(checked.stdout)).items()):
        if key.endswith(".file"):
            with Path(value).open("rb") as file:
                while block := file.read(BLOCK_BYTES):
                    contents.update(block)
        elif key.endswith(FILE_KEYS):
            contents.update(repr(value).encode())
    return _digest(contents.digest())
