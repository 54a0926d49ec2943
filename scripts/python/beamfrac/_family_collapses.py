"""Scales a family's curves and distributions, so that its sizes fall on one another."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._collapse import DIPOLE_ROW, GRIFFITH, JUDGED
from ._estimators import Curve, density, mean_curve, overlap, slope, spread
from ._export import stacked, write_table
from ._families import Family
from ._plots import statistics
from ._plots.style import PRINT_DOTS_PER_INCH, panels, save
from ._series import has_bursts, radii

FEWEST_RUNS = 5


class Collapse(NamedTuple):
    abscissa: str
    ordinate: str
    curves: dict[int, Curve]
    """By L."""
    within: tuple[float, float] | None = None
    """The limits of the abscissa, if the report is to compare the curves."""
    logarithmic: str = ""

    def compared(self) -> tuple[float, float] | None:
        return self.within and overlap(list(self.curves.values()), self.within)


def report_collapses(all_: Sequence[Family], out: Path, files: list[Path]) -> Iterator[str]:
    """Yields how well the curves collapse, and adds the tables and pictures to `files`."""
    for number, family in enumerate(all_, 1):
        for name, find in (("collapse", _of_curves), ("distributions", _of_distributions)):
            stem = out / (f"{name}-{number}" if all_[1:] else name)
            collapses = [
                each for each in find(family) if any(len(x) for x, _ in each.curves.values())
            ]
            for each in collapses:
                if ends := each.compared():
                    gap = spread(list(each.curves.values()), ends)
                    yield (
                        f"{stem.name}   {each.ordinate}: the sizes differ by {gap:.1%}, "
                        f"for {each.abscissa} from {ends[0]:.3g} to {ends[1]:.3g}"
                    )
            files += _save(collapses, family, stem) if collapses else []


def _of_curves(family: Family) -> Iterator[Collapse]:
    largest = family.groups[max(family.groups)]
    if has_bursts(largest.runs[0]):
        for law in [GRIFFITH] if largest.runs[0].model == "tension" else [GRIFFITH, DIPOLE_ROW]:
            curves = {size: law.curve(each.runs) for size, each in family.groups.items()}
            yield Collapse("N / L", f"(load / strength) {law.label}", curves, JUDGED)
    if fit := largest.dimension:
        curves = {}
        for size, each in family.groups.items():
            count, radius = mean_curve([radii(run) for run in each.runs])
            curves[size] = count / size**fit.value, radius / size
        yield Collapse(f"N / L^{fit.value:.2f}", "R / L", curves, (0, np.inf))


def _of_distributions(family: Family) -> Iterator[Collapse]:
    """If a law fits at every size, or if the distribution has the same shape."""
    laws = {size: law for size, each in family.groups.items() if (law := each.burst_law)}
    if len(laws) > 1:
        # The ratio of two moments that the tail rules grows as the cut-off does.
        pooled = {size: family.groups[size].whole_sizes.astype(float) for size in laws}
        exponent = laws[max(laws)].exponent.value
        order = max(1, np.ceil(exponent))
        scales = [np.sum(each ** (order + 1)) / np.sum(each**order) for each in pooled.values()]
        growth, curves = slope(np.array(list(pooled)), np.array(scales)), {}
        for size, sizes in pooled.items():
            centres, values, _ = density(sizes, quantum=1)
            curves[size] = centres / size**growth, values * centres**exponent
        names = f"burst size s / L^{growth:.2f}", f"p(s) s^{exponent:.2f}"
        yield Collapse(*names, curves, logarithmic="xy")
    for measure, name in (("peak_load", "peak load"), ("beams", "broken beams")):
        curves = {
            size: (
                (np.sort(values) - values.mean()) / values.std(ddof=1),
                (np.arange(len(values)) + 0.5) / len(values),
            )
            for size, values in family.values(measure).items()
            if len(values) >= FEWEST_RUNS and np.ptp(values) > 1e-6 * abs(values.mean())
        }
        if len(curves) > 1:
            yield Collapse(f"({name} − mean) / deviation", "share of runs below", curves)


def _save(collapses: Sequence[Collapse], family: Family, stem: Path) -> list[Path]:
    sheet, row = panels(len(collapses))
    sheet.set_dpi(PRINT_DOTS_PER_INCH)
    sheet.suptitle(family.label or "Finite-size collapses", wrap=True, parse_math=False)
    names = {
        size: f"L = {nx}" + (f" × {ny}" if nx != ny else "")
        for size, each in family.groups.items()
        for nx, ny in [each.runs[0].size]
    }
    parts: list[Mapping[str, ArrayLike]] = []
    for axes, collapse in zip(row, collapses, strict=True):
        abscissa, ordinate, curves, _, log = collapse
        if ends := collapse.compared():
            axes.axvspan(*ends, color="0.93", zorder=0)
            axes.set_title(f"Compared from {ends[0]:.3g} to {ends[1]:.3g}")
        # A size without a curve keeps its place, so that it has one colour in all panels.
        absent = np.empty(0), np.empty(0)
        labelled = {name: curves.get(size, absent) for size, name in names.items()}
        statistics.draw_curves(axes, labelled, log)
        axes.set(xlabel=statistics.raised(abscissa), ylabel=statistics.raised(ordinate))
        parts += [
            {"x_name": abscissa, "y_name": ordinate, "size": name, "x": x, "y": y}
            for name, (x, y) in labelled.items()
        ]
    if len(names) > statistics.LONGEST_LEGEND:
        statistics.share_legend(sheet, list(names.values()))
    table = write_table(stem.with_suffix(".csv"), stacked(parts))
    return [save(sheet, stem.with_suffix(".png")), table]
