"""The paper's computed figures, under its own numbers. Its figures 2 to 4 are not computed."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from .._collapse import DIPOLE_ROW, GRIFFITH, Scaling, tangent_correction
from .._plots import statistics
from .._plots.lattice import Window, draw_crack, draw_flow, draw_stress
from .._plots.records import draw_bursts, draw_leak_off_time, draw_load
from .._plots.style import COLOURS, Sheet, logarithmic, marks, panels, save, style
from .._run import Run, beam_count
from .._units import Units
from .experiments import CASES, Results
from .measures import (
    dimension_of,
    opening_of,
    pressure_decay,
    scaled_loads,
    straight_opening,
    typical,
)

# A picture of the lattice needs this height for its colour bar.
LATTICE_INCHES = 5.6


def draw_all(results: Results, out: Path) -> Iterator[Path]:
    figures: dict[str, Callable[[Results], Sheet]] = {
        "01-dla": _dla,
        "05-tension": _tension,
        "06-07-pressure": _pressure,
        "08-eta-0-crack": _eta_0_crack,
        "09-eta-0-dimension": _eta_0_dimension,
        "10-volume": _volume,
        "11-13-14-disorder": _disorder_run,
        "12-disorder-dimension": _disorder_dimension,
        "15-case-1": lambda results: _case(results, "case-1"),
        "16-case-2": lambda results: _case(results, "case-2"),
        "17-case-3": lambda results: _case(results, "case-3"),
        "18-tau": _leak_off_times,
        # The paper gives these results in words only.
        "eta-1": _eta_1,
        "no-disorder": _no_disorder,
    }
    return save_each(results, figures, out)


def save_each(
    results: Results, figures: Mapping[str, Callable[[Results], Sheet]], out: Path
) -> Iterator[Path]:
    with style():
        for name, figure in figures.items():
            yield save(figure(results), out / f"{name}.png")


def _lattice_panels(columns: int, title: str) -> tuple[Sheet, list[Axes]]:
    sheet, row = panels(columns, title=title)
    sheet.set_figheight(LATTICE_INCHES)
    return sheet, row


def _outcome(run: Run) -> str:
    return f"seed {run.input['seed']}, {beam_count(run):,} beams, stop: {run.stop}"


def _dla(results: Results) -> Sheet:
    (run,) = results["dla-large"]
    sheet, (cluster, mass) = _lattice_panels(2, "Figure 1: diffusion-limited aggregation")
    draw_crack(cluster, run, Window.of(run, whole=False))
    cluster.set_title(f"{beam_count(run):,} beams")
    statistics.draw_mass(mass, {"": dimension_of(results, "dla")}, Units([run]))
    mass.set_title(f"{len(results['dla'])} clusters, L = {results['dla'][0].size[0]}")
    return sheet


def draw_collapse(axes: Axes, results: Results, family: str, scaling: Scaling, title: str) -> None:
    curves = scaled_loads(results, family, scaling)
    if family == "tension-periodic":
        # The formula gives only the shape, so its height is that of the largest lattice.
        share, loads = list(curves.values())[-1]
        height, share = np.median(loads / tangent_correction(share)), np.linspace(0.005, 1, 200)
        label = f"{height:.2f} × tangent formula"
        axes.plot(share, height * tangent_correction(share), "k--", linewidth=1, label=label)
    statistics.draw_curves(axes, curves)
    load = "σc" if family.startswith("tension") else "Pc"
    axes.set(xlabel="crack length N / L", ylabel=f"({load} / σth) {scaling.label}", title=title)
    axes.set_xlim(0, 1)
    axes.set_ylim(bottom=0)


def _tension(results: Results) -> Sheet:
    sheet, (free, periodic) = panels(2, title="Figure 5: the breaking stress under tension")
    draw_collapse(free, results, "tension-free", GRIFFITH, "(a) free in x")
    draw_collapse(periodic, results, "tension-periodic", GRIFFITH, "(b) periodic in x")
    free.set_ylim(periodic.get_ylim())
    return sheet


def _pressure(results: Results) -> Sheet:
    title = "Figures 6 and 7: the breaking pressure of a straight crack"
    sheet, (wrong, periodic, free) = panels(3, title=title)
    draw_collapse(wrong, results, "pressure-periodic", GRIFFITH, "6: periodic in x, Griffith's law")
    draw_collapse(periodic, results, "pressure-periodic", DIPOLE_ROW, "7 (b): periodic in x, Ψ(N)")
    draw_collapse(free, results, "pressure-free", DIPOLE_ROW, "7 (a): free, Ψ(N)")
    return sheet


def _eta_0_crack(results: Results) -> Sheet:
    run = results["eta-0-periodic"][0]
    sheet, (stress, crack) = _lattice_panels(2, f"Figure 8: η = 0 on a torus, {_outcome(run)}")
    draw_stress(stress, run, Window.of(run), run.field_steps()[-1])
    draw_crack(crack, run, Window.of(run))
    return sheet


def dimension_sheet(results: Results, names: dict[str, str], title: str) -> Sheet:
    sheet, (mass, slopes) = panels(2, title=title)
    fits = {label: dimension_of(results, name) for label, name in names.items()}
    statistics.draw_mass(mass, fits, Units(results[next(iter(names.values()))]))
    statistics.draw_slopes(slopes, fits)
    return sheet


def _eta_0_dimension(results: Results) -> Sheet:
    names = {"free": "eta-0-free", "periodic": "eta-0-periodic"}
    return dimension_sheet(results, names, "Figure 9: the dimension at η = 0")


def _disorder_dimension(results: Results) -> Sheet:
    names = {"r = −0.7": "disorder-0.7", "r = −0.5": "disorder-0.5"}
    return dimension_sheet(results, names, "Figure 12: the dimension under strong disorder")


def _volume(results: Results) -> Sheet:
    sheet, (axes,) = panels(1, title="Figure 10: the volume at unit pressure")
    run, _, straight = straight_opening(results)
    fits = {f"η = 0, {each}": opening_of(results, f"eta-0-{each}") for each in ("free", "periodic")}
    statistics.draw_openings(axes, {**fits, "straight, free": straight}, Units([run]))
    axes.set_title("")
    sheet.set_figheight(5)
    return sheet


def _disorder_run(results: Results) -> Sheet:
    run = results["disorder-0.7"][0]
    sheet = Sheet(11, LATTICE_INCHES + 0.4)
    sheet.suptitle(f"Figures 11, 13 and 14: r = −0.7, {_outcome(run)}")
    grid = sheet.add_gridspec(1, 2, width_ratios=[5, 6])
    left, right = map(sheet.add_subfigure, (grid[0], grid[1]))
    draw_crack(left.subplots(), run, Window.of(run))
    load, bursts = right.subplots(2)
    draw_load(load, run)
    draw_bursts(bursts, run)
    return sheet


def _case(results: Results, name: str) -> Sheet:
    run, number = typical(results[name]), 15 + list(CASES).index(name)
    sheet, (flow, load) = _lattice_panels(
        2, f"Figure {number}: case {CASES[name]}, {_outcome(run)}"
    )
    draw_flow(flow, run, Window.of(run), run.field_steps()[-1])
    draw_load(load, run)
    return sheet


def _leak_off_times(results: Results) -> Sheet:
    sheet, row = panels(3, title="Figure 18: the leak-off time of the cracks in figures 15 to 17")
    for axes, (name, numeral) in zip(row, CASES.items(), strict=True):
        draw_leak_off_time(axes, typical(results[name]))
        axes.set_title(f"Case {numeral}")
    return sheet


def _eta_1(results: Results) -> Sheet:
    sheet, (*cracks, mass) = _lattice_panels(3, "Stochastic growth with η = 1")
    names = {"tension only": "eta-1", "with compression": "eta-1-compression"}
    for axes, (label, name) in zip(cracks, names.items(), strict=True):
        run = results[name][0]
        draw_crack(axes, run, Window.of(run, whole=False))
        axes.set_title(f"Seed 1, {label}")
    fits = {label: dimension_of(results, name) for label, name in names.items()}
    statistics.draw_mass(mass, fits, Units([run]))
    return sheet


def _no_disorder(results: Results) -> Sheet:
    sheet, (axes,) = panels(1, title="Constant injection without disorder")
    runs = results.series("no-disorder")
    for index, run in enumerate(runs):
        rows = run.steps["burst"] > 0
        times, loads = run.steps["time"][rows], run.steps["load"][rows]
        label = f"L = {run.size[0]}: slope {pressure_decay(results, run)[0]:.3f}"
        axes.plot(times, loads, label=label.replace("-", "−"), **marks(index))
    law = loads[-1] * (times / times[-1]) ** (-1 / 3)
    axes.plot(times, law, "--", color=COLOURS[-1], linewidth=1, label="slope −1/3")
    time, pressure = map(Units(runs).plain, ("time", "pressure"))
    axes.set(xlabel=time.label("time t"), ylabel=pressure.label("breaking pressure P"))
    logarithmic(axes)
    axes.legend()
    return sheet
