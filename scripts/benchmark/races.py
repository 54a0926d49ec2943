"""beamfrac's whole process against the peers' steps alone, on the same crack."""

from collections.abc import Iterator
from statistics import fmean

from .bench import ALWAYS, Bench, Case, Timed, typical
from .pace import Pace, time_jacobi, time_program, whole, windows
from .table import Row, against, duration, row

PAPER_CRACK = Case("eta-0", {})


def cholmod(bench: Bench) -> Iterator[Row]:
    first = bench.grow(PAPER_CRACK)
    spans = bench.choose(whole(first.run), windows(first.run, count=2, steps=30))
    pace = time_program(bench, "CHOLMOD", first.run, spans)
    runs = _with_repeats(bench, PAPER_CRACK, first, bench.choose(2, 0))
    yield _whole_process(runs, pace)
    step = typical(runs, lambda timed: fmean(timed.run.steps["seconds"]))
    detail = against(step, pace.step_seconds)
    yield row("the same, a mean step", pace.step_seconds / step, "×", detail)
    yield agreement(pace)


def cholmod_512(bench: Bench) -> Iterator[Row]:
    case = Case("eta-0", {"lattice.size": 512, "stop.beams": 400, **ALWAYS})
    first = bench.grow(case)
    spans = bench.choose(whole(first.run), windows(first.run, count=1, steps=15))
    pace = time_program(bench, "CHOLMOD", first.run, spans)
    runs = _with_repeats(bench, case, first, bench.choose(4, 0))
    yield _whole_process(runs, pace, note="`always`, ")
    yield agreement(pace)


def iterative(bench: Bench) -> Iterator[Row]:
    first = bench.grow(PAPER_CRACK)
    spans = windows(first.run, *bench.choose((5, 5), (2, 2)))
    multigrid = time_program(bench, "PETSc", first.run, spans)
    spans = windows(first.run, *bench.choose((3, 2), (1, 1)))
    jacobi = time_jacobi(bench, PAPER_CRACK, first.run, spans)
    runs = _with_repeats(bench, PAPER_CRACK, first, bench.choose(2, 0))
    for pace in (multigrid, jacobi):
        yield _whole_process(runs, pace)
        cost = f"{duration(pace.step_seconds)}, {pace.iterations:,.0f} iterations"
        yield Row(f"a step of {pace.name}", cost)
        yield agreement(pace)


def _with_repeats(bench: Bench, case: Case, first: Timed, repeats: int) -> list[Timed]:
    return [first, *(bench.grow(case) for _ in range(repeats))]


def _whole_process(runs: list[Timed], pace: Pace, note: str = "") -> Row:
    first = runs[0]
    ours = typical(runs, lambda timed: timed.process_seconds)
    theirs = pace.step_seconds * first.steps
    work = (
        f"η = 0 at {first.side}² to {first.beams:,} beams, {note}"
        f"whole process against the steps of {pace.name}"
    )
    method = "measured" if pace.steps >= first.steps - 1 else "extrapolated"
    return row(work, theirs / ours, "×", f"{against(ours, theirs)}, {method}")


def agreement(pace: Pace) -> Row:
    return Row(f"relative difference of the volume from {pace.name}", f"{pace.difference:.1e}")
