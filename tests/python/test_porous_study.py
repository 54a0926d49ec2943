"""The study of the porous crack, whose critical rate comes from a run without a pump."""

import runpy
from pathlib import Path

import beamfrac
import pytest

STUDIES = Path(__file__).parents[2] / "studies"
STUDY = runpy.run_path(STUDIES / "porous.py")
ROCK = {"model": "permeable", "lattice.boundary": "free", "output.fields": "none"}
ROCK |= {"strength": {"distribution": "power", "exponent": -0.9, "mean": 0.01}}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_critical_rate_separates_arrest_from_breakthrough(tmp_path, seed):
    case = ROCK | {"lattice.size": 30, "seed": seed}
    rate = 0.01 * STUDY["critical_rate"](beamfrac.run(case, tmp_path / "dry"))
    for factor, stop in ((0.999, "arrested"), (1.001, "breakthrough")):
        assert beamfrac.run(case | {"injection.rate": factor * rate}, tmp_path / stop).stop == stop


def test_it_gives_a_row_for_each_size_and_a_picture(tmp_path, capsys):
    for size, seed in ((size, seed) for size in (40, 56) for seed in (1, 2, 3)):
        beamfrac.run(ROCK | {"lattice.size": size, "seed": seed}, tmp_path / f"{size}-{seed}")
    STUDY["main"]([str(tmp_path)])
    report = capsys.readouterr().out
    assert "| 40 | 3 | 1." in report and "| 56 | 3 | 1." in report
    assert report.count("L to the power") == 2 and (tmp_path / "porous.png").stat().st_size > 1e4
