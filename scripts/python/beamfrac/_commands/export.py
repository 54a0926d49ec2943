"""Writes the tables of runs as steps.csv, breaks.csv and load.csv."""

import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from .._export import write_tables
from .._search import load_all
from .shell import Parser


def main(words: Sequence[str] | None = None) -> int:
    parser = Parser("export", __doc__)
    parser.add_argument("runs", type=Path, nargs="+", help="runs, or folders with runs below them")
    parser.add_argument("--out", type=Path, help="a folder (default: each run's own)")
    return parser.execute(_export, words)


def _export(arguments: Namespace) -> None:
    runs = load_all(*arguments.runs)
    # Below --out the runs keep the part of their paths that tells them apart.
    shared = os.path.commonpath([run.path.resolve() for run in runs])
    for run in runs:
        folder = arguments.out and arguments.out / run.path.resolve().relative_to(shared)
        print(*write_tables(run, folder), sep="\n")
