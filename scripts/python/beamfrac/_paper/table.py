"""Sets what the paper reports beside what the runs give."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .._collapse import DIPOLE_ROW, GRIFFITH, JUDGED, Scaling
from .._estimators import Dimension, Estimate, Opening, mean, spread
from .._run import Run, beam_count
from .._series import bursts, leak_off_times
from .experiments import CASES, Results
from .measures import (
    dimension_of,
    is_straight,
    loads_over_law,
    median_beams,
    opening_of,
    pressure_decay,
    scaled_loads,
    straight_opening,
)

# Values of N/L at which single breaking loads are listed.
SHARES = np.array([0.05, 0.15, 0.25, 0.45, 0.65, 0.85])
# The size of the crack in the paper's figure 11.
PICTURED_BEAMS = 629
# Up to this size a crack of η = 0 spans less than half of its lattice.
FAR_FROM_RIM = 600


class Row(NamedTuple):
    quantity: str
    paper: str
    ours: str
    sample: str


def markdown(results: Results) -> str:
    sections = {
        "Straight cracks": _straight,
        "Stochastic growth": _stochastic,
        "Constant injection into impermeable rock": _injected,
        "Permeable rock": _permeable,
    }
    return tabulate(results, sections)


def tabulate(results: Results, sections: Mapping[str, Callable[[Results], Iterator[Row]]]) -> str:
    return "\n".join(
        f"## {title}\n\n| quantity | paper | beamfrac | from |\n|---|---|---|---|\n"
        + "".join(f"| {' | '.join(row)} |\n" for row in rows(results))
        for title, rows in sections.items()
    )


def _straight(results: Results) -> Iterator[Row]:
    def collapse(quantity: str, paper: str, family: str, scaling: Scaling) -> Row:
        gap = spread(list(scaled_loads(results, family, scaling).values()), JUDGED)
        sizes = ", ".join(str(run.size[0]) for run in results.series(family))
        return Row(quantity, paper, f"spread {100 * gap:.1f} %", f"L = {sizes}")

    def listed(quantity: str, paper: str, family: str, scaling: Scaling) -> Row:
        run = results.series(family)[-1]
        values = loads_over_law(run, scaling, SHARES)
        sample = f"L = {run.size[0]}, N = {', '.join(f'{n:g}' for n in SHARES * run.size[0])}"
        return Row(quantity, paper, ", ".join(f"{value:.3f}" for value in values), sample)

    for x in ("periodic", "free"):
        yield collapse(f"tension, {x}: λ √N", "collapses", f"tension-{x}", GRIFFITH)
    yield listed("tension, periodic: λ / T", "constant", "tension-periodic", GRIFFITH)
    free, periodic = (results.series(f"tension-{x}")[-1] for x in ("free", "periodic"))
    (share, own), other = GRIFFITH.curve([free]), GRIFFITH.curve([periodic])
    gap = np.max(np.abs(own - np.interp(share, *other)) * GRIFFITH.law(share * free.size[0]))
    sample = f"L = {free.size[0]} and {periodic.size[0]}"
    yield Row("tension: λ, free against periodic", "within 0.1", f"within {gap:.3f}", sample)
    yield collapse("pressure, periodic: λ √N", "does not collapse", "pressure-periodic", GRIFFITH)
    for x in ("periodic", "free"):
        yield collapse(f"pressure, {x}: λ / Ψ", "collapses", f"pressure-{x}", DIPOLE_ROW)
    yield listed("pressure, periodic: λ / Ψ", "plotted only", "pressure-periodic", DIPOLE_ROW)


def _dimension(results: Results, label: str, paper: str, name: str, most: int | None = None) -> Row:
    return dimension_row(label, paper, dimension_of(results, name, most), len(results[name]))


def dimension_row(label: str, paper: str, fit: Dimension | None, count: int) -> Row:
    if fit is None:
        return Row(f"{label}: dimension", paper, "no crack is large enough", f"0 of {count} cracks")
    sample = f"{fit.cracks} of {count} cracks, N {fit.beams[0]:,.0f}–{fit.beams[-1]:,.0f}"
    return Row(f"{label}: dimension", paper, str(Estimate(fit.value, fit.error)), sample)


def opening_row(label: str, fit: Opening | None, count: int, beams: tuple[int, int]) -> Row:
    sample = f"{fit.cracks if fit else 0} of {count} cracks, N {beams[0]:,}–{beams[1]:,}"
    ours = str(fit.exponent) if fit else "no crack is large enough"
    return Row(f"{label}: x in V ∼ Rˣ", "2", ours, sample)


def _stochastic(results: Results) -> Iterator[Row]:
    for boundary, paper in [("free", "1.56 ± 0.05"), ("periodic", "1.56")]:
        name, label = f"eta-0-{boundary}", f"η = 0, {boundary}"
        for most in (None, FAR_FROM_RIM):
            yield _dimension(results, label, paper, name, most)
        for most in (None, FAR_FROM_RIM):
            fit = opening_of(results, name, most)
            yield opening_row(label, fit, len(results[name]), results.fit(name, most))
    _, beams, fit = straight_opening(results)
    yield opening_row("straight, free", fit, 1, beams)
    yield _dimension(results, "η = 1", "linear (1)", "eta-1")
    yield _dimension(results, "η = 1 with compression", "compact (2)", "eta-1-compression")
    yield _dimension(results, "DLA", "1.71", "dla")
    yield _dimension(results, "DLA, figure 1", "1.71", "dla-large")


def _injected(results: Results) -> Iterator[Row]:
    yield _dimension(results, "r = −0.7", "1.44 ± 0.10", "disorder-0.7")
    yield _dimension(results, "r = −0.5", "1.39 ± 0.10", "disorder-0.5")
    runs = results["disorder-0.7"]
    sample = f"{len(runs)} cracks"
    end = np.median([run.steps["time"][-1] for run in runs])
    large = sum(beam_count(run) >= PICTURED_BEAMS for run in runs)
    ours = f"median {median_beams(runs):g}; {large} reach {PICTURED_BEAMS}"
    yield Row("r = −0.7: beams at the end", f"{PICTURED_BEAMS} in one crack", ours, sample)
    ours = f"median {end:g}; {_count(runs, 'steps')} last all 1,500 steps"
    yield Row("r = −0.7: time at the end", "1,500 in that crack", ours, sample)
    quiet = mean(np.mean(run.steps["burst"] == 0) for run in runs)
    yield Row("r = −0.7: share of quiet steps", "long quiet spells", str(quiet), sample)
    largest = _rounded(mean(bursts(run).sizes.max(initial=0) for run in runs))
    yield Row("r = −0.7: beams in the largest burst", "clustered breaks", largest, sample)
    for run in results.series("no-disorder"):
        exponent, (least, most) = pressure_decay(results, run)
        shape = "straight" if is_straight(run) else "not straight"
        ours, sample = f"{exponent:.3f}; {shape}", f"L = {run.size[0]}, N {least}–{most}"
        yield Row("no disorder: x in P ∼ tˣ", "−1/3; straight", ours.replace("-", "−"), sample)


def _permeable(results: Results) -> Iterator[Row]:
    sample = f"{len(results['case-1'])} seeds"
    for (name, numeral), paper in zip(CASES.items(), ["arrested", "grows", "grows"], strict=True):
        adaptive, event = (_count(results[each], "arrested") for each in (name, f"{name}-event"))
        ours = f"{adaptive} arrested ({event} with `event` stepping)"
        yield Row(f"case {numeral}: outcome", paper, ours, sample)
    for name in ("case-2", "case-3"):
        through = [run for run in results[name] if run.stop == "breakthrough"]
        ours = _rounded(mean(map(beam_count, through))) if through else "none breaks through"
        quantity = f"case {CASES[name]}: beams at breakthrough"
        yield Row(quantity, "not given", ours, f"{len(through)} seeds")
    pairs = zip(results["case-3"], results["case-2"], strict=True)
    ratio = mean(weak.steps["load"].max() / strong.steps["load"].max() for weak, strong in pairs)
    yield Row("peak pressure, III over II", "about 0.1", str(ratio), f"{sample}, paired")
    for name, numeral in CASES.items():
        growth = np.array([times[-1] / times[0] for _, times in map(leak_off_times, results[name])])
        ours = f"grows in {np.sum(growth > 1)}; median factor {np.median(growth):,.0f}"
        yield Row(f"case {numeral}: τ, last over first", "grows", ours, sample)
    for name in ("case-2", "case-3"):
        runs = results[name]
        rate = np.median([len(bursts(run).sizes) / run.steps["time"][-1] for run in runs])
        paper = "fewer than III" if name == "case-2" else "more than II"
        yield Row(f"case {CASES[name]}: bursts per unit time", paper, f"median {rate:.2g}", sample)


def _count(runs: list[Run], stop: str) -> int:
    return sum(run.stop == stop for run in runs)


def _rounded(estimate: Estimate) -> str:
    return f"{estimate.value:.0f} ± {estimate.error:.0f}".removesuffix(" ± nan")
