"""Panels that show one run's history."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .._run import Run, has_faces
from .._series import bursts, leak_off_times, load_history, radii
from .._units import TIME_UNIT, Units, load_quantity
from .style import COLOURS, explain_empty, logarithmic


def draw_load(axes: Axes, run: Run) -> Line2D:
    times, loads = load_history(run)
    quantity, name = load_quantity(run)
    scale = Units([run]).fitted(quantity, loads)
    factor = time_axis(axes, run)
    (line,) = axes.plot(times * factor, loads * scale.factor, color=COLOURS[0], linewidth=1)
    axes.set(ylabel=scale.label(name), title="Load" if run.model == "tension" else "Pressure")
    axes.set_ylim(0, 1.08 * loads.max(initial=0) * scale.factor or 1)
    if len(times) == 0:
        explain_empty(axes, "no step yet")
    elif len(times) == 1:
        line.set_marker("o")
    return line


def draw_pumping(axes: Axes, run: Run) -> None:
    """The pressure with the rate on a second axis, and the least stress."""
    draw_load(axes, run)
    units, (starts, rates) = Units([run]), run.setting["schedule"].T
    end, scale = run.steps["time"].max(initial=0), units.fitted("rate", rates)
    edges = np.append(starts[starts < end], end) * units.fitted("time", run.steps["time"]).factor
    right = axes.twinx()
    right.stairs(
        rates[starts < end] * scale.factor, edges, baseline=None, color=COLOURS[2], linewidth=1.2
    )
    right.set_ylim(-0.06 * rates.max() * scale.factor, 5 * rates.max() * scale.factor)
    right.set_ylabel(scale.label("rate"), color=COLOURS[2])
    axes.yaxis.label.set_color(COLOURS[0])
    axes.set_title("Pressure and rate")
    if has_faces(run) and (least := min(run.setting[name][:, 1].min() for name in ("xx", "yy"))):
        level = least * units.fitted("pressure", load_history(run)[1]).factor
        axes.axhline(level, color="0.4", linestyle=":", linewidth=1)
        # Below the peak, where a fall-off does not cross the line.
        place = run.steps["time"][run.steps["load"].argmax()] / (end or 1)
        beside = axes.get_yaxis_transform()
        axes.text(
            min(place + 0.05, 0.65), level, "least stress", transform=beside, va="top", c="0.4"
        )
        # A net pressure far below the stress would not show on an axis from 0.
        peak = axes.get_ylim()[1] / 1.08
        if run.steps["load"].min(initial=least) >= least and level < peak < 1.5 * level:
            axes.set_ylim(level - 0.5 * (peak - level), peak + 0.1 * (peak - level))


def draw_closed(axes: Axes, run: Run) -> None:
    times = run.steps["time"] * time_axis(axes, run)
    for name, label, colour in (("beams", "broken", "0.3"), ("closed", "closed", COLOURS[1])):
        axes.plot(times, run.steps[name], color=colour, linewidth=1.2, label=label)
    axes.set(ylabel="beams", title="Growth and closure", ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.legend()


def draw_bursts(axes: Axes, run: Run) -> None:
    """m(t). Where a step breaks only one beam, the steps of a burst are added up."""
    if run.input["growth"]["rule"] == "overstressed":
        times, sizes, name = run.steps["time"], run.steps["burst"], "beams in a step, m"
    else:
        times, sizes, name = *bursts(run)[:2], "beams in a burst, m"
    factor = time_axis(axes, run)
    kept = sizes > 0
    # One line with gaps draws far faster than a line for each burst.
    x, y = np.repeat(times[kept] * factor, 3), np.outer(sizes[kept], [0, 1, np.nan]).ravel()
    axes.plot(x, y, color=COLOURS[1], linewidth=1.2)
    axes.set(ylabel=name, title="Bursts", ylim=(0, 1.08 * max(sizes.max(initial=0), 2)))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def draw_leak_off_time(axes: Axes, run: Run) -> None:
    beams, times = leak_off_times(run)
    scale = Units([run]).fitted("time", times)
    if "injection" not in run.input:
        # τ is a true time even where the run's own time only counts steps.
        scale = scale._replace(symbol=TIME_UNIT)
    axes.plot(beams, times * scale.factor, ".-", color=COLOURS[2], linewidth=1, markersize=2)
    axes.set(xlabel="broken beams N", ylabel=scale.label("τ = V*/D*"), title="Leak-off time")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def draw_growth(axes: Axes, run: Run) -> None:
    beams, radius = radii(run)
    scale = Units([run]).fitted("length", radius)
    axes.set(xlabel=scale.label("radius R"), ylabel="broken beams N", title="Growth")
    axes.plot(radius * scale.factor, beams, color=COLOURS[2], linewidth=1.2)
    logarithmic(axes)


def time_axis(axes: Axes, run: Run) -> float:
    """Labels the axis, and returns the factor for its times."""
    scale = Units([run]).fitted("time", run.steps["time"])
    end = run.steps["time"].max(initial=0) * scale.factor or 1
    axes.set(xlabel=scale.label("time t"), xlim=(-0.02 * end, 1.02 * end))
    axes.locator_params(axis="x", nbins=5)
    return scale.factor
