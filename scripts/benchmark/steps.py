"""beamfrac against itself: what ranks, size, edges and skipping the bulk do to a step."""

import math
from collections.abc import Callable, Iterator

from .agreement import check_same_crack
from .bench import ALWAYS, Bench, Case, Timed, random_crack, straight_crack, typical
from .table import Row, against, duration, megabytes, row


def median_step(runs: list[Timed]) -> float:
    return typical(runs, lambda timed: timed.median_step)


def case_two(bench: Bench) -> Iterator[Row]:
    (runs,) = bench.interleave([Case("case-2", {}, ranks=2)], bench.choose(3, 1))
    seconds = typical(runs, lambda timed: timed.process_seconds)
    yield row("case II on two ranks, whole process", seconds, "s")
    steps = runs[0].run.steps
    # Only the first step and those that follow a break solve, once for the pressure and once for
    # the beams.
    solves = 2 * (1 + int((steps["burst"][:-1] > 0).sum()))
    iterations = steps["iterations"].sum() / solves
    yield row("case II, mean for each solve", iterations, "iterations")


def ranks(bench: Bench) -> Iterator[Row]:
    # The quick mode repeats these too: they are short, and single pairs differ by a factor of two.
    case = random_crack(1024, 60)
    one, two = bench.interleave([case, case.on(2)], 5)
    check_same_crack("a run on two ranks", two[0].run, one[0].run)
    alone, paired = median_step(one), median_step(two)
    work = "a step at 1024², `always`, two ranks against one"
    yield row(work, alone / paired, "×", against(paired, alone))


def skipping(bench: Bench) -> Iterator[Row]:
    case = straight_crack(2048, 301)
    auto, always = bench.interleave(
        [case.but({"solver.bulk": "auto"}), case.but(ALWAYS)], bench.choose(3, 1)
    )
    check_same_crack("`auto`", auto[0].run, always[0].run)

    def compare(measure: Callable[[Timed], float]) -> tuple[float, str]:
        fast, slow = typical(auto, measure), typical(always, measure)
        return slow / fast, against(fast, slow)

    work = "at 2048², straight crack to 301 beams, `auto` against `always`: median step"
    ratio, detail = compare(lambda timed: timed.median_step)
    yield row(work, ratio, "×", detail)
    ratio, detail = compare(lambda timed: timed.mean_step)
    yield row("the same, mean step after the first", ratio, "×", detail)
    ratio, detail = compare(lambda timed: timed.process_seconds)
    yield row("the same, whole process", ratio, "×", detail)


def growth(bench: Bench) -> Iterator[Row]:
    sides = (512, 1024, 2048)
    cases = [random_crack(side, bench.choose(40, 15)) for side in sides]
    seconds = [median_step(runs) for runs in bench.interleave(cases, bench.choose(3, 1))]
    scaled = [step / (side**2 * math.log(side)) for side, step in zip(sides, seconds, strict=True)]
    work = "a step with `always`, from 512² over 1024² to 2048²: growth beyond L² log L"
    detail = ", ".join(map(duration, seconds))
    yield row(work, max(scaled[1:]) / scaled[0], "×", detail)


def edges(bench: Bench) -> Iterator[Row]:
    case = random_crack(1024, 30).but({"lattice.boundary": "free"})
    (runs,) = bench.interleave([case], bench.choose(3, 1))
    first, later = typical(runs, lambda timed: timed.first_step), median_step(runs)
    work = "the first step at 1024², free on both axes, `always`"
    yield row(work, first / later, "later steps", against(first, later))

    side = bench.choose(16_384, 4096)
    grips = {"model": "tension", "lattice.boundary": ["periodic", "clamped"]}
    timed = bench.grow(straight_crack(side, 21).but({**grips, "solver.bulk": "never"}))
    work = f"the first step of `tension` at {side:,}², clamped on one axis, `never`"
    yield Row(work, f"{duration(timed.first_step)}, {megabytes(timed.peak_bytes)}")


def permeable(bench: Bench) -> Iterator[Row]:
    for boundary, side in (
        ("periodic", bench.choose(2048, 512)),
        ("free", bench.choose(1025, 513)),
    ):
        beams = bench.choose(301, 61)
        case = straight_crack(side, beams).but({"model": "permeable", "lattice.boundary": boundary})
        auto, always = bench.grow(case.but({"solver.bulk": "auto"})), bench.grow(case.but(ALWAYS))
        check_same_crack("`auto`", auto.run, always.run)
        fast, slow = auto.median_step, always.median_step
        crack = f"`permeable` at {side}², {boundary}, straight crack to {beams} beams"
        work = f"{crack}: a step of `auto` against `always`"
        yield row(work, slow / fast, "×", against(fast, slow))
