"""Tabulates how the paper's results fare on much larger lattices."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._collapse import DIPOLE_ROW, GRIFFITH, JUDGED
from .._estimators import opening, spread
from .experiments import Results
from .measures import dimension_within, is_straight, loads_over_law, scaled_loads
from .table import SHARES, Row, dimension_row, opening_row, tabulate


def large_markdown(results: Results) -> str:
    sections = {"Straight cracks": _straight, "Stochastic growth with η = 0": _eta_0}
    return tabulate(results, sections)


def _straight(results: Results) -> Iterator[Row]:
    for loading, quantity, paper, scaling in [
        ("tension", "λ √N", "collapses", GRIFFITH),
        ("pressure", "λ √N", "does not collapse", GRIFFITH),
        ("pressure", "λ / Ψ", "collapses", DIPOLE_ROW),
    ]:
        family = f"{loading}-periodic"
        # Pair by pair, since the smallest lattice would decide a spread over all.
        pairs = pairwise(scaled_loads(results, family, scaling).values())
        gaps = ", ".join(f"{100 * spread(pair, JUDGED):.2f} %" for pair in pairs)
        sizes = ", ".join(str(run.size[0]) for run in results.series(family))
        yield Row(f"{loading}: {quantity}", paper, f"spreads {gaps}", f"neighbours of L = {sizes}")

    shares = ", ".join(f"{share:g}" for share in SHARES)
    for loading, quantity, paper, scaling in [
        ("tension", "λ / T", "constant", GRIFFITH),
        ("pressure", "λ / Ψ", "plotted only", DIPOLE_ROW),
    ]:
        *_, smaller, largest = results.series(f"{loading}-periodic")
        before, values = (loads_over_law(run, scaling, SHARES) for run in (smaller, largest))
        ours = ", ".join(f"{value:.3f}" for value in values)
        ours += f"; within {np.abs(values - before).max():.3f} of L = {smaller.size[0]}"
        yield Row(f"{loading}: {quantity}", paper, ours, f"L = {largest.size[0]}, N/L = {shares}")

    runs = results.series("tension-periodic") + results.series("pressure-periodic")
    yield Row("shape", "straight", f"{sum(map(is_straight, runs))} straight", f"{len(runs)} cracks")


def _eta_0(results: Results) -> Iterator[Row]:
    runs, (least, most) = results["eta-0-periodic"], results.fit("eta-0-periodic")
    # The last decade apart from the rest, to show a drift with size.
    ranges = [(least, most), (least, most // 10), (most // 10, most)]
    for beams in ranges:
        yield dimension_row("η = 0", "1.56 ± 0.05", dimension_within(runs, beams), len(runs))
    for beams in ranges:
        yield opening_row("η = 0", opening(runs, beams), len(runs), beams)
