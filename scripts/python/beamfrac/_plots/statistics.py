"""Panels that compare groups of runs. Each takes its curves by their labels."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from .._estimators import Curve, Density, Dimension, Estimate, Opening
from .._units import Units
from .style import explain_empty, logarithmic, marks

# More markers than this on one curve hide each other.
MOST_MARKERS = 50
# A longer legend would not fit in its panel. The tables tell that many groups apart.
LONGEST_LEGEND = 10


def draw_mass(axes: Axes, fits: Mapping[str, Dimension | None], units: Units) -> None:
    scale = units.plain("length")
    for index, (label, fit) in enumerate(fits.items()):
        if fit:
            text = _joined(label, f"d = {Estimate(fit.value, fit.error)}")
            axes.plot(fit.radius * scale.factor, fit.beams, label=text, **marks(index))
    axes.set(xlabel=scale.label("radius R"), ylabel="broken beams N", title="N against R")
    _finish_rising(axes, "the cracks are too small")


def draw_slopes(axes: Axes, fits: Mapping[str, Dimension | None]) -> None:
    for index, fit in enumerate(fits.values()):
        if fit:
            between = np.sqrt(fit.beams[:-1] * fit.beams[1:])
            errors = np.nan_to_num(fit.slope_errors) * np.isfinite(fit.slopes)
            axes.errorbar(between, fit.slopes, errors, linestyle="none", **marks(index))
            axes.axhline(fit.value, color=marks(index)["color"], linewidth=1, linestyle="--")
    axes.set(xlabel="broken beams N", ylabel="d log N / d log R", title="Successive slopes")
    # Where a crack fills in, R hardly moves and a single slope has no bound.
    low, high = axes.get_ylim()
    axes.set_ylim(np.clip(low, 0, 0.9), np.clip(high, 2.1, 3.5))
    _finish(axes, "the cracks are too small", "x")


def draw_openings(axes: Axes, fits: Mapping[str, Opening | None], units: Units) -> None:
    length, compliance = units.plain("length"), units.plain("compliance")
    for index, (label, fit) in enumerate(fits.items()):
        if fit:
            x, y = fit.radius * length.factor, fit.volume * compliance.factor
            axes.plot(x, y, label=_joined(label, f"slope {fit.exponent}"), **marks(index))
    axes.set(xlabel=length.label("radius R"), ylabel=compliance.label("volume per pressure V*"))
    axes.set_title("V against R")
    _finish_rising(axes, "no volume to fit")


def draw_densities(axes: Axes, densities: Mapping[str, Density], factor: float = 1) -> None:
    for index, (label, (centres, values, counts)) in enumerate(densities.items()):
        if len(centres):
            text = _joined(label, f"{counts.sum():,} in all")
            axes.plot(centres * factor, values / factor, label=text, **marks(index))
    _finish(axes, "none in these runs")


def draw_curves(axes: Axes, curves: Mapping[str, Curve], log: str = "") -> None:
    for index, (label, (x, y)) in enumerate(curves.items()):
        if len(x):
            axes.plot(x, y, label=label, markevery=-(-len(x) // MOST_MARKERS), **marks(index))
    _finish(axes, "the cracks are too small", log)


def _finish(axes: Axes, reason: str, log: str = "xy") -> None:
    if not axes.lines:
        explain_empty(axes, reason)
        return
    logarithmic(axes, log)
    if 0 < len(axes.get_legend_handles_labels()[0]) <= LONGEST_LEGEND:
        axes.legend()


def _finish_rising(axes: Axes, reason: str) -> None:
    """A power law runs from corner to corner, so its legend gets room above it."""
    if axes.lines:
        low, high = axes.dataLim.intervaly
        room = min(0.12 * len(axes.lines), 0.8) + 0.05
        axes.set_ylim(low * (low / high) ** 0.05, high * (high / low) ** room)
    _finish(axes, reason)


def _joined(label: str, text: str) -> str:
    return f"{label}: {text}" if label else text
