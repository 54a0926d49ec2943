"""Flow in time, against the same scheme with a sparse factorisation at each step."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from .bench import NO_FIELDS, Bench, BenchmarkError, Case
from .direct_step import DirectStep
from .table import Row, against, duration, row

AGREEMENT = 1e-6
EVEN = {"beams.b": 0.0, "beams.c": 12.0, "injection.rate": 1.0, "flow.viscosity": 0.01}
EVEN_ROCK = Case("eta-0", {**EVEN, "growth.rule": "weakest", "growth.eta": 1.0})
BRANCHED = EVEN_ROCK.but({"strength.distribution": "weibull", "strength.shape": 1.0})
PORES = {"model": "permeable", "permeability.mean": 0.01, "flow.biot": 0.5, "flow.storage": 0.2}


def _race(bench: Bench, case: Case, size: tuple[int, int], name: str) -> Iterator[Row]:
    """The run pauses half way for the peer, and its pauses and fields count against it."""
    side, beams = size
    case = case.but({"lattice.size": side, "stop.beams": beams})
    with tempfile.TemporaryDirectory(dir=bench.scratch) as folder:
        pieces = [bench.grow(case.but({"stop.beams": beams // 2}), Path(folder))]
        while pieces[-1].run.steps["burst"][-3:].any():
            pieces.append(bench.grow(case.but({"stop.steps": pieces[-1].steps + 1}), Path(folder)))
        peer = DirectStep(pieces[-1].run, bench.peers / "mumps_peer", bench.scratch)
        if not (error := peer.error()) < AGREEMENT:
            raise BenchmarkError(f"the pressures of a step disagree by {error:.1e} with MUMPS")
        pieces.append(bench.grow(case.but(NO_FIELDS), Path(folder)))
    whole, ours = pieces[-1], sum(piece.process_seconds for piece in pieces)
    theirs = min(peer.seconds) * whole.steps
    work = f"a {name} crack of {whole.beams} beams at {side}², against one factorisation a step"
    detail = f"{against(ours, theirs)}, extrapolated; {whole.steps:,} steps"
    yield row(work, theirs / ours, "×", f"{detail}; pressures agree to {error:.0e}")
    counts, seconds = whole.run.steps["beams"], whole.run.steps["seconds"]
    near = [np.abs(counts / (share * beams) - 0.9) <= 0.1 for share in (0.25, 0.5, 1)]
    means = ", ".join(duration(float(seconds[rows].mean())) for rows in near if rows.any())
    yield Row("its mean step, just below a quarter, a half and all of those beams", means)


def viscous(bench: Bench) -> Iterator[Row]:
    yield from _race(bench, BRANCHED, bench.choose((512, 500), (48, 40)), "branched viscous")
    straight = EVEN_ROCK.but({"strength.mean": 0.1, "stress.xx": 1.0, "stop.beams": 161})
    for side in bench.choose((512, 16_384), (256,)):
        keys = {"lattice.size": side, "solver.bulk": "never", **NO_FIELDS}
        timed = bench.grow(straight.but(keys))
        work = f"a straight viscous crack of {timed.beams} beams at {side}², with `never`"
        detail = f"{timed.steps:,} steps, of which the first takes {duration(timed.first_step)}"
        yield Row(work, f"{duration(timed.process_seconds)} ({detail})")


def poroelastic(bench: Bench) -> Iterator[Row]:
    case = BRANCHED.but(PORES)
    yield from _race(bench, case, bench.choose((256, 100), (32, 12)), "poroelastic")
    for side, ranks in bench.choose(((128, 1), (256, 1), (512, 1), (512, 2)), ()):
        timed = bench.grow(
            case.but({"lattice.size": side, "stop.steps": 40, **NO_FIELDS}).on(ranks)
        )
        iterations = median(timed.run.steps["iterations"])
        work = f"an early step at {side}² on {ranks} rank(s)"
        yield Row(work, f"{duration(timed.median_step)} ({iterations:.0f} iterations)")
