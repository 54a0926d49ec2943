"""Draws a run on one sheet: the crack, its fields, the pressure record and the bursts."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from .._plots.sheet import draw
from .._plots.style import save
from .._run import load
from .shell import Parser, whole_number


def main(words: Sequence[str] | None = None) -> int:
    parser = Parser("draw", __doc__)
    parser.add_argument("run", type=Path, help="the run's folder")
    parser.add_argument("--out", type=Path, help="a .png, .pdf or .svg (default: RUN/run.png)")
    parser.add_argument("--step", type=whole_number(1), help="which fields (default: the last)")
    parser.add_argument("--whole", action="store_true", help="never zoom in on a small crack")
    return parser.execute(_draw, words)


def _draw(arguments: Namespace) -> None:
    run = load(arguments.run)
    sheet = draw(run, step=arguments.step, whole=arguments.whole)
    print(save(sheet, arguments.out or run.path / "run.png"))
