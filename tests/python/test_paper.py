"""The paper's command, in its quick form."""

import re
import signal
import subprocess
import sys
import time

import beamfrac
import numpy as np
import pytest
from beamfrac._collapse import DIPOLE_ROW, GRIFFITH, JUDGED, tangent_correction
from beamfrac._commands import paper
from beamfrac._estimators import spread
from beamfrac._identity import dotted
from beamfrac._paper.experiments import experiments, large_experiments
from beamfrac._paper.pool import ask
from beamfrac._paper.table import SHARES
from beamfrac._run import parse_input
from PIL import Image

START = "import sys; from beamfrac._commands.paper import main; sys.exit(main())"


def test_quick_paper_is_interrupted_and_goes_on(binary, inputs, tmp_path, capsys):
    words = ["--quick", "--binary", binary, "--out", str(tmp_path)]
    command = [sys.executable, "-c", START, *words, "--inputs", inputs, "--cores", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while len(list(tmp_path.rglob("run.h5"))) < 6 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        log = process.communicate()[1]
    assert process.returncode == 75, log
    assert "Traceback" not in log
    runs = beamfrac.load_all(tmp_path)
    assert "running" not in {run.stop for run in runs}
    finished = [run.path / "run.h5" for run in runs if run.stop != "interrupted"]
    written = [file.stat().st_mtime_ns for file in finished]

    # This time the inputs are the program's built-in examples.
    assert paper.main(words) == 0
    total = sum(experiment.seeds for experiment in experiments(quick=True))
    assert f"{total - len(finished)} of {total} runs to do" in capsys.readouterr().err
    assert [file.stat().st_mtime_ns for file in finished] == written

    figures = list((tmp_path / "figures").iterdir())
    numbers = {int(n) for file in figures for n in re.findall(r"\d\d(?=-)", file.name)}
    assert numbers == {1, *range(5, 19)}
    assert all(np.asarray(Image.open(file).convert("L")).std() > 10 for file in figures)
    table = (tmp_path / "validation.md").read_text(encoding="utf-8")
    assert "nan" not in table
    assert f"| DLA: dimension | 1.71 | {dla_dimension(tmp_path):.3f} ± " in table


def dla_dimension(out):
    return beamfrac.dimension(beamfrac.load_all(out / "runs/dla"), (5, 30)).value


@pytest.mark.parametrize("plan", [experiments, large_experiments])
def test_full_plan_is_valid_input_and_grows_as_far_as_it_fits(plan, binary, inputs, tmp_path):
    full = plan(quick=False)
    assert len({experiment.folder(tmp_path, 1) for experiment in full}) == len(full)
    for experiment in full:
        file = str(inputs / f"{experiment.input}.toml")
        resolved = parse_input(ask(binary, "check", file, *experiment.arguments(1)))
        assert experiment.settings.items() <= dotted(resolved).items(), experiment.name
        if experiment.fit:
            assert experiment.fit[1] <= resolved.get("stop", {}).get("beams", np.inf)


def test_quick_large_study_reports_its_runs_and_repeats_none(
    binary, grow, tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    out, words = tmp_path / "runs/paper-large-quick", ["--large", "--quick", "--binary", binary]
    assert paper.main(words) == 0
    assert "8 of 8 runs to do" in capsys.readouterr().err
    figures = list((out / "figures").glob("large-*.png"))
    assert len(figures) == 3
    assert all(np.asarray(Image.open(file).convert("L")).std() > 10 for file in figures)

    table = (out / "validation.md").read_text(encoding="utf-8")
    assert "nan" not in table
    assert "| 6 straight | 6 cracks |" in table
    fit = beamfrac.dimension(beamfrac.load_all(out / "runs/eta-0-periodic"), (10, 100))
    assert f"| {fit.value:.3f} ± {fit.error:.3f} | 2 of 2 cracks, N 10–100 |" in table
    # The study skips the bulk and stops early. Whole runs with every residual checked must agree.
    for name, scaling in [("tension", GRIFFITH), ("straight-crack", DIPOLE_ROW)]:
        runs = [grow(name, f"lattice.size={size}", "solver.bulk=always") for size in (48, 96)]
        gap = spread([scaling.curve([run]) for run in runs], JUDGED)
        assert f", {100 * gap:.2f} % | neighbours of L = 24, 48, 96 |" in table

    assert paper.main(words) == 0
    assert "0 of 8 runs to do" in capsys.readouterr().err
    assert (out / "validation.md").read_text(encoding="utf-8") == table


def test_large_plan_reaches_the_judged_lengths():
    straight = [each.settings for each in large_experiments(quick=False) if not each.fit]
    assert straight
    for settings in straight:
        # The last crack of a run, two beams longer than the one before, is never solved.
        assert settings["stop.beams"] - 2 >= max(*JUDGED, *SHARES) * settings["lattice.size"]


def test_tensile_crack_has_the_shape_of_the_tangent_formula(grow):
    share, loads = GRIFFITH.curve([grow("tension")])
    ratios = (loads / tangent_correction(share))[(share > 0.2) & (share < 0.8)]
    assert ratios == pytest.approx(ratios.mean(), rel=0.02)


def test_pressure_collapses_on_the_dipole_law_and_not_on_griffiths(grow):
    runs = [grow("straight-crack", f"lattice.size={size}") for size in (20, 40, 100)]
    wrong, right = (
        spread([law.curve([run]) for run in runs], JUDGED) for law in (GRIFFITH, DIPOLE_ROW)
    )
    assert wrong > 2 * right


def test_wrong_requests_write_nothing(binary, tmp_path, refused):
    out = tmp_path / "out"
    assert "--binary" in refused(paper, "--binary", tmp_path / "absent", "--out", out)
    assert ".toml" in refused(paper, "--binary", binary, "--inputs", tmp_path, "--out", out)
    assert "whole number" in refused(paper, "--cores", 0, "--out", out)
    assert not out.exists()


def test_runs_of_another_input_are_not_taken_for_the_papers(
    binary, inputs, grow, tmp_path, refused, monkeypatch
):
    plan = experiments(quick=True)[:1]
    monkeypatch.setattr(paper, "experiments", lambda quick: plan)
    grow("tension", "lattice.size=8", out=plan[0].folder(tmp_path, 1))
    line = refused(paper, "--binary", binary, "--inputs", inputs, "--out", tmp_path)
    assert "lattice.size" in line
