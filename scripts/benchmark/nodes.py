"""What a second node gains, where the two share no memory."""

import shlex
from collections.abc import Iterator

from .agreement import check_same_crack
from .bench import NO_FIELDS, Bench, BenchmarkError, Case, Timed, execute, typical
from .table import Row, against, row


def paper_crack(bench: Bench) -> Iterator[Row]:
    case = Case("eta-0", NO_FIELDS)
    yield across_nodes(bench, "the paper's largest crack", case, bench.choose(5, 1))
    green = case.but({"solver.preconditioner": "green"})
    yield across_nodes(bench, "the same with `green` alone", green, bench.choose(2, 1))


def across_nodes(
    bench: Bench, work: str, case: Case, rounds: int, alone: list[Timed] | None = None
) -> Row:
    """`alone` are runs of the case on one rank, if there are some already."""
    work = f"{work}, on two nodes against one rank"
    try:
        execute(*shlex.split(bench.across), "-n", 2, "true")
    except BenchmarkError as error:
        return Row(work, f"not measured: {str(error).splitlines()[-1]}")
    if alone:
        (spread,) = bench.interleave([case.on_nodes(2)], rounds)
    else:
        alone, spread = bench.interleave([case, case.on_nodes(2)], rounds)
    check_same_crack("a run on two nodes", spread[0].run, alone[0].run)
    one, two = (typical(runs, lambda timed: timed.run_seconds) for runs in (alone, spread))
    return row(work, one / two, "×", against(two, one))
