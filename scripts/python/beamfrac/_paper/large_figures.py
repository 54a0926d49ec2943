"""The figures of the runs on large lattices."""

from collections.abc import Iterator
from pathlib import Path

from .._collapse import DIPOLE_ROW, GRIFFITH
from .._plots.lattice import Window, draw_crack
from .._plots.style import Sheet, panels
from .._run import beam_count
from .experiments import Results
from .figures import dimension_sheet, draw_collapse, save_each

# Two cracks side by side, each with its colour bar below it.
CRACK_ROW_INCHES = 5.2


def draw_large(results: Results, out: Path) -> Iterator[Path]:
    figures = {
        "large-collapses": _collapses,
        "large-eta-0-cracks": _cracks,
        "large-eta-0-dimension": _dimension,
    }
    return save_each(results, figures, out)


def _collapses(results: Results) -> Sheet:
    sheet, (tension, griffith, dipoles) = panels(3, title="Straight cracks, periodic in x")
    draw_collapse(tension, results, "tension-periodic", GRIFFITH, "Tension, Griffith's law")
    draw_collapse(griffith, results, "pressure-periodic", GRIFFITH, "Pressure, Griffith's law")
    draw_collapse(dipoles, results, "pressure-periodic", DIPOLE_ROW, "Pressure, Ψ(N)")
    return sheet


def _cracks(results: Results) -> Sheet:
    runs = results["eta-0-periodic"]
    rows = len(runs) // 2
    sheet, grid = panels(2, rows, title=f"η = 0 on a torus of {runs[0].size[0]}² sites")
    sheet.set_figheight(CRACK_ROW_INCHES * rows)
    for axes, run in zip(grid, runs, strict=True):
        draw_crack(axes, run, Window.of(run, whole=False))
        axes.set_title(f"Seed {run.input['seed']}, {beam_count(run):,} beams")
    return sheet


def _dimension(results: Results) -> Sheet:
    runs = results["eta-0-periodic"]
    title = f"The dimension at η = 0: {len(runs)} cracks, L = {runs[0].size[0]}"
    return dimension_sheet(results, {"": "eta-0-periodic"}, title)
