"""The geometry of a run's broken beams: their radius, and whether they form one crack."""

import numpy as np

from ._run import Array, Run

# Stray pieces may move the radius by this share before the damage counts as diffuse.
STRAY_RADIUS = 0.1


def midpoints(run: Run) -> Array:
    """(x, y) of each broken beam."""
    vertical = run.breaks["orientation"]
    return np.stack([run.breaks["i"] + (1 - vertical) / 2, run.breaks["j"] + vertical / 2], axis=1)


def gyration_radius(run: Run, beams: Array | slice = slice(None)) -> float:
    """R of some of the broken beams, as the program defines it."""
    points = midpoints(run)[beams]
    if run.model == "tension":
        for axis in np.flatnonzero(is_periodic(run)):
            points[:, axis] = _cut_at_widest_gap(points[:, axis], run.size[axis])
    return float(np.sqrt(points.var(axis=0).sum()))


def is_one_crack(run: Run, count: int) -> bool:
    """Whether the radius of the first `count` broken beams is that of their largest piece."""
    initial = np.count_nonzero(run.breaks["step"] == 0)
    if run.input["growth"].get("candidates") != "all" and initial == 1:
        return True
    pieces = _pieces(run, count)
    largest = np.flatnonzero(pieces == np.bincount(pieces).argmax())
    whole = gyration_radius(run, slice(count))
    return abs(gyration_radius(run, largest) - whole) <= STRAY_RADIUS * whole


def _pieces(run: Run, count: int) -> Array:
    """Numbers the first broken beams by their piece. Beams that border one cell share a piece."""
    # SciPy is slow to import, and most runs never need it.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    vertical, i, j = (run.breaks[name][:count] for name in ("orientation", "i", "j"))
    sides = np.stack([np.append(i, i - vertical), np.append(j, j - 1 + vertical)], axis=1)
    sides = np.where(is_periodic(run), sides % run.size, sides)
    cells, numbers = np.unique(sides, axis=0, return_inverse=True)
    near, far = numbers.reshape(2, -1)
    links = coo_array((np.ones(len(near)), (near, far)), shape=(len(cells), len(cells)))
    return np.asarray(connected_components(links, directed=False)[1][near])


def is_periodic(run: Run) -> Array:
    return np.asarray(np.broadcast_to(run.input["lattice"]["boundary"], 2) == "periodic")


def _cut_at_widest_gap(coordinates: Array, period: int) -> Array:
    taken = np.unique(coordinates)
    first = taken[np.diff(taken, prepend=taken[-1] - period).argmax()]
    return np.where(coordinates < first, coordinates + period, coordinates)
