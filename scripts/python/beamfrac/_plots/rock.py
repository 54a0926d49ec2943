"""What confined rock adds to the pictures: its layers, its joints and the crack's aperture."""

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize

from .._run import Run
from .._units import Units
from .lattice import Window, add_key, colour_bar, segments
from .style import COLOURS

APERTURE_COLOURS = ListedColormap(mpl.colormaps["YlGnBu"](np.linspace(0.35, 1, 256)))
CLOSED_COLOUR = COLOURS[1]
# More layers than this are shaded without their values.
MOST_LABELS = 8


def open_step(run: Run, steps: list[int]) -> int:
    """The last of these if a beam is open then, or else that with the most fluid, or else 0."""
    rows = np.array(steps, dtype=int) - 1
    rows = rows[run.steps["closed"][rows] < run.steps["beams"][rows]]
    if len(rows) == 0:
        return 0
    return (
        steps[-1]
        if rows[-1] + 1 == steps[-1]
        else int(rows[run.steps["volume"][rows].argmax()]) + 1
    )


def draw_aperture(axes: Axes, run: Run, window: Window, step: int) -> None:
    """The open beams by their aperture, the closed ones in one colour, and the stress."""
    apertures = run.field("crack/aperture", step)
    lines, is_open = segments(run)[: len(apertures)] * window.scale.factor, apertures > 0
    scale = Units([run]).fitted("aperture", apertures)
    width = np.clip(300 / max(window.spans), 1.2, 3.5)
    closed = LineCollection(list(lines[~is_open]), colors=CLOSED_COLOUR, linewidths=0.7 * width)
    opened = LineCollection(
        list(lines[is_open]),
        array=apertures[is_open] * scale.factor,
        cmap=APERTURE_COLOURS,
        norm=Normalize(0, apertures.max() * scale.factor or 1),
        linewidths=width,
        capstyle="round",
    )
    draw_layers(axes, run, window)
    for collection in (closed, opened):
        axes.add_collection(collection, autolim=False)
    window.frame(axes)
    colour_bar(axes, opened, scale.label("aperture"))
    time, clock = run.steps["time"][step - 1], Units([run]).fitted("time", run.steps["time"])
    axes.set_title(f"Aperture and stress, t = {time * clock.factor:.3g} {clock.symbol}")
    if not is_open.all():
        add_key(axes, CLOSED_COLOUR, f"closed ({np.count_nonzero(~is_open):,})")


def draw_layers(axes: Axes, run: Run, window: Window) -> None:
    """Shades each layer by its stress, and writes that in. Those of σxx lie one above another."""
    stresses = np.concatenate([run.setting[name][:, 1] for name in ("xx", "yy")])
    scale, factor = Units([run]).fitted("pressure", stresses), window.scale.factor
    for name, part, span in (
        ("xx", window.rows, axes.axhspan),
        ("yy", window.columns, axes.axvspan),
    ):
        starts, values = run.setting[name].T
        edges = np.clip(np.append(np.ceil(starts), np.inf), part.start, part.stop) - 0.5
        shades = 0.22 * (values - values.min()) / (np.ptp(values) or 1)
        shown = np.flatnonzero(np.diff(edges) > 0)
        for index in shown:
            low, high = edges[index : index + 2] * factor
            span(low, high, color="black", alpha=shades[index], linewidth=0, zorder=0)
            if len(shown) > MOST_LABELS:
                continue
            text = f"σ{name} = {values[index] * scale.factor:.4g} {scale.symbol}"
            if name == "xx":
                y, beside = low + 0.01 * factor * window.spans[1], axes.get_yaxis_transform()
                axes.text(0.02, y, text, fontsize=9, transform=beside, va="bottom")
            else:
                x, above = low + 0.01 * factor * window.spans[0], axes.get_xaxis_transform()
                axes.text(x, 0.98, text, fontsize=9, transform=above, va="top")
