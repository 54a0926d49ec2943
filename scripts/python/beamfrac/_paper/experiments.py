"""Which runs the paper needs."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._run import Run, load

CASES = {"case-1": "I", "case-2": "II", "case-3": "III"}


@dataclass(frozen=True)
class Experiment:
    """One input with some keys changed, for the seeds 1 to `seeds`."""

    name: str
    input: str
    settings: dict[str, Any] = field(default_factory=dict)
    seeds: int = 1
    cost: float = 0.1
    """Rough seconds for one run, only to start the longest first."""
    pictured: int = 0
    """How many of the first seeds keep their fields."""
    fit: tuple[int, int] | None = None
    """The crack sizes between which exponents are fitted."""

    def folder(self, out: Path, seed: int) -> Path:
        return out / "runs" / self.name / f"seed-{seed}"

    def arguments(self, seed: int) -> list[str]:
        fields = "last" if seed <= self.pictured else "none"
        settings = {**self.settings, "seed": seed, "output.fields": fields}
        # These values are spelt the same in JSON and in TOML.
        return [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]


class Results:
    """The finished runs, by experiment."""

    def __init__(self, plan: list[Experiment], out: Path) -> None:
        self.plan = {experiment.name: experiment for experiment in plan}
        self._runs = {
            each.name: [load(each.folder(out, seed)) for seed in range(1, each.seeds + 1)]
            for each in plan
        }

    def __getitem__(self, name: str) -> list[Run]:
        return self._runs[name]

    def series(self, family: str) -> list[Run]:
        """The first run of each experiment `family/...`."""
        return [runs[0] for name, runs in self._runs.items() if name.startswith(f"{family}/")]

    def fit(self, name: str, most: int | None = None) -> tuple[int, int]:
        """The experiment's range of crack sizes, cut off at `most`."""
        fit = self.plan[name].fit
        assert fit, f"{name} has no range to fit"
        return fit[0], min(fit[1], most or fit[1])


def experiments(quick: bool) -> list[Experiment]:
    """The paper's sizes and counts, or a miniature with the same structure."""
    return [*_straight(quick), *_stochastic(quick), *_injected(quick), *_permeable(quick)]


def large_experiments(quick: bool) -> list[Experiment]:
    """The periodic collapses and η = 0 far beyond the paper's sizes, or a miniature of them."""
    straight = [
        Experiment(
            f"{loading}-periodic/size-{size}",
            name,
            # The last tenth is the dearest, and lies beyond the range that is judged.
            {"lattice.size": size, "stop.beams": 9 * size // 10, "solver.bulk": "never"},
            cost=(size / 550) ** 3,
        )
        for loading, name in [("tension", "tension"), ("pressure", "straight-crack")]
        for size in ((24, 48, 96) if quick else (100, 256, 1024, 4096))
    ]
    size, least, most, seeds = (64, 5, 100, 2) if quick else (1024, 20, 6000, 4)
    settings = {"lattice.size": size, "stop.beams": most}
    fractal = Experiment("eta-0-periodic", "eta-0", settings, seeds, 180, fit=(least, most))
    return [*straight, fractal]


def _straight(quick: bool) -> list[Experiment]:
    sizes = (16, 24) if quick else (20, 40, 100)
    families = [
        ("tension", "tension", "periodic", "clamped", sizes),
        ("tension", "tension", "free", "clamped", sizes),
        ("pressure", "straight-crack", "periodic", "free", sizes),
        ("pressure", "straight-crack", "free", "free", sizes if quick else (50, 100, 300)),
    ]
    return [
        Experiment(
            f"{loading}-{x}/size-{size}",
            name,
            # On a free axis only an odd size centres the crack.
            {"lattice.size": size + (x == "free"), "lattice.boundary": [x, y]},
            cost=(size / 250) ** 3,
        )
        for loading, name, x, y, lengths in families
        for size in lengths
    ]


def _stochastic(quick: bool) -> list[Experiment]:
    seeds = 2 if quick else 12
    small = {"lattice.size": 48, "stop.beams": 60} if quick else {}
    # The size of the paper's first figure.
    large = small or {"lattice.size": 512, "stop.beams": 10_000}
    free = {**small, "lattice.boundary": "free"}

    def fit(most: int) -> tuple[int, int]:
        return (5, 30) if quick else (20, most)

    return [
        Experiment("eta-0-periodic", "eta-0", small, seeds, 12, pictured=1, fit=fit(2000)),
        Experiment("eta-0-free", "eta-0", free, seeds, 20, fit=fit(2000)),
        Experiment("eta-1", "eta-1", small, seeds, 0.6, fit=fit(200)),
        Experiment("eta-1-compression", "eta-1-compression", small, seeds, 2, fit=fit(600)),
        Experiment("dla", "dla", small, seeds, 0.5, fit=fit(1000)),
        Experiment("dla-large", "dla", large, 1, 100, fit=fit(10_000)),
    ]


def _injected(quick: bool) -> list[Experiment]:
    small = {"lattice.size": 48} if quick else {}
    fit = (5, 30) if quick else (10, 200)
    strong = [
        Experiment(
            f"disorder-{-exponent}",
            "strong-disorder",
            {**small, "strength.exponent": exponent},
            2 if quick else seeds,
            0.3,
            fit=fit,
        )
        for exponent, seeds in [(-0.7, 60), (-0.5, 53)]
    ]
    uniform = [(48, (7, 21))] if quick else [(150, (21, 61)), (512, (31, 101))]
    return strong + [
        Experiment(
            f"no-disorder/size-{size}",
            "no-disorder",
            {"lattice.size": size, "stop.beams": lengths[1] + 2},
            cost=(size / 400) ** 2,
            fit=lengths,
        )
        for size, lengths in uniform
    ]


def _permeable(quick: bool) -> list[Experiment]:
    small = {"lattice.size": 24} if quick else {}
    seeds = 2 if quick else 20
    exact = {**small, "injection.stepping": "event"}
    return [
        *(Experiment(case, case, small, seeds, 0.4, pictured=seeds) for case in CASES),
        *(Experiment(f"{case}-event", case, exact, seeds, 0.4) for case in CASES),
    ]
