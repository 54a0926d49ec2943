"""Each kernel's speed as a share of what one core can do, as examples/limits.rs measures it.

A share stays well below 100 %, since a kernel's phase holds work that is not counted:

- The factor wastes the columns of breaks that it foresaw wrongly, and looks up the couplings.
- The tree's passes need arithmetic and bandwidth at once, and copy between boxes.
- The tree's factorisations also skeletonise by a pivoted QR, and assemble the fronts.
- The stencil also reads the load and takes three norms.

The torus solve beats the FFT: it has recurrences along y, and a short crack loads few rows.
"""

import json
import re
from collections.abc import Iterator
from statistics import fmean, median
from typing import Any

from .bench import (
    ALWAYS,
    DOUBLE_BYTES,
    NO_FIELDS,
    ROWS_PER_BEAM,
    Bench,
    Case,
    execute,
    factor_bytes,
    random_crack,
    straight_crack,
)
from .table import Row, against, figure, row

SITE_BYTES = 3 * DOUBLE_BYTES
# Each of a beam's rows is multiplied by an entry twice, and added twice.
OPERATIONS_PER_ENTRY = 4 * ROWS_PER_BEAM
GREEN = {"solver.preconditioner": "green"}
LIMITS = ("bytes_per_second", "operations_per_second")


def factor(bench: Bench) -> Iterator[Row]:
    before = _limits(bench)
    branched = bench.grow(Case("eta-0", {**ALWAYS, **NO_FIELDS, **GREEN}))
    case = straight_crack(4096, bench.choose(2001, 1201))
    straight = bench.grow(case.but({"solver.bulk": "never", **GREEN}))
    after = _limits(bench)
    limits = {name: fmean([before[name], after[name]]) for name in LIMITS}

    steps = branched.run.steps
    entries = sum(map(factor_bytes, steps["beams"].tolist())) / DOUBLE_BYTES
    speed = OPERATIONS_PER_ENTRY * entries / branched.phase_seconds["factor"]
    crack = f"η = 0 at {branched.side}² to {branched.beams:,} beams, `always`"
    yield _arithmetic_row(f"the factor, {crack}", speed, limits["operations_per_second"])
    yield row("the same run, mean for each solve", steps["iterations"].mean(), "iterations")

    # A straight crack has two probes for each beam, each coupled to every row of the factor.
    read = sum(
        factor_bytes(beams) + DOUBLE_BYTES * 2 * ROWS_PER_BEAM * beams**2
        for beams in straight.run.steps["beams"].tolist()
    )
    work = f"the factor and the probes, straight crack to {straight.beams:,} beams, `never`"
    yield _bandwidth_row(work, read / straight.phase_seconds["factor"], limits["bytes_per_second"])


def tree(bench: Bench) -> Iterator[Row]:
    side, beams = bench.choose((512, 4000), (256, 1500))
    settings = {"lattice.size": side, "stop.beams": beams, "solver.preconditioner": "tree"}
    before = _limits(bench)
    timed = bench.grow(Case("eta-0", {**settings, **NO_FIELDS}), log="debug")
    bandwidth, peak = (fmean([before[name], _limits(bench)[name]]) for name in LIMITS)

    (line,) = (line for line in timed.log.splitlines() if "tree tally:" in line)
    tally = {name: float(value) for name, value in re.findall(r"(\w+)=(\S+)", line)}
    passes = timed.phase_seconds["factor"] - tally["factor_seconds"]
    work = f"the tree's passes, η = 0 at {side}² to {beams:,} beams"
    yield _arithmetic_row(work, tally["pass_operations"] / passes, peak)
    yield _bandwidth_row("the same", tally["pass_bytes"] / passes, bandwidth)
    speed = tally["factor_operations"] / tally["factor_seconds"]
    yield _arithmetic_row("the same run's factorisations", speed, peak)


def bulk(bench: Bench) -> Iterator[Row]:
    sides = bench.choose((512, 1024, 2048), (2048,))
    limits = _limits(bench, *sides)
    for side in sides:
        rounds = [_phases_of_a_step(bench, side) for _ in range(bench.choose(3, 1))]
        solve = median(phases["transforms"] for phases in rounds)
        bare = limits["fft_seconds"][str(side)]
        work = f"the torus solve at {side}², speed against a bare 2-D FFT"
        yield row(work, 100 * bare / solve, "%", against(solve, bare))
    # Only the last and largest solution is sure to come from memory and not from a cache.
    speed = SITE_BYTES * side**2 / median(phases["stencil"] for phases in rounds)
    yield _bandwidth_row(f"the stencil at {side}²", speed, limits["bytes_per_second"])


def _limits(bench: Bench, *sides: int) -> dict[str, Any]:
    return dict(json.loads(execute(bench.limits, *sides).stdout))


def _phases_of_a_step(bench: Bench, side: int) -> dict[str, float]:
    """The profile covers a whole run, so that of a one-step run is subtracted for the set-up."""
    start, longer = (bench.grow(random_crack(side, steps)) for steps in (1, 31))
    return {
        phase: (seconds - start.phase_seconds[phase]) / (longer.steps - start.steps)
        for phase, seconds in longer.phase_seconds.items()
    }


def _arithmetic_row(kernel: str, speed: float, peak: float) -> Row:
    detail = f"{figure(speed / 1e9)} of {figure(peak / 1e9)} GFLOP/s"
    return row(f"{kernel}, against one core's arithmetic", 100 * speed / peak, "%", detail)


def _bandwidth_row(kernel: str, speed: float, bandwidth: float) -> Row:
    detail = f"{figure(speed / 1e9)} of {figure(bandwidth / 1e9)} GB/s"
    return row(f"{kernel}, against one core's bandwidth", 100 * speed / bandwidth, "%", detail)
