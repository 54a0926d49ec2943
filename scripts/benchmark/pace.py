"""Runs the other solvers on a crack that beamfrac has grown."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from beamfrac import Run

from .agreement import beams_of, check_same_crack, check_suits_peers, check_volume
from .bench import NO_FIELDS, Bench, Case, execute

Window = tuple[int, int]
"""Two rows of a run's steps. The first is solved in the set-up, and the rest are timed."""


@dataclass(frozen=True)
class Pace:
    """What a peer's step costs, and how far its volume lies from beamfrac's."""

    name: str
    step_seconds: float
    iterations: float
    difference: float
    steps: int
    """How many were timed."""


def windows(run: Run, count: int, steps: int) -> list[Window]:
    """Windows of so many steps, in the middles of `count` equal parts of the run."""
    last = len(run.steps["beams"]) - 1
    if count * (steps + 2) > last:
        return whole(run)
    starts = (round((part + 0.5) * last / count - steps / 2) for part in range(count))
    return [(start, start + steps) for start in starts]


def whole(run: Run) -> list[Window]:
    return [(0, len(run.steps["beams"]) - 1)]


def time_program(bench: Bench, name: str, run: Run, spans: list[Window]) -> Pace:
    """Times one of the programs of scripts/benchmark/peers."""
    check_suits_peers(run)
    program = bench.peers / f"{name.lower()}_peer"
    compliances = [run.input["beams"][key] for key in "abc"]
    lines = [f"{orientation} {i} {j}\n" for orientation, i, j in beams_of(run)]
    crack = bench.scratch / "crack.txt"
    paces = []
    for first, last in spans:
        crack.write_text("".join(lines[: run.steps["beams"][last]]))
        result = execute(program, run.size[0], *compliances, crack, run.steps["beams"][first])
        # A volume that is not a number is no JSON as C prints it, but must reach the check.
        report = json.loads(result.stdout.replace("-nan", "nan").replace("nan", "NaN"))
        difference = check_volume(name, report["volume"], run, last)
        title = f"{name} {report['version']}"
        seconds, iterations = report["step_seconds"], report["iterations"]
        paces.append(Pace(title, seconds, iterations, difference, last - first))
    return _combine(paces)


def time_jacobi(bench: Bench, case: Case, run: Run, spans: list[Window]) -> Pace:
    """Grows the crack again, and resumes it with `jacobi` for each window."""
    paces = []
    with tempfile.TemporaryDirectory(dir=bench.scratch) as name:
        folder, case = Path(name), case.but(NO_FIELDS)
        for first, last in spans:
            if first > 0:
                bench.grow(case.but({"stop.steps": first}), folder)
            slow = case.but({"stop.steps": last + 1, "solver.preconditioner": "jacobi"})
            resumed = bench.grow(slow, folder).run
            # A resumed run's first step has no last solution to start from, so it is the set-up.
            seconds, iterations = (
                fmean(resumed.steps[column][first + 1 :]) for column in ("seconds", "iterations")
            )
            difference = check_same_crack("`jacobi`", resumed, run)
            paces.append(Pace("`jacobi`", seconds, iterations, difference, last - first))
    return _combine(paces)


def _combine(paces: list[Pace]) -> Pace:
    return Pace(
        paces[0].name,
        fmean(pace.step_seconds for pace in paces),
        fmean(pace.iterations for pace in paces),
        max(pace.difference for pace in paces),
        sum(pace.steps for pace in paces),
    )
