"""The statistics of many runs, as text, tables and pictures."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ._collapse import DIPOLE_ROW, GRIFFITH, JUDGED
from ._estimators import (
    Curve,
    Density,
    Dimension,
    Estimate,
    Opening,
    default_range,
    density,
    fit_dimension,
    mean_curve,
    opening,
    spread,
)
from ._export import write_table
from ._groups import distinct, group, warn_of_changed_files
from ._plots import statistics
from ._plots.style import Sheet, panels, save, style
from ._results import remove_results
from ._run import Array, Error, Run, beam_count, log
from ._series import bursts, has_bursts, radii
from ._units import Units

# More groups or a longer label would cover a panel's data, so the legend goes below the sheet.
MOST_GROUPS_IN_PANELS = 2
LONGEST_LABEL = 26
# The characters that fit across a panel.
LINE_IN_PANEL = 36


@dataclass(frozen=True)
class Statistics:
    """Of runs that differ only in their seeds."""

    label: str
    runs: list[Run]
    dimension: Dimension | None
    why_not: str
    opening: Opening | None
    sizes: Array
    waits: Array

    @classmethod
    def of(cls, label: str, runs: list[Run], beams: tuple[int, int] | None) -> "Statistics":
        try:
            beams = beams or default_range(runs)
            fit, why_not, volume = fit_dimension(runs, beams), "", opening(runs, beams)
        except Error as error:
            fit, why_not, volume = None, str(error), None
        series = [bursts(run) for run in runs if has_bursts(run)]
        sizes = np.concatenate([np.empty(0, dtype=int), *(each.sizes for each in series)])
        waits = np.concatenate([np.empty(0), *(each.waits for each in series)])
        return cls(label, runs, fit, why_not, volume, sizes, waits)

    def size_density(self) -> Density:
        return density(self.sizes, quantum=1)

    def wait_density(self) -> Density:
        injection = self.runs[0].input.get("injection", {})
        is_fixed = injection.get("stepping") == "fixed"
        return density(self.waits, injection["dt"] if is_fixed else None)

    def caption(self) -> str:
        fits = (
            [f"d = {Estimate(self.dimension.value, self.dimension.error)}"]
            if self.dimension
            else []
        )
        fits += [f"V* slope {self.opening.exponent}"] if self.opening else []
        return ";  ".join([self.label or "defaults", *fits])

    def lines(self) -> Iterator[str]:
        stops = Counter(run.stop for run in self.runs)
        yield f"runs       {', '.join(f'{count} {stop}' for stop, count in stops.items())}"
        yield f"beams      {np.median([beam_count(run) for run in self.runs]):g} in the median run"
        yield f"dimension  {self.dimension or f'none: {self.why_not}'}"
        if self.opening:
            yield f"V* ∼ R^x   x = {self.opening.exponent}"
        if len(self.sizes):
            yield (
                f"bursts     {len(self.sizes)}, of {self.sizes.mean():.3g} beams on average "
                f"and {self.sizes.max()} at most"
            )
        if len(self.waits):
            scale = Units(self.runs).plain("time")
            yield f"waits      {np.median(self.waits) * scale.factor:.3g} {scale.symbol} (median)"


def analyse(runs: Sequence[Run], out: Path, beams: tuple[int, int] | None) -> Iterator[str]:
    """Writes the pictures and tables into `out`, and yields the lines of the report."""
    runs = distinct(runs)
    for run in runs:
        if run.stop == "failed":
            log.warning("%s counts up to its failure: %s", run.path, run.failure)
    groups = [Statistics.of(label, members, beams) for label, members in group(runs).items()]
    for number, each in enumerate(groups, 1):
        warn_of_changed_files(each.runs)
        yield f"group {number}    {each.label or each.runs[0].model}"
        yield from each.lines()
        yield ""
    remove_results(out)
    with style():
        files = [save(draw_groups(groups), out / "analysis.png"), *_write_tables(groups, out)]
        families = group(runs, ignoring=["lattice.size"])
        scaled = {
            name: sizes for name, all_ in families.items() if len(sizes := _by_size(all_)) > 1
        }
        for number, (label, sizes) in enumerate(scaled.items(), 1):
            stem = out / ("collapse" if len(scaled) == 1 else f"collapse-{number}")
            collapses = _collapses(sizes, {each.runs[0]: each.dimension for each in groups})
            for name, (_, curves, judged) in collapses.items():
                gap = spread(list(curves.values()), judged)
                if np.isfinite(gap):
                    yield f"{stem.name}   {name}: the sizes differ by {gap:.1%}"
            if collapses:
                files += _save_collapses(collapses, label, stem)
    yield from map(str, files)


def draw_groups(groups: list[Statistics]) -> Sheet:
    units = Units([run for each in groups for run in each.runs])
    short = [
        ", ".join(part.split(".", 1)[-1] for part in each.label.split(", ")) for each in groups
    ]
    is_crowded = len(groups) > MOST_GROUPS_IN_PANELS or max(map(len, short)) > LONGEST_LABEL
    if is_shared := is_crowded or len(set(short)) < len(short):
        short = [f"group {number}" for number in range(1, len(groups) + 1)]
    named = dict(zip(short, groups, strict=True))
    count = sum(len(each.runs) for each in groups)
    sheet, (mass, slopes, volume, sizes, waits, final) = panels(3, 2, f"{count} run(s)")
    fits = {label: each.dimension for label, each in named.items()}
    why_none = textwrap.fill(groups[0].why_not, LINE_IN_PANEL)
    statistics.draw_mass(mass, fits, units, why_none)
    statistics.draw_slopes(slopes, fits, why_none)
    statistics.draw_openings(volume, {label: each.opening for label, each in named.items()}, units)
    statistics.draw_densities(sizes, {label: each.size_density() for label, each in named.items()})
    sizes.set(xlabel="beams in a burst", ylabel="probability", title="Burst sizes")
    time = units.plain("time")
    densities = {label: each.wait_density() for label, each in named.items()}
    statistics.draw_densities(waits, densities, time.factor)
    waits.set(xlabel=time.label("time between bursts"), title="Waiting times")
    waits.set_ylabel(f"probability density (per {time.symbol})")
    survivors = {label: _survivors(each.runs) for label, each in named.items()}
    statistics.draw_curves(final, survivors)
    final.set(xlabel="broken beams N", ylabel="share of cracks that reach N", title="Final sizes")
    if is_shared:
        statistics.share_legend(sheet, [each.caption() for each in groups])
    return sheet


def _survivors(runs: list[Run]) -> Curve:
    sizes = np.sort([beam_count(run) for run in runs])
    return sizes, 1 - np.searchsorted(sizes, sizes) / len(sizes)


def _write_tables(groups: list[Statistics], out: Path) -> list[Path]:
    tables: dict[str, list[Mapping[str, ArrayLike]]] = {}

    def add(name: str, **columns: ArrayLike) -> None:
        tables.setdefault(name, []).append({"group": number, **columns})

    for number, each in enumerate(groups, 1):  # noqa: B007
        fit, volume = each.dimension, each.opening
        add(
            "summary",
            settings=each.label,
            runs=len(each.runs),
            fitted=fit.cracks if fit else 0,
            least_beams=fit.beams[0] if fit else np.nan,
            most_beams=fit.beams[-1] if fit else np.nan,
            dimension=fit.value if fit else np.nan,
            dimension_error=fit.error if fit else np.nan,
            volume_exponent=volume.exponent.value if volume else np.nan,
            volume_exponent_error=volume.exponent.error if volume else np.nan,
            no_dimension_because=each.why_not,
        )
        if fit:
            slopes, errors = (np.append(last, np.nan) for last in (fit.slopes, fit.slope_errors))
            add("dimension", beams=fit.beams, radius=fit.radius, slope=slopes, slope_error=errors)
        if volume:
            add("volume", radius=volume.radius, unit_volume=volume.volume)
        sizes, waits = each.size_density(), each.wait_density()
        if len(sizes.counts):
            add("bursts", beams=sizes.centres, density=sizes.values, count=sizes.counts)
        if len(waits.counts):
            add("waits", time=waits.centres, density=waits.values, count=waits.counts)
    return [write_table(out / f"{name}.csv", _stacked(parts)) for name, parts in tables.items()]


def _stacked(parts: Sequence[Mapping[str, ArrayLike]]) -> dict[str, Array]:
    """Joins tables, repeating each single value down its column."""
    blocks = [np.broadcast_arrays(*(np.atleast_1d(v) for v in part.values())) for part in parts]
    return dict(zip(parts[0], map(np.concatenate, zip(*blocks, strict=True)), strict=True))


def _by_size(runs: list[Run]) -> dict[str, list[Run]]:
    return {
        f"L = {members[0].size[0]}" + (f" × {ny}" if nx != ny else ""): members
        for members in group(runs).values()
        for nx, ny in [members[0].size]
    }


# By the name of the ordinate: the name of the abscissa, the curves, and where they are judged.
Collapses = dict[str, tuple[str, dict[str, Curve], tuple[float, float]]]


def _collapses(
    sizes: dict[str, list[Run]], dimensions: Mapping[Run, Dimension | None]
) -> Collapses:
    largest = list(sizes.values())[-1]
    collapses: Collapses = {}
    if has_bursts(largest[0]):
        for scaling in [GRIFFITH] if largest[0].model == "tension" else [GRIFFITH, DIPOLE_ROW]:
            curves = {label: scaling.curve(runs) for label, runs in sizes.items()}
            collapses[f"(load / strength) {scaling.label}"] = "N / L", curves, JUDGED
    fit = dimensions[largest[0]]
    if fit:
        curves = {}
        for label, runs in sizes.items():
            width, (count, radius) = runs[0].size[0], mean_curve([radii(run) for run in runs])
            curves[label] = count / width**fit.value, radius / width
        collapses["R / L"] = f"N / L^{fit.value:.2f}", curves, (0, np.inf)
    return collapses


def _save_collapses(collapses: Collapses, label: str, stem: Path) -> list[Path]:
    sheet, row = panels(len(collapses))
    sheet.suptitle(label or "Finite-size collapses", wrap=True, parse_math=False)
    parts: list[Mapping[str, ArrayLike]] = []
    for axes, (name, (abscissa, curves, _)) in zip(row, collapses.items(), strict=True):
        statistics.draw_curves(axes, curves)
        axes.set(xlabel=abscissa, ylabel=name)
        parts += [
            {"x_name": abscissa, "y_name": name, "size": size, "x": x, "y": y}
            for size, (x, y) in curves.items()
        ]
    if len(curves) > statistics.LONGEST_LEGEND:
        statistics.share_legend(sheet, list(curves))
    table = write_table(stem.with_suffix(".csv"), _stacked(parts))
    return [save(sheet, stem.with_suffix(".png")), table]
