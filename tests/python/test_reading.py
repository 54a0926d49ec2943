"""Loading and exporting, and what the commands say about runs that cannot be read."""

import shutil

import beamfrac
import h5py
import numpy as np
import pytest
from beamfrac._commands import analyse, animate, draw, export

COMMANDS = [analyse, animate, draw, export]


@pytest.fixture
def copy(permeable, tmp_path):
    return shutil.copytree(permeable.path, tmp_path / "copy")


def test_no_file_stays_open(permeable):
    run = beamfrac.load(permeable.path / "run.h5")
    assert run.size == (40, 28)
    assert run.field("pressure").max() == pytest.approx(run.steps["load"][-1])
    assert h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE) == 0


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


@pytest.mark.parametrize("command", COMMANDS)
def test_unreadable_runs_are_refused(command, copy, refused):
    assert "check the path" in refused(command, copy / "absent")
    assert "--help" in refused(command, copy, "--no-such-option")
    record = copy / "run.h5"
    with h5py.File(record, "r+") as file:
        del file["steps/load"]
    assert "damaged" in refused(command, copy)
    with h5py.File(record, "r+") as file:
        file.attrs["format_version"] = 2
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
