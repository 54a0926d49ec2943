"""What it costs to follow faces that touch."""

from collections.abc import Iterator

import numpy as np

from .bench import NO_FIELDS, Bench, Case, Timed, typical
from .large import branched
from .table import Row, against, duration, row

# So many beams break before those that are timed, and so many are timed.
WARM_UP, TIMED = 100, 200


def confined(bench: Bench) -> Iterator[Row]:
    """Both sides go on from one branched crack, since a confined one would grow straight."""
    side, beams = bench.choose((512, 2_000), (128, 400))
    breaks = bench.grow(branched(side, beams - WARM_UP - TIMED // 2)).run.breaks
    crack = np.stack([breaks[name] for name in ("orientation", "i", "j")], axis=1).tolist()
    rock = {"lattice.size": side, "crack.beams": crack, "injection.rate": 1.0}
    growth = {"growth.rule": "weakest", "growth.eta": 1.0, "stop.beams": beams + TIMED // 2}
    strength = {"strength.distribution": "weibull", "strength.shape": 1.0}
    free = Case("eta-0", {**rock, **growth, **strength, **NO_FIELDS})
    stresses = (1.02, 1.2)
    cases = [free.but({"stress.xx": stress, "stress.yy": 1.0}) for stress in stresses]
    alone, *others = bench.interleave([free, *cases], bench.choose(3, 1))
    for stress, runs in zip(stresses, others, strict=True):
        ours, theirs = (typical(each, _late_step) for each in (runs, alone))
        closed = runs[0].run.steps["closed"][-1]
        work = f"a step at {side}² and {beams:,} beams, with σxx = {stress} σyy, against no stress"
        whole = duration(typical(runs, lambda timed: timed.process_seconds))
        detail = f"{against(ours, theirs)}; {closed:,} closed; whole process {whole}"
        yield row(work, ours / theirs, "×", detail)


def _late_step(timed: Timed) -> float:
    seconds = timed.run.steps["seconds"]
    return float(np.mean(seconds[min(WARM_UP, len(seconds) // 2) :]))
