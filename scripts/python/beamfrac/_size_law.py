"""How a mean grows with the size of the lattice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._estimators import Estimate, standard_error
from ._run import Array

RESAMPLES = 1000


class SizeLaw(NamedTuple):
    """The exponent x of mean ∼ L^x, and the means that it describes."""

    sizes: Array
    means: Array
    errors: Array
    exponent: Estimate
    slopes: Array
    """From each size to the next."""
    slope_errors: Array
    median_exponent: float
    """The same fit to each size's median."""


def fit_sizes(sizes: Sequence[int], samples: Sequence[Array]) -> SizeLaw:
    """Takes rising sizes, and the runs' values at each. The errors are NaN where one run is alone.

    The exponent is NaN unless all means are positive.
    """
    # A fixed seed, so that an analysis can be repeated.
    random = np.random.default_rng(0)

    def resample(values: Array) -> Array:
        count = len(values)
        if count < 2:
            return np.full(RESAMPLES, np.nan)
        means = values[random.integers(count, size=(RESAMPLES, count))].mean(axis=1)
        # Resampling sees only (n − 1) / n of the variance.
        widened = values.mean() + (means - values.mean()) * np.sqrt(count / (count - 1))
        # Where one run outweighs the rest, that leaves some with no logarithm.
        least = values[values > 0].min(initial=np.inf) / count
        return np.asarray(np.where(widened > 0, widened, np.maximum(means, least)))

    means = np.array([values.mean() if len(values) else np.nan for values in samples])
    errors = np.array([standard_error(values) for values in samples])
    medians = [np.median(values) if len(values) else np.nan for values in samples]
    rows = np.vstack([means, medians, np.stack([resample(values) for values in samples], axis=1)])
    logs, x = np.log(np.where((rows > 0) & (means > 0), rows, np.nan)), np.log(sizes)
    by_means, by_medians, *resampled = logs @ (x - x.mean()) / np.sum((x - x.mean()) ** 2)
    slopes = np.diff(logs) / np.diff(x)
    exponent = Estimate(float(by_means), float(np.std(resampled)))
    return SizeLaw(
        np.array(sizes), means, errors, exponent, slopes[0], slopes[2:].std(axis=0), by_medians
    )
