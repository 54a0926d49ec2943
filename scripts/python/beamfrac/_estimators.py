"""Exponents, distributions and collapses from many runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._groups import distinct, group
from ._run import Array, Error, PathLike, Run, beam_count, log
from ._search import as_runs
from ._series import radii, volumes
from ._shape import is_one_crack

SAMPLES = 20
# Below this many beams the lattice shows in the crack's shape.
SMALLEST_CRACK = 20
BINS_PER_DECADE = 5
# An exponent from means and one from medians disagree beyond this, or this share of one above 1.
DISAGREEMENT = 0.15

Curve = tuple[Array, Array]


class Estimate(NamedTuple):
    value: float
    error: float
    """The standard error. NaN from a single sample."""

    def __str__(self) -> str:
        if np.isnan(self.error):
            return f"{self.value:.3f}"
        digits = 4 if 0 < self.error < 1e-3 else 3
        return f"{self.value:.{digits}f} ± {self.error:.{digits}f}"


@dataclass(frozen=True, eq=False)
class Dimension:
    """The exponent of N ∼ R^d."""

    value: float
    error: float
    """The standard error, from the scatter between cracks. NaN for one crack."""
    cracks: int
    """How many cracks span the fitted range. The others are left out."""
    beams: Array
    """The sampled N."""
    radius: Array
    """The geometric mean of R at each."""
    slopes: Array
    """The dimension between each sample and the next."""
    slope_errors: Array

    def __repr__(self) -> str:
        return (
            f"{Estimate(self.value, self.error)} from {self.cracks} crack(s), "
            f"N = {self.beams[0]:.0f} to {self.beams[-1]:.0f}"
        )


class Opening(NamedTuple):
    """The exponent of V* ∼ R^x, and the geometric means that it describes."""

    exponent: Estimate
    radius: Array
    volume: Array
    cracks: int


class Density(NamedTuple):
    """A probability density, in the bins that are not empty."""

    centres: Array
    values: Array
    counts: Array


def standard_error(samples: Array) -> Array:
    """Of the mean along the first axis."""
    if len(samples) < 2:
        return np.full(samples.shape[1:], np.nan)
    return np.asarray(samples.std(axis=0, ddof=1) / np.sqrt(len(samples)))


def mean(samples: Iterable[float]) -> Estimate:
    values = np.array(list(samples), dtype=float)
    return Estimate(float(values.mean()), float(standard_error(values)))


def warn_of_outliers(name: str, runs: Sequence[Run], by_mean: Estimate, by_median: float) -> None:
    """A median heeds no outlier, so where it gives another exponent, a few runs decide the mean."""
    # One outlier moves a mean by about its standard error.
    allowed = np.fmax(DISAGREEMENT * max(1, abs(by_median)), 0.75 * by_mean.error)
    if abs(by_mean.value - by_median) > allowed:
        log.warning(
            "%s is %s by the mean but %.3f by the median, for the runs like %s; a few of them "
            "may decide the mean, so look at them one by one and add seeds",
            *(name, by_mean, by_median, runs[0].path),
        )


def mean_exponent(name: str, runs: Sequence[Run], exponents: Iterable[float]) -> Estimate:
    """Of one exponent for each crack."""
    values = list(exponents)
    warn_of_outliers(name, runs, mean(values), float(np.median(values)))
    return mean(values)


def slope(x: Array, y: Array) -> float:
    """Of the least-squares line through log y against log x."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def dimension(
    runs: Run | PathLike | Iterable[Run | PathLike], beams: tuple[int, int] | None = None
) -> Dimension:
    """The fractal dimension: 1 over the mean slope of log R against log N.

    Each crack is sampled at 20 logarithmically spaced N in the range `beams`. By default that
    ends at the size which three quarters of the cracks reach. A path stands for every run at or
    below it. Copies of a run count once, and damage that is not one crack is left out.
    """
    runs = distinct(as_runs(runs))
    if all(run.identity for run in runs) and len(groups := group(runs)) > 1:
        log.warning("one dimension is fitted to runs of different inputs: %s", "; ".join(groups))
    return fit_dimension(runs, beams or default_range(runs))


def fit_dimension(runs: Sequence[Run], beams: tuple[int, int]) -> Dimension:
    samples = _samples(beams)
    spanning = [run for run in runs if _spans(radii(run)[0], samples)]
    if not spanning:
        largest = max(map(beam_count, runs), default=0)
        raise Error(
            f"no crack grows from {beams[0]} to {beams[1]} beams; the largest has {largest}"
        )
    cracks = [run for run in spanning if _stays_one_crack(run, beams)]
    if not cracks:
        raise Error(
            f"the damage is diffuse: between {beams[0]} and {beams[1]} beams it lies in separate "
            "pieces, so R measures their distances and not one crack"
        )
    if len(cracks) < len(spanning):
        log.warning("left out %d run(s) whose damage is diffuse", len(spanning) - len(cracks))
    radius = np.array([_at(samples, *radii(run)) for run in cracks])
    inverses = [slope(samples, each) for each in radius]
    overall = mean(inverses)
    if overall.value <= 0:
        raise Error(f"R does not grow between {beams[0]} and {beams[1]} beams; fit a wider range")
    local = np.diff(np.log(radius)) / np.diff(np.log(samples))
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = 1 / local.mean(axis=0)
        errors = standard_error(local) * slopes**2
        by_median = float(1 / np.median(inverses))
    fit = Estimate(1 / overall.value, overall.error / overall.value**2)
    warn_of_outliers("the dimension", cracks, fit, by_median)
    return Dimension(
        value=fit.value,
        error=fit.error,
        cracks=len(radius),
        beams=samples,
        radius=_geometric_mean(radius),
        slopes=slopes,
        slope_errors=errors,
    )


