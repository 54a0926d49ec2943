"""What all pictures share."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .._run import Error

# Okabe and Ito's colours, which stay apart under colour blindness. Markers differ as well.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
CURVE_COLOURS = (*COLOURS, "#777777")
MARKERS = "^os+Dvx*p"
# Without the last yellows, which vanish on white.
TIME_COLOURS = ListedColormap(mpl.colormaps["plasma"](np.linspace(0, 0.85, 256)))
PANEL_INCHES = (4.6, 3.7)
DOTS_PER_INCH = 110
PRINT_DOTS_PER_INCH = 200


class Sheet(Figure):
    def __init__(self, width: float, height: float) -> None:
        super().__init__(figsize=(width, height), dpi=DOTS_PER_INCH, layout="constrained")
        FigureCanvasAgg(self)

    def _repr_png_(self) -> bytes:
        """Lets a notebook show the sheet without pyplot."""
        image = io.BytesIO()
        with style():
            self.savefig(image, format="png")
        return image.getvalue()


@contextmanager
def style() -> Iterator[None]:
    settings: dict[Any, Any] = {
        "font.size": 12,
        "axes.titlesize": 12,
        "figure.titlesize": 13,
        "legend.fontsize": 10,
        "lines.markersize": 5,
        "axes.formatter.useoffset": False,
        # Long records overflow the renderer in one piece.
        "agg.path.chunksize": 20_000,
    }
    with mpl.rc_context(settings):
        yield


def panels(columns: int, rows: int = 1, title: str = "") -> tuple[Sheet, list[Axes]]:
    sheet = Sheet(PANEL_INCHES[0] * max(columns, 1.3), PANEL_INCHES[1] * rows + 0.4 * bool(title))
    if title:
        sheet.suptitle(title)
    return sheet, list(sheet.subplots(rows, columns, squeeze=False).flat)


def filled_rows(count: int, title: str) -> tuple[Sheet, list[Axes]]:
    """Up to three panels in one row, or more in two rows with no gap."""
    rows = [count] if count <= 3 else [count - count // 2, count // 2]
    sheet = Sheet(PANEL_INCHES[0] * max(rows[0], 1.3), PANEL_INCHES[1] * len(rows) + 0.4)
    sheet.suptitle(title)
    parts = sheet.subfigures(len(rows), squeeze=False).flat
    grids = (part.subplots(1, n, squeeze=False) for part, n in zip(parts, rows, strict=True))
    return sheet, [axes for grid in grids for axes in grid.flat]


def marks(index: int) -> dict[str, Any]:
    """The look of the curve with this number."""
    return {
        "color": CURVE_COLOURS[index % len(CURVE_COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "markerfacecolor": "none",
        "linewidth": 0.8,
    }


def fitted_line(index: int) -> dict[str, Any]:
    """The look of a law that is fitted to the curve with this number."""
    return {"color": marks(index)["color"], "linewidth": 1, "linestyle": "--"}


def logarithmic(axes: Axes, which: str = "xy") -> None:
    """Call it after plotting: an axis of few decades is labelled at 1, 2 and 5."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = axes.xaxis if name == "x" else axes.yaxis
        low, high = axis.get_view_interval()
        if low > 0 and high < 300 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())


def explain_empty(axes: Axes, reason: str) -> None:
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center", color="0.4")
    axes.set(xticks=[], yticks=[])


def save(figure: Figure, path: Path) -> Path:
    formats = figure.canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise Error(f"cannot tell a picture format from {path}; end it in .png, .pdf or .svg")
    path.parent.mkdir(parents=True, exist_ok=True)
    with style():
        figure.savefig(path, dpi=figure.dpi)
    return path
