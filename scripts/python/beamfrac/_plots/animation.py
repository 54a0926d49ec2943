"""A film of the growth."""

from collections.abc import Iterator
from pathlib import Path
from typing import cast

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from PIL import Image

from .._run import Array, Error, Run, beam_count, describe, has_flow_in_time, log, step_count
from .flow import draw_pressure, frame_profiles, pressure_colours, profile
from .lattice import Window, draw_crack, segments
from .records import draw_load
from .style import COLOURS, Sheet, style

FORMATS = (".gif", ".png", ".webp")
LAST_FRAME_MILLISECONDS = 1500


def frame_steps(run: Run, frames: int) -> Array:
    """Evenly spaced in broken beams, since in time most of a crack grows in a few instants."""
    steps = np.append(0, run.breaks["step"])
    sizes = np.linspace(0, beam_count(run), frames)[:-1].astype(int)
    return np.unique(np.append(steps[sizes], step_count(run)))


def animate(run: Run, path: Path, frames: int, rate: float, whole: bool) -> Path:
    if path.suffix.lower() not in FORMATS:
        raise Error(f"cannot tell a film format from {path}; end it in {', '.join(FORMATS)}")
    with style():
        saved = run.field_steps()
        if has_flow_in_time(run) and len(saved) > 1:
            chosen = np.unique(np.linspace(0, len(saved) - 1, frames).round().astype(int))
            images = list(_pressure_images(run, [saved[index] for index in chosen], whole))
        else:
            if has_flow_in_time(run):
                log.warning("to see the pressure spread, run with `output.fields_interval` set")
            images = list(_images(run, frame_steps(run, frames), whole))
    durations = [round(1000 / rate)] * (len(images) - 1) + [LAST_FRAME_MILLISECONDS]
    if path.suffix.lower() == ".gif":
        # The last frame has every colour, and one palette keeps the others from flickering.
        palette = images[-1].quantize()
        images = [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
    path.parent.mkdir(parents=True, exist_ok=True)
    duration = durations if len(images) > 1 else durations[0]
    images[0].save(path, save_all=True, append_images=images[1:], duration=duration, loop=0)
    return path


def _images(run: Run, steps: Array, whole: bool) -> Iterator[Image.Image]:
    sheet = Sheet(9.5, 5.4)
    sheet.suptitle(describe(run))
    left, right = sheet.subplots(1, 2, width_ratios=[1, 1])
    window = Window.of(run, whole)
    crack, record = draw_crack(left, run, window), draw_load(right, run)
    lines, colours = segments(run) * window.scale.factor, np.asarray(crack.get_array())
    times, loads = map(np.asarray, record.get_data())
    right.plot(times, loads, color="0.85", linewidth=1, zorder=1)
    points_per_step = len(times) // max(step_count(run), 1)
    caption, title = left.title, left.get_title()

    # The axes are drawn once, and each frame adds only what moves.
    canvas = cast(FigureCanvasAgg, sheet.canvas)
    moving = [*left.collections, record, caption]
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()  # type: ignore[no-untyped-call]
    background = canvas.copy_from_bbox(sheet.bbox)  # type: ignore[no-untyped-call]
    for step in steps:
        count = np.searchsorted(run.breaks["step"], step, side="right")
        crack.set_segments(list(lines[:count]))
        crack.set_array(colours[:count])
        record.set_data(times[: step * points_per_step], loads[: step * points_per_step])
        caption.set_text(f"{title}, step {step:,}, N = {count:,}")
        canvas.restore_region(background)  # type: ignore[no-untyped-call]
        for artist in moving:
            sheet.draw_artist(artist)
        yield _image(canvas)


def _pressure_images(run: Run, steps: list[int], whole: bool) -> Iterator[Image.Image]:
    """The pressure in the rock, along the crack and at the well, from the fields of these steps."""
    sheet = Sheet(10.5, 6.2)
    sheet.suptitle(describe(run))
    axes = sheet.subplot_mosaic("ab;ac")
    rock, window, canvas = axes["a"], Window.of(run, whole), cast(FigureCanvasAgg, sheet.canvas)
    colours = pressure_colours(rock, run, steps)
    factors = frame_profiles(axes["b"], run, steps)
    along = LineCollection([], color=COLOURS[1])
    axes["b"].add_collection(along, autolim=False)
    times, loads = map(np.asarray, draw_load(axes["c"], run).get_data())
    (now,) = axes["c"].plot([], [], "o", color=COLOURS[1])
    for step in steps:
        for artist in [*rock.images, *rock.collections]:
            artist.remove()
        draw_pressure(rock, run, window, step, colours)
        along.set_segments(list(profile(run, step) * factors))
        end = step * len(times) // step_count(run) - 1
        now.set_data([times[end]], [loads[end]])
        canvas.draw()  # type: ignore[no-untyped-call]
        # Later frames keep the first one's layout.
        sheet.set_layout_engine("none")
        yield _image(canvas)


def _image(canvas: FigureCanvasAgg) -> Image.Image:
    pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    return Image.fromarray(pixels).convert("RGB")
