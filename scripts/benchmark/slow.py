"""The cases that the solver's design suits least. They have no target."""

from collections.abc import Iterator

import numpy as np

from .bench import NO_FIELDS, Bench, Case, Timed, random_crack
from .table import Row, duration, megabytes

NEARBY_STEPS = 100


def long_crack(bench: Bench) -> Iterator[Row]:
    beams = bench.choose(4000, 1500)
    timed = bench.grow(Case("eta-0", {"lattice.size": 512, "stop.beams": beams, **NO_FIELDS}))
    yield Row(f"η = 0 at 512² to {timed.beams:,} beams", _history(timed))


def many_cracks(bench: Bench) -> Iterator[Row]:
    side = bench.choose(100, 64)
    timed = bench.grow(Case("microcracks", {"lattice.size": side, **NO_FIELDS}))
    work = f'`candidates = "all"` at {side}², to separation at {timed.beams:,} beams'
    yield Row(work, _history(timed))


def contrast(bench: Bench) -> Iterator[Row]:
    uniform = random_crack(250, bench.choose(6, 3))
    reference = bench.grow(uniform).median_step
    for sigma in (0.5, 1.0, 1.5):
        varied = {"stiffness.distribution": "lognormal", "stiffness.sigma": sigma}
        timed = bench.grow(uniform.but(varied))
        iterations = np.median(timed.run.steps["iterations"][1:])
        yield Row(
            f"a step at 250², `lognormal` stiffness with σ = {sigma:g}",
            f"{duration(timed.median_step)}, {iterations:,.0f} iterations "
            f"({timed.median_step / reference:,.0f} × a uniform medium's)",
        )


def _history(timed: Timed) -> str:
    """The whole run's cost, and a mean step's after a quarter, half and all of it."""
    steps = timed.run.steps
    ends = (timed.steps // part for part in (4, 2, 1))
    paces = (
        f"{duration(float(np.mean(steps['seconds'][:end][-NEARBY_STEPS:])))} "
        f"at {steps['beams'][end - 1] + steps['burst'][end - 1]:,}"
        for end in ends
    )
    whole = f"{duration(timed.process_seconds)}, {megabytes(timed.peak_bytes)}"
    return f"{whole}; a step takes {', '.join(paces)} beams"
