"""Fits p(s) ∝ s^−τ exp(−s / cut-off) to the sizes of bursts, by maximum likelihood."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._estimators import Estimate
from ._run import Array

FEWEST_BURSTS = 50
FEWEST_SIZES = 4
LEAST_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
# The law holds from the first of those on at which √n times the Kolmogorov–Smirnov distance is
# below this. A true law passes more than nine times in ten.
LARGEST_MISFIT = 1.0
# Above this size, a sum over sizes takes them in bins.
SINGLE_SIZES = 1024
BINS = 1024


class BurstLaw(NamedTuple):
    exponent: Estimate
    cut_off: Estimate
    """Infinite if the sizes show none."""
    least: int
    """The smallest size that is fitted."""
    bursts: int
    misfit: float

    def __str__(self) -> str:
        size, error = self.cut_off
        cut_off = f"cut-off {size:.1f} ± {error:.1f}" if error < size else "no cut-off resolved"
        doubt = "; the law fits badly" if self.misfit > LARGEST_MISFIT else ""
        return f"τ = {self.exponent}, {cut_off}, from {self.bursts} of {self.least} or more{doubt}"

    def shape(self, sizes: Array) -> Array:
        return np.asarray(sizes**-self.exponent.value * np.exp(-sizes / self.cut_off.value))


def fit_bursts(runs: Sequence[Array], largest: int) -> BurstLaw | None:
    """Takes each run's sizes, and the largest that could be. None if there are too few."""
    sizes = np.concatenate([np.empty(0, dtype=int), *runs])
    owners = np.repeat(np.arange(len(runs)), [len(each) for each in runs])
    fits = []
    for least in LEAST_SIZES:
        tail = sizes >= least
        if tail.sum() < FEWEST_BURSTS or len(np.unique(sizes[tail])) < FEWEST_SIZES:
            break
        fits.append(_fit(sizes[tail], owners[tail], _Support(least, largest)))
        if fits[-1].misfit <= LARGEST_MISFIT:
            break
    return min(fits, key=lambda fit: fit.misfit, default=None)


class _Support:
    """The sizes that a burst may have. The law is exp(−θ · t(s)), with t = (log s, s)."""

    def __init__(self, least: int, largest: int) -> None:
        singles = np.arange(least, min(largest, SINGLE_SIZES) + 2)
        binned = np.geomspace(singles[-1], largest + 1, BINS).round()
        self.edges = np.unique(np.append(singles, binned))
        self.terms = _terms(np.sqrt(self.edges[:-1] * (self.edges[1:] - 1)))

    def shares(self, parameters: Array) -> tuple[Array, float]:
        """Of each bin, and the logarithm of the law's norm."""
        logs = np.log(np.diff(self.edges)) - self.terms[:, : len(parameters)] @ parameters
        weights = np.exp(logs - logs.max())
        return weights / weights.sum(), float(logs.max() + np.log(weights.sum()))

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        shares = self.shares(parameters)[0]
        mean = shares @ self.terms
        return mean, (self.terms - mean).T * shares @ (self.terms - mean)

    def likeliest(self, observed: Array, parameters: Array) -> Array:
        """By Newton's method. The likelihood is concave, so shorter steps always reach its top."""
        count = len(parameters)

        def loss(trial: Array) -> float:
            return float(observed[:count] @ trial) + self.shares(trial)[1]

        for _ in range(200):
            mean, covariance = self.moments(parameters)
            gradient = (mean - observed)[:count]
            step = np.linalg.solve(covariance[:count, :count], gradient)
            if gradient @ step < 1e-14:
                break
            shorter = (parameters + step / 2**halving for halving in range(60))
            now = loss(parameters)
            parameters = next((each for each in shorter if loss(each) < now), parameters)
            if loss(parameters) >= now:
                break
        return parameters


def _terms(sizes: Array) -> Array:
    return np.stack([np.log(sizes), sizes], axis=1)


def _fit(sizes: Array, owners: Array, support: _Support) -> BurstLaw:
    terms = _terms(sizes.astype(float))
    observed, least = terms.mean(axis=0), int(support.edges[0])
    parameters = support.likeliest(
        observed, np.array([1 + 1 / (observed[0] - np.log(least - 0.5))])
    )
    # A cut-off helps only if the pure power law expects larger bursts than there are.
    if support.moments(parameters)[0][1] > observed[1]:
        parameters = support.likeliest(observed, np.array([1.0, 1 / observed[1]]))
    count = len(parameters)
    mean, covariance = support.moments(parameters)
    inverse = np.linalg.inv(len(sizes) * covariance[:count, :count])
    variances = np.diag(inverse)
    # The bursts of one run are not independent, so the scatter between runs may say more.
    if (runs := len(np.unique(owners))) > 1:
        scores = np.array([np.bincount(owners, each) for each in (terms - mean).T[:count]])
        between = np.diag(inverse @ scores @ scores.T @ inverse) * runs / (runs - 1)
        variances = np.maximum(variances, between)
    errors = np.sqrt(variances)
    cut_off = Estimate(np.inf, np.nan)
    if count > 1 and parameters[1] > 0:
        cut_off = Estimate(float(1 / parameters[1]), float(errors[1] / parameters[1] ** 2))
    found = np.searchsorted(np.sort(sizes), support.edges[1:]) / len(sizes)
    distance = np.abs(found - support.shares(parameters)[0].cumsum()).max()
    exponent = Estimate(float(parameters[0]), float(errors[0]))
    return BurstLaw(exponent, cut_off, least, len(sizes), float(distance * np.sqrt(len(sizes))))
