"""Tabulates runs, and finds their dimension, bursts, roughness and scaling with the size."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from .._analysis import analyse
from .._run import Error
from .._search import load_all
from .shell import Parser, whole_number


def main(words: Sequence[str] | None = None) -> int:
    parser = Parser("analyse", __doc__)
    parser.add_argument("runs", type=Path, nargs="+", help="runs, or folders with runs below them")
    parser.add_argument("--out", type=Path, help="a folder (default: analysis in the first RUNS)")
    parser.add_argument(
        "--beams",
        type=whole_number(2),
        nargs=2,
        metavar=("LEAST", "MOST"),
        help="the crack sizes to fit (default: 20 to the size that 3 in 4 cracks reach)",
    )
    return parser.execute(_analyse, words)


def _analyse(arguments: Namespace) -> None:
    beams = arguments.beams and tuple(arguments.beams)
    if beams and beams[0] >= beams[1]:
        raise Error(f"--beams must rise, unlike {beams[0]} {beams[1]}")
    runs, first = load_all(*arguments.runs), arguments.runs[0]
    out = arguments.out or (first if first.is_dir() else first.parent) / "analysis"
    for line in analyse(runs, out, beams):
        print(line)
