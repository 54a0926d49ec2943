"""The porous crack's dimension, and the rate that separates arrest from breakthrough, against L.

    beamfrac ensemble studies/porous.toml --seeds 1-8 --vary lattice.size=100,256,512,1024,2048
    python studies/porous.py runs/porous

It prints a Markdown table and two laws, and draws `porous.png` in the first folder.
"""

import sys
from collections import defaultdict
from pathlib import Path

import beamfrac
import numpy as np
from matplotlib.figure import Figure

# The dimension is fitted from so many beams to this share of those at breakthrough.
FIRST_BEAMS, LAST_SHARE = 20, 0.5


def critical_rate(run: beamfrac.Run) -> float:
    """The least rate of injection that drives this crack to the rim, over the mean strength.

    A pump cannot raise the pressure beyond the point where all that it gives leaks off. So it must
    beat the leak-off of every break that needs more fluid than the crack has ever held. The others
    come in bursts, which take no time.
    """
    volume, leak_off = run.steps["volume"], run.steps["leak_off"]
    needs_fluid = volume >= np.maximum.accumulate(volume)
    return float(leak_off[needs_fluid].max() / run.input["strength"]["mean"])


def power_law(sizes: np.ndarray, values: np.ndarray) -> tuple[float, float, float]:
    """The exponent, its standard error and the factor, from every crack's logarithm."""
    (slope, offset), covariance = np.polyfit(np.log(sizes), np.log(values), 1, cov=True)
    return float(slope), float(np.sqrt(covariance[0, 0])), float(np.exp(offset))


def typical(values: np.ndarray) -> tuple[float, float]:
    """The geometric mean, and its standard error."""
    logarithms = np.log(values)
    mean = float(np.exp(logarithms.mean()))
    return mean, mean * float(logarithms.std(ddof=1) / np.sqrt(len(values)))


def main(folders: list[str]) -> None:
    by_size = defaultdict(list)
    for run in (run for folder in folders for run in beamfrac.load_all(folder)):
        if run.stop == "breakthrough":
            by_size[run.size[0]].append(run)
    by_size_in_order = {size: by_size[size] for size in sorted(by_size) if len(by_size[size]) > 1}
    measures = {
        "beams at breakthrough": lambda run: len(run.breaks["step"]),
        "critical rate over mean strength": critical_rate,
    }
    print("| L | cracks | dimension |", *(f"{name} |" for name in measures))
    print("|---|---|---|---|---|")
    for size, runs in by_size_in_order.items():
        beams, rate = (typical(np.array([*map(each, runs)])) for each in measures.values())
        found = beamfrac.dimension(runs, (FIRST_BEAMS, int(LAST_SHARE * beams[0])))
        print(
            f"| {size} | {len(runs)} | {found.value:.3f} ± {found.error:.3f} "
            f"| {beams[0]:,.0f} ± {beams[1]:,.0f} | {rate[0]:.3g} ± {rate[1]:.2g} |"
        )

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    runs = [run for each in by_size_in_order.values() for run in each]
    sizes = np.array([run.size[0] for run in runs])
    for axes, (name, measure) in zip(figure.subplots(1, 2), measures.items(), strict=True):
        values = np.array([*map(measure, runs)])
        exponent, error, factor = power_law(sizes, values)
        print(f"\nThe {name}: L to the power {exponent:.3f} ± {error:.3f}")
        means = np.array([typical(values[sizes == size]) for size in by_size_in_order])
        axes.loglog(sizes, values, ".", color="0.75", markersize=3, label="cracks")
        axes.errorbar([*by_size_in_order], *means.T, fmt="o", capsize=3, label="geometric mean")
        ends = np.array([sizes.min(), sizes.max()])
        axes.plot(ends, factor * ends**exponent, label=f"slope {exponent:.2f} ± {error:.2f}")
        axes.set(xlabel="L", ylabel=name)
        axes.legend()
    figure.savefig(Path(folders[0]) / "porous.png", dpi=110)


if __name__ == "__main__":
    main(sys.argv[1:] or ["runs/porous"])