def opening(runs: Sequence[Run], beams: tuple[int, int]) -> Opening | None:
    """Fits V* against R at the same samples as the dimension. None if no crack has a volume."""
    samples, radius, volume = _samples(beams), [], []
    for run in runs:
        if beam_count(run) < beams[1] or not _stays_one_crack(run, beams):
            continue
        sizes, own_radius, own_volume = volumes(run)
        if len(sizes) > 1 and sizes[0] <= beams[0] < sizes[-1]:
            # The last crack of a run is never solved, so its samples stop at the one before.
            reached = np.minimum(samples, sizes[-1])
            radius.append(_at(reached, sizes, own_radius))
            volume.append(_at(reached, sizes, own_volume))
    if not radius:
        return None
    exponent = mean_exponent("the volume exponent", runs, map(slope, radius, volume))
    return Opening(
        exponent, _geometric_mean(np.array(radius)), _geometric_mean(np.array(volume)), len(radius)
    )


def default_range(runs: Sequence[Run]) -> tuple[int, int]:
    curves = [sizes for sizes, _ in map(radii, runs) if len(sizes) > 1]
    if not curves:
        raise Error("no crack has grown enough to have a dimension")
    most = int(np.quantile([sizes[-1] for sizes in curves], 0.25, method="lower"))
    first = int(np.quantile([sizes[0] for sizes in curves], 0.75, method="higher"))
    least = max(first, min(SMALLEST_CRACK, most // 5))
    if least >= most:
        raise Error("too few cracks have grown enough to have a dimension")
    return least, most


def density(values: Array, quantum: float | None = None) -> Density:
    """Counts in logarithmic bins. `quantum` says that all values are multiples of it."""
    values = np.rint(values / quantum) if quantum else values
    values = values[values > 0]
    if len(values) == 0:
        return Density(values, values, values)
    first, last = np.floor(BINS_PER_DECADE * np.log10([values.min(), values.max()]))
    edges = 10 ** (np.arange(first - 1, last + 3) / BINS_PER_DECADE)
    if quantum:
        # A bin's width must be the number of whole numbers in it.
        edges = np.unique(np.ceil(edges))
        centres = np.sqrt(edges[:-1] * (edges[1:] - 1))
    else:
        centres = np.sqrt(edges[:-1] * edges[1:])
    counts = np.histogram(values, edges)[0]
    kept, unit = counts > 0, quantum or 1
    densities = counts / np.diff(edges) / len(values)
    return Density(centres[kept] * unit, densities[kept] / unit, counts[kept])


def mean_curve(curves: Sequence[Curve]) -> Curve:
    """The geometric mean of y, at each x that at least half of the curves span."""
    curves = [(x[y > 0], y[y > 0]) for x, y in curves if np.any(y > 0)]
    if not curves:
        return np.empty(0), np.empty(0)
    grid = np.unique(np.concatenate([x for x, _ in curves]))
    logs = np.array([np.interp(grid, x, np.log(y), np.nan, np.nan) for x, y in curves])
    kept = np.isfinite(logs).mean(axis=0) >= 0.5
    return grid[kept], np.exp(np.nanmean(logs[:, kept], axis=0))


def overlap(curves: Sequence[Curve], within: tuple[float, float]) -> tuple[float, float] | None:
    """The part of a range of x that two or more curves all span."""
    if len(curves) < 2 or any(len(x) == 0 for x, _ in curves):
        return None
    low = max(within[0], *(x[0] for x, _ in curves))
    high = min(within[1], *(x[-1] for x, _ in curves))
    return (low, high) if low < high else None


def spread(curves: Sequence[Curve], within: tuple[float, float] = (0, np.inf)) -> float:
    """How badly curves collapse: the mean of (greatest − least) / mean where they all overlap."""
    if not (ends := overlap(curves, within)):
        return np.nan
    values = np.array([_at(np.linspace(*ends, SAMPLES), x, y) for x, y in curves])
    return float(np.mean(np.ptp(values, axis=0) / values.mean(axis=0)))


def _samples(beams: tuple[int, int]) -> Array:
    if not 2 <= beams[0] < beams[1]:
        raise Error(f"a range of sizes must rise from 2 or more, unlike {beams[0]} to {beams[1]}")
    return np.geomspace(*beams, SAMPLES)


def _spans(sizes: Array, samples: Array) -> bool:
    return bool(len(sizes) > 1 and sizes[0] <= samples[0] and sizes[-1] >= samples[-1])


def _stays_one_crack(run: Run, beams: tuple[int, int]) -> bool:
    return all(is_one_crack(run, int(count)) for count in beams)


def _at(samples: Array, x: Array, y: Array) -> Array:
    """Interpolates as a power law."""
    return np.asarray(np.exp(np.interp(np.log(samples), np.log(x), np.log(y))))


def _geometric_mean(samples: Array) -> Array:
    return np.asarray(np.exp(np.log(samples).mean(axis=0)))
