"""Runs that the release of format 2 wrote."""

import shutil

import beamfrac
import h5py
import numpy as np
import pytest
from cluster_launch import ROOT, run
from cluster_records import assert_same_record, record


def resumed(tmp_path, name, source, ranks=1):
    """Its record as kept, as resumed in two starts, and as its release went on unbroken."""
    folder, unbroken = shutil.copytree(ROOT / "tests/format-2" / name, tmp_path / name), tmp_path
    shutil.move(folder / "unbroken.h5", unbroken / "run.h5")
    kept = record(folder)
    assert len(beamfrac.load(folder).steps["time"]) == len(kept["steps/time"])
    # This spells out that release's defaults.
    with h5py.File(folder / "run.h5") as file:
        (folder / "recorded.toml").write_text(file.attrs["input"])
    for steps in (len(kept["steps/time"]) + 3, 400):
        run(folder / source, folder, {"stop.steps": steps}, "--resume", ranks=ranks)
    return kept, record(folder), record(unbroken)


@pytest.mark.parametrize("source", ["input.toml", "recorded.toml"])
def test_a_confined_run_goes_on_as_its_release_did(tmp_path, source):
    kept, found, _ = resumed(tmp_path, "confined", source)
    assert_same_record(tmp_path / "confined", tmp_path)
    assert found["steps/beams"][-1] > kept["steps/beams"][-1] + 3


@pytest.mark.parametrize(("source", "ranks"), [("input.toml", 1), ("recorded.toml", 2)])
@pytest.mark.parametrize("name", ["viscous", "porous"])
def test_a_run_with_flow_keeps_its_steps_and_breaks_the_same_beams(tmp_path, name, source, ranks):
    kept, found, unbroken = resumed(tmp_path, name, source, ranks)
    count = len(kept["steps/time"])
    np.testing.assert_array_equal(found["steps/load"][:count], kept["steps/load"])
    np.testing.assert_array_equal(found["breaks/i"], unbroken["breaks/i"])
    assert len(found["breaks/i"]) > len(kept["breaks/i"])
    # That release took steps of first order.
    for column in ("time", "load", "volume", "injected"):
        assert found[f"steps/{column}"][-1] == pytest.approx(unbroken[f"steps/{column}"][-1], 0.02)
    placed = sum(found[f"steps/{column}"] for column in ("volume", "in_pores", "lost"))
    np.testing.assert_allclose(placed, found["steps/injected"], rtol=1e-8)
