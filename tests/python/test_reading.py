"""Loading and exporting, and what the commands say about runs that cannot be read."""

import shutil
from pathlib import Path

import beamfrac
import h5py
import numpy as np
import pytest
from beamfrac._commands import analyse, animate, draw, export
from beamfrac._run import FORMAT_VERSION

COMMANDS = [analyse, animate, draw, export]


@pytest.fixture
def copy(permeable, tmp_path):
    return shutil.copytree(permeable.path, tmp_path / "copy")


def test_no_file_stays_open(permeable):
    run = beamfrac.load(permeable.path / "run.h5")
    assert run.size == (40, 28)
    assert run.field("pressure").max() == pytest.approx(run.steps["load"][-1])
    assert h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE) == 0


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_run_loads_while_h5py_has_its_files_open(permeable, copy, mode):
    with h5py.File(copy / "run.h5", mode) as record, h5py.File(max(copy.glob("fields/*")), mode):
        run = beamfrac.load(copy)
        assert np.array_equal(run.steps["load"], record["steps/load"])
        assert np.array_equal(run.field("pressure"), permeable.field("pressure"))


def test_folder_loads_in_the_order_of_its_numbers(permeable, tmp_path):
    for name in ("seed-10", "seed-2"):
        shutil.copytree(permeable.path, tmp_path / name)
    runs = beamfrac.load_all(tmp_path, tmp_path / "seed-2")
    assert [run.path.name for run in runs] == ["seed-2", "seed-10"]
    assert export.main([str(tmp_path), "--out", str(tmp_path / "tables")]) == 0
    assert (tmp_path / "tables/seed-10/steps.csv").exists()


def test_fields_beyond_the_checkpoint_are_ignored(permeable, copy):
    for name in ("00999999.h5", "00000002.h5.partial"):
        (copy / "fields" / name).touch()
    assert beamfrac.load(copy).field_steps() == permeable.field_steps()


def test_export_keeps_every_digit_and_the_programs_si_values(permeable, tmp_path):
    steps, breaks = (
        np.genfromtxt(path, delimiter=",", names=True)
        for path in beamfrac.export(permeable, tmp_path)
    )
    assert np.array_equal(steps["load"], permeable.steps["load"])
    assert np.array_equal(breaks["j"], permeable.breaks["j"])
    assert breaks["time"][-1] == steps["time"][-1]
    with h5py.File(permeable.path / "run.h5") as file:
        for column in ("time_s", "load_Pa", "radius_m", "volume_m3"):
            assert np.array_equal(steps[column], file["si"][column.split("_")[0]])
        assert np.array_equal(steps["leak_off_m3_per_s"], file["si/leak_off"])


def test_exported_pressure_rises_between_breaks_and_drops_at_them(permeable, tmp_path, capsys):
    assert export.main([str(permeable.path), "--out", str(tmp_path)]) == 0
    assert str(tmp_path / "load.csv") in capsys.readouterr().out
    table = np.genfromtxt(tmp_path / "load.csv", delimiter=",", names=True)
    steps = permeable.steps
    time, load = (table[name].reshape(len(steps["time"]), -1) for name in ("time", "load"))
    assert (time[0, 0], load[0, 0]) == (0, 0)
    assert time[:, -1] == pytest.approx(steps["time"], rel=1e-12)
    assert load[:, -1] == pytest.approx(steps["load"], rel=1e-12)
    # A break keeps the volume, which the larger crack holds at a lower pressure.
    unit_volume = steps["volume"] / steps["load"]
    assert load[1:, 0] == pytest.approx(steps["volume"][:-1] / unit_volume[1:], rel=1e-12)
    assert np.all(load[1:, 0] < load[:-1, -1])
    assert np.array_equal(table["load_Pa"], table["load"] * permeable.si["pressure"])
    assert np.array_equal(table["time"][np.diff(table["step"], append=0) != 0], time[:, -1])


@pytest.mark.parametrize("kind", [str, Path])
def test_functions_take_a_path_for_a_run(kind, permeable, tmp_path):
    path = kind(permeable.path)
    assert beamfrac.draw(path).get_suptitle() == beamfrac.draw(permeable).get_suptitle()
    value = beamfrac.dimension(permeable).value
    assert beamfrac.dimension(path).value == beamfrac.dimension([path]).value == value
    by_path, by_run = (beamfrac.export(run, tmp_path)[0].read_bytes() for run in (path, permeable))
    assert by_path == by_run


@pytest.mark.parametrize("command", COMMANDS)
def test_unreadable_runs_are_refused(command, copy, refused):
    assert "check the path" in refused(command, copy / "absent")
    assert "--help" in refused(command, copy, "--no-such-option")
    record = copy / "run.h5"
    with h5py.File(record, "r+") as file:
        del file["steps/load"]
    assert "damaged" in refused(command, copy)
    with h5py.File(record, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    assert "newer" in refused(command, copy)
    record.write_bytes(record.read_bytes()[:2000])
    assert "damaged" in refused(command, copy)


def test_bad_requests_are_refused(copy, refused):
    assert "name one inside it" in refused(draw, copy.parent)
    assert "nearest" in refused(draw, copy, "--step", 999)
    assert ".png" in refused(draw, copy, "--out", copy / "run.doc")
    assert ".gif" in refused(animate, copy, "--out", copy / "run.avi")
    assert "whole number" in refused(animate, copy, "--frames", 0)
    assert "must rise" in refused(analyse, copy, "--beams", 30, 20)
    max((copy / "fields").iterdir()).write_text("not HDF5")
    assert "damaged" in refused(draw, copy)
