"""Checks that the two sides of a ratio did the same work."""

import numpy as np
from beamfrac import Run

from .bench import BenchmarkError

VOLUME_TOLERANCE = 1e-7


def beams_of(run: Run) -> list[list[int]]:
    """The broken beams in order, as [orientation, i, j]."""
    columns = (run.breaks[name].tolist() for name in ("orientation", "i", "j"))
    return [list(beam) for beam in zip(*columns, strict=True)]


def unit_volume(run: Run, row: int) -> float:
    """The volume at unit pressure, from one row of the steps."""
    return float(run.steps["volume"][row] / run.steps["load"][row])


def check_volume(name: str, volume: float, run: Run, row: int) -> float:
    """Returns the relative difference from the run's volume in that row."""
    expected = unit_volume(run, row)
    difference = abs(volume / expected - 1)
    # Written so that a volume that is not a number fails too.
    if not difference <= VOLUME_TOLERANCE:
        raise BenchmarkError(
            f"the volumes disagree at {run.steps['beams'][row]} beams: "
            f"{name} gives {volume:.12g} and beamfrac {expected:.12g}"
        )
    return difference


def check_same_crack(name: str, other: Run, run: Run) -> float:
    """Checks that `other` is the run or its start. Returns the difference of their volumes."""
    beams = beams_of(other)
    if beams != beams_of(run)[: len(beams)]:
        raise BenchmarkError(f"{name} broke other beams than the run that it is compared with")
    last = len(other.steps["beams"]) - 1
    return check_volume(name, unit_volume(other, last), run, last)


def check_suits_peers(run: Run) -> None:
    """The peers know only a square torus in one piece: a loose piece makes their matrix singular.

    A broken beam joins its two cells, and a ring of joined cells surrounds a loose piece.
    """
    nx, ny = run.size
    if run.model != "impermeable" or nx != ny or not _is_torus(run):
        raise BenchmarkError("the peers need an impermeable crack on a square periodic lattice")
    region = np.arange(nx * ny).reshape(ny, nx)
    for count, (orientation, i, j) in enumerate(beams_of(run)[: run.steps["beams"][-1]], 1):
        here, beyond = region[j, i], region[j - 1 + orientation, i - orientation]
        if here == beyond:
            raise BenchmarkError(
                f"beam {count} of the crack sets a piece loose, which the peers cannot solve; "
                "choose another seed"
            )
        region[region == here] = beyond


def _is_torus(run: Run) -> bool:
    return run.input["lattice"]["boundary"] in ("periodic", ["periodic", "periodic"])
