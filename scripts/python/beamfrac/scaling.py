"""Turns a strong or weak scaling study into a table and a plot of speed-up and efficiency."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ._commands.shell import Parser
from ._plots.style import COLOURS, marks, panels, save, style
from ._run import RECORD, UNFINISHED, Error, Run, _opened, log, step_count
from ._search import load_all

PHASES = ("transforms", "factor", "stencil", "transposes", "halos", "reductions", "output", "other")


@dataclass(frozen=True)
class _Timing:
    run: Run
    ranks: int
    peak_bytes: int
    messages: int
    bytes_sent: int
    shares: dict[str, float]
    """Each phase's part of the whole run's time, in the mean over the ranks."""

    @property
    def step_seconds(self) -> float:
        # The first step also sets up the factor.
        return float(self.run.steps["seconds"][1:].mean())

    @property
    def sites(self) -> int:
        return self.run.size[0] * self.run.size[1]


@dataclass(frozen=True)
class _Study:
    kind: str
    timings: list[_Timing]
    """By rising number of ranks. The first is the baseline."""

    def speed_up(self, timing: _Timing) -> float:
        """In sites a second, so that it serves both kinds of study."""
        base = self.timings[0]
        return (timing.sites / timing.step_seconds) / (base.sites / base.step_seconds)

    def efficiency(self, timing: _Timing) -> float:
        return self.speed_up(timing) * self.timings[0].ranks / timing.ranks

    def title(self) -> str:
        base = self.timings[0]
        nx, ny = base.run.size
        weak = f"{base.sites // base.ranks:,} sites a rank"
        lattice = weak if self.kind == "weak" else f"{nx} × {ny} sites"
        return f"{self.kind} scaling: {base.run.model}, {lattice}, {step_count(base.run)} steps"


def _read_timing(run: Run) -> _Timing:
    with _opened(run.path / RECORD) as file:
        profile = file["profile"]
        if profile.attrs["steps"] != step_count(run):
            raise Error(f"{run.path} was resumed, so its times include a rebuild; run it afresh")
        if step_count(run) < 2:
            raise Error(f"{run.path} took one step, which is only the set-up; take more")
        phases = {name: profile[name].attrs for name in PHASES}
        total = sum(phase["mean_seconds"] for phase in phases.values())
        return _Timing(
            run=run,
            ranks=int(file.attrs["ranks"]),
            peak_bytes=int(profile.attrs["peak_bytes"]),
            messages=sum(int(phase["messages"]) for phase in phases.values()),
            bytes_sent=sum(int(phase["bytes"]) for phase in phases.values()),
            shares={name: float(phase["mean_seconds"] / total) for name, phase in phases.items()},
        )


def _read_study(folder: Path) -> _Study:
    timings = []
    for run in load_all(folder):
        if run.stop in UNFINISHED:
            log.warning("%s is %s, and is left out", run.path, run.stop)
        else:
            timings.append(_read_timing(run))
    if len(timings) < 2:
        raise Error(f"{folder} holds {len(timings)} finished run(s), and a study needs two")
    timings.sort(key=lambda timing: timing.ranks)
    for fewer, more in pairwise(timings):
        pair = f"{fewer.run.path} and {more.run.path}"
        if fewer.ranks == more.ranks:
            raise Error(f"{pair} both ran on {more.ranks} rank(s); name one study's folder")
        same_work = np.array_equal(fewer.run.steps["beams"], more.run.steps["beams"])
        if fewer.run.model != more.run.model or not same_work:
            raise Error(
                f"{pair} grew different cracks, so their times do not compare; if one reached "
                "the rim, take fewer steps or a larger lattice"
            )
    if len({timing.run.size for timing in timings}) == 1:
        return _Study("strong", timings)
    if len({timing.sites / timing.ranks for timing in timings}) == 1:
        return _Study("weak", timings)
    raise Error(f"the runs in {folder} share neither a lattice nor a number of sites for each rank")


def _table(study: _Study) -> str:
    results = [["ranks", "lattice", "first step s", "step ms", "speed-up", "efficiency", "peak MB"]]
    phases = [["ranks", *PHASES, "messages", "kB"]]
    for timing in study.timings:
        nx, ny = timing.run.size
        results.append(
            [
                str(timing.ranks),
                f"{nx} × {ny}",
                f"{timing.run.steps['seconds'][0]:.3f}",
                f"{1e3 * timing.step_seconds:.2f}",
                f"{study.speed_up(timing):.2f}",
                f"{study.efficiency(timing):.0%}",
                f"{timing.peak_bytes / 1e6:.0f}",
            ]
        )
        rank_steps = timing.ranks * step_count(timing.run)
        shares = [f"{timing.shares[name]:.0%}" for name in PHASES]
        sent = [
            f"{timing.messages / rank_steps:.1f}",
            f"{timing.bytes_sent / rank_steps / 1e3:.1f}",
        ]
        phases.append([str(timing.ranks), *shares, *sent])
    caption = "shares of the time, and what a rank sent in a step; both include the set-up"
    return "\n\n".join([study.title(), _aligned(results), caption, _aligned(phases)])


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _plot(study: _Study) -> Figure:
    sheet, (speed, efficiency, phases) = panels(3, title=study.title())
    ranks = [timing.ranks for timing in study.timings]
    labels = [str(count) for count in ranks]
    ideal = [count / ranks[0] for count in ranks]
    speed.plot(ranks, ideal, "--", color="0.5", label="ideal")
    speed.plot(ranks, [study.speed_up(t) for t in study.timings], label="measured", **marks(0))
    speed.set_yscale("log", base=2)
    speed.yaxis.set_major_formatter("{x:g}")
    speed.set_ylabel(f"{'scaled ' * (study.kind == 'weak')}speed-up over {ranks[0]} rank(s)")
    speed.legend()

    percentages = [100 * study.efficiency(timing) for timing in study.timings]
    efficiency.axhline(100, linestyle="--", color="0.5")
    efficiency.plot(ranks, percentages, **marks(0))
    efficiency.set(ylabel="efficiency (%)", ylim=(0, 1.1 * max(percentages)))
    for axes in (speed, efficiency):
        axes.set_xscale("log", base=2)
        axes.set_xticks(ranks, labels)

    below = np.zeros(len(ranks))
    for name, colour in zip(PHASES, [*COLOURS, "0.75"], strict=True):
        shares = np.array([100 * timing.shares[name] for timing in study.timings])
        phases.bar(labels, shares, bottom=below, color=colour, label=name)
        below += shares
    phases.set(ylabel="share of the time (%)", ylim=(0, 100))
    handles, names = phases.get_legend_handles_labels()
    phases.legend(handles[::-1], names[::-1], loc="center left", bbox_to_anchor=(1, 0.5))
    for axes in (speed, efficiency, phases):
        axes.set_xlabel("ranks")
        axes.tick_params("x", labelrotation=90 if len(ranks) > 6 else 0)
    return sheet


def _report(arguments: Namespace) -> None:
    study = _read_study(arguments.study)
    print(_table(study))
    with style():
        sheet = _plot(study)
    print(f"\n{save(sheet, arguments.out or arguments.study / 'scaling.png')}")


def main(words: Sequence[str] | None = None) -> int:
    parser = Parser("scaling", __doc__)
    parser.add_argument("study", type=Path, help="a folder with one run for each number of ranks")
    parser.add_argument(
        "--out", type=Path, help="a .png, .pdf or .svg (default: STUDY/scaling.png)"
    )
    return parser.execute(_report, words)


if __name__ == "__main__":
    sys.exit(main())
