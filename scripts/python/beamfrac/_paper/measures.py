"""The quantities that both the figures and the table need."""

from collections import Counter

import numpy as np

from .._collapse import GRIFFITH, Scaling, tangent_correction
from .._estimators import Curve, Dimension, Opening, dimension, opening, slope
from .._run import Array, Error, Run, beam_count
from .._shape import midpoints
from .experiments import Results


def scaled_loads(results: Results, family: str, scaling: Scaling) -> dict[str, Curve]:
    return {f"L = {run.size[0]}": scaling.curve([run]) for run in results.series(family)}


def loads_over_law(run: Run, scaling: Scaling, shares: Array) -> Array:
    """At these N/L. Griffith's law is taken with its periodic correction, the tangent formula."""
    values = np.interp(shares, *scaling.curve([run]))
    return np.asarray(values / tangent_correction(shares) if scaling is GRIFFITH else values)


def is_straight(run: Run) -> bool:
    return bool(np.ptp(midpoints(run)[:, 1]) == 0)


def dimension_of(results: Results, name: str, most: int | None = None) -> Dimension | None:
    return dimension_within(results[name], results.fit(name, most))


def dimension_within(runs: list[Run], beams: tuple[int, int]) -> Dimension | None:
    """None if no crack spans the range."""
    try:
        return dimension(runs, beams)
    except Error:
        return None


def opening_of(results: Results, name: str, most: int | None = None) -> Opening | None:
    return opening(results[name], results.fit(name, most))


def straight_opening(results: Results) -> tuple[Run, tuple[int, int], Opening | None]:
    """The largest straight crack in a free lattice, up to a third of its width."""
    run = results.series("pressure-free")[-1]
    beams = max(3, run.size[0] // 15), run.size[0] // 3
    return run, beams, opening([run], beams)


def pressure_decay(results: Results, run: Run) -> tuple[float, tuple[int, int]]:
    """The exponent of P ∼ t^x over the steps at which a uniform crack grew, and their range."""
    least, most = results.fit(f"no-disorder/size-{run.size[0]}")
    beams = run.steps["beams"]
    rows = (run.steps["burst"] > 0) & (beams >= least) & (beams <= most)
    return slope(run.steps["time"][rows], run.steps["load"][rows]), (least, most)


def typical(runs: list[Run]) -> Run:
    """The first seed that ends as most do. A rule, so that no picture is picked by eye."""
    stop = Counter(run.stop for run in runs).most_common(1)[0][0]
    return next(run for run in runs if run.stop == stop)


def median_beams(runs: list[Run]) -> float:
    return float(np.median([beam_count(run) for run in runs]))
