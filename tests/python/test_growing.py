"""`beamfrac.run` against the program's own command line."""

import datetime
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import beamfrac
import numpy as np
import pandas
import pytest
from beamfrac import write_map
from beamfrac._run import parse_input
from cluster_launch import ENVIRONMENT, HANG_SECONDS

CASE = {
    "model": "impermeable",
    "lattice": {"size": 40},
    "growth": {"rule": "random", "eta": 0},
    "stop": {"beams": 40},
}
ENDLESS = CASE | {"lattice": {"size": 400}, "stop": {"beams": 9000}}
ENDLESS["output"] = {"fields": "none"}


@pytest.fixture(autouse=True)
def in_own_folder(binary, tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMFRAC", binary)
    monkeypatch.chdir(tmp_path)


def assert_same_crack(found, expected):
    for name, column in expected.breaks.items():
        np.testing.assert_array_equal(found.breaks[name], column)


def test_a_dictionary_a_path_and_two_ranks_grow_the_same_crack(grow, tmp_path):
    expected = grow("eta-0", "lattice.size=40", "stop.beams=40")
    dotted = {"model": "impermeable", "lattice.size": np.array([40, 40]), "seed": np.int64(1)}
    dotted |= {"growth": CASE["growth"], "stop.beams": 40, "stop.time": None}
    file = tmp_path / "-it's 50%.toml"
    file.write_text(
        "model='impermeable'\nlattice.size=40\nstop.beams=40\ngrowth={rule='random',eta=0}"
    )
    for case in (CASE, dotted, expected.input, file.name):
        assert_same_crack(beamfrac.run(case), expected)
    paired = beamfrac.run(CASE, "-two ranks", ranks=2)
    assert_same_crack(paired, expected)
    assert paired.field("displacement").shape == (40, 40, 3)


def test_each_case_keeps_its_folder_and_a_given_one_is_continued(caplog):
    first, again, other = map(beamfrac.run, (CASE, CASE, CASE | {"seed": 2}))
    assert first.path == again.path != other.path
    np.testing.assert_array_equal(first.steps["seconds"], again.steps["seconds"])
    longer = beamfrac.run(CASE | {"stop": {"beams": 50}}, first.path)
    np.testing.assert_array_equal(longer.steps["seconds"][:39], first.steps["seconds"])
    assert (len(longer.breaks["step"]), caplog.text) == (50, "")
    beamfrac.run(CASE, first.path)
    assert "already goes beyond a limit" in caplog.text
    with pytest.raises(beamfrac.Error, match=r"`seed` was 2 .* another `out`"):
        beamfrac.run(CASE, other.path)


def test_a_file_in_a_dictionary_is_found_from_the_working_folder(tmp_path):
    (tmp_path / 'co"res.csv').write_text("1.5\n2.5\n")
    strength = {"distribution": "samples", "file": 'co"res.csv'}
    found = beamfrac.run(CASE | {"growth": None, "strength": strength})
    assert found.input["strength"]["file"] == str(tmp_path / 'co"res.csv')


class Quantity(np.ndarray):
    """As astropy's and unyt's, an array that keeps its unit beside its numbers."""

    unit = "min"


TWO_MINUTES = np.array([2.0]).view(Quantity)
ROCK = {"young_modulus": "20 GPa", "poisson_ratio": 0.25, "spacing": 0.1, "thickness": 1}
PUMPED = {"model": "impermeable", "lattice.size": 16, "rock": ROCK | {"toughness": 1e6}}
PUMPED |= {"injection.rate": "1 L/min", "stop.steps": 2, "output.fields": "none"}


def test_a_length_of_time_keeps_its_unit():
    starts = np.array([0, 120 * 10**9], "timedelta64[ns]")
    for schedule in (
        [[starts[0], 1e-5], [starts[1], 0]],
        [[datetime.timedelta(0), 1e-5], [pandas.Timedelta(minutes=2), 0]],
        np.array([(0, 1e-5), (2, 0)], dtype="timedelta64[m], f8"),
    ):
        found = beamfrac.run(
            PUMPED
            | {"injection.rate": None, "injection.schedule": schedule}
            | {"output.checkpoint_seconds": starts[1:].reshape(())}
        )
        assert found.setting["schedule"][:, 0] * found.si["time"] == pytest.approx([0, 120])
        assert found.input["output"]["checkpoint_seconds"] == 120


def test_none_leaves_a_key_at_its_default_and_keeps_its_section():
    case = PUMPED | {"rock.viscosity": "1 cP"}
    expected = beamfrac.run(case | {"flow": {}})
    assert "flow" in expected.input and "flow" not in beamfrac.run(PUMPED | {"flow": None}).input
    for flow in ({"flow": {"viscosity": None}}, {"flow.viscosity": None}):
        assert beamfrac.run(case | flow).path == expected.path


def write_schedule(value):
    Path("file").write_text(f"time,rate\n0,{value}\n")


def write_joints(value):
    Path("file").write_text(f"x1,y1,x2,y2\n2,3,{4 + value},3\n")


@pytest.mark.parametrize(
    ("keys", "write"),
    [
        ("injection.schedule='file'", write_schedule),
        ("injection.rate=1\ncrack.joints='file'", write_joints),
        ("strength={distribution='samples',file='file'}", lambda n: np.savetxt("file", [1, n])),
        ("strength={distribution='map',file='file'}", lambda n: write_map("file", 16, strength=n)),
    ],
)
def test_a_changed_file_gives_a_new_folder_and_finds_its_old_one_again(keys, write):
    text = f"model='impermeable'\nlattice.size=16\nstop.steps=2\n{keys}"
    Path("in.toml").write_text(text)
    for case in ("in.toml", parse_input(text)):
        folders = []
        for value in (2, 3, 4, 3, 2):
            write(value)
            folders.append(beamfrac.run(case).path)
        assert len(set(folders)) == 3 and folders == folders[::-1]


def test_within_an_mpi_job_each_process_runs_alone(tmp_path):
    code = f"""
import beamfrac, os, pytest
rank = int(os.environ["OMPI_COMM_WORLD_RANK"])
assert beamfrac.run({CASE} | dict(seed=rank), f"own-{{rank}}").input["seed"] == rank
assert beamfrac.run({CASE}, "common").stop == "beams"
with pytest.raises(beamfrac.Error, match="ranks=1"):
    beamfrac.run({CASE}, ranks=2)
"""
    command = ["mpirun", "-n", "2", sys.executable, "-c", code]
    subprocess.run(command, env=ENVIRONMENT, check=True, timeout=HANG_SECONDS)
    assert_same_crack(beamfrac.load("own-1"), beamfrac.load("common"))


@pytest.mark.parametrize(
    ("case", "ranks", "message"),
    [
        (CASE | {"lattice": {"sise": 9}}, 1, "^unknown key `lattice.sise`; did you mean"),
        (CASE | {"lattice": {"size": 4}}, 5, "too few for 5 ranks; use at most 4 ranks$"),
        (CASE | {"lattice.size": 9}, 1, "`lattice.size` is given twice"),
        (CASE | {"seed": {1}}, 1, "`seed` must be a number"),
        (CASE | {"stop.time": TWO_MINUTES.reshape(())}, 1, "`stop.time` .* its own unit, min"),
        (CASE | {"injection.schedule": [[0, 1], TWO_MINUTES]}, 1, "its own unit"),
        (CASE | {"stop.time": np.timedelta64(1, "M")}, 1, "no fixed length of time"),
        (CASE | {"stop.time": np.array(["2020-01-01"], "M8[ns]")}, 1, "has a date"),
        ("none.toml", 1, "cannot read none.toml"),
        ([CASE], 1, "not a list"),
        (CASE, 0, "`ranks` must be"),
        (CASE, 1.5, "`ranks` must be"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, case, ranks, message):
    with pytest.raises(beamfrac.Error, match=message):
        beamfrac.run(case, ranks=ranks)
    assert not list(tmp_path.iterdir())


def test_a_missing_program_or_launcher_is_named(monkeypatch):
    monkeypatch.setenv("BEAMFRAC_MPIRUN", "no-launcher")
    with pytest.raises(beamfrac.Error, match="cannot start no-launcher"):
        beamfrac.run(CASE, ranks=2)
    monkeypatch.setenv("BEAMFRAC", "no-program")
    with pytest.raises(beamfrac.Error, match="cannot find the program `no-program`"):
        beamfrac.run(CASE)


@pytest.mark.parametrize(
    ("ranks", "number"), [(1, signal.SIGINT), (2, signal.SIGINT), (1, signal.SIGKILL)]
)
def test_an_interrupted_run_has_shown_progress_and_is_saved(ranks, number):
    # As in a notebook, where the bar is drawn often.
    code = "import sys, signal, beamfrac; sys.modules['ipykernel'] = None; "
    code += "signal.signal(signal.SIGINT, signal.default_int_handler); "
    code += f"beamfrac.run({ENDLESS}, 'out', {ranks})"
    pipes = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as python:
        assert any(" beams, load " in line for line in python.stderr)
        os.killpg(python.pid, number)
        rest = python.stderr.read()
    assert ("KeyboardInterrupt" in rest) == (number == signal.SIGINT)
    deadline = time.monotonic() + 60 * (number == signal.SIGKILL)
    while (saved := beamfrac.load("out")).stop != "interrupted":
        assert time.monotonic() < deadline
        time.sleep(0.05)
    more = len(saved.breaks["step"]) + 3
    assert beamfrac.run(ENDLESS | {"stop": {"beams": more}}, "out").stop == "beams"
