"""No time step decides the answer: its error is controlled, and it hides no break."""

import beamfrac
import numpy as np
import pytest
import reference_transient as reference
from cluster_launch import run
from cluster_records import record
from scenes import Scene
from scipy.linalg import eigh

ROCK = """
model = "permeable"
lattice.size = 64
stress = { xx = "14 MPa", yy = "10 MPa" }
crack.length = 5

[rock]
young_modulus = "30 GPa"
poisson_ratio = 0.25
spacing = "1 m"
thickness = "10 m"
toughness = "1 MPa m^0.5"
permeability = "1 mD"
viscosity = "1 cP"
"""
FALL_OFF = f"""{ROCK}biot_coefficient = 0.7
biot_modulus = "15 GPa"
[flow]
[injection]
schedule = [[0, "2 L/min"], ["10 min", 0]]
[stop]
time = "12 h"
"""
NO_FIELDS = {"output.fields": "none"}


def grown(folder, text, settings):
    """The times in s, the loads in Pa, and the beams that each step broke."""
    (folder / "input.toml").write_text(text)
    run(folder / "input.toml", folder / "run", settings | NO_FIELDS, "--overwrite")
    found = beamfrac.load(folder / "run")
    steps, si = found.steps, found.si
    return steps["time"] * si["time"], steps["load"] * si["pressure"], steps["burst"]


def test_a_default_fall_off_has_its_converged_pressures(tmp_path):
    times, loads, _ = grown(tmp_path, FALL_OFF, {})
    found = np.interp([6 * 3600, 12 * 3600], times, loads)
    np.testing.assert_allclose(found, [6920, 1766], rtol=0.005)


def shut_crack(flow):
    """A crack too deep to open, with its well's pressure in closed form, mode by mode."""
    keys = {f"flow.{name}": value for name, value in ({"viscosity": 1e30} | flow).items()}
    keys |= {"flow.least_aperture": 0, "flow.storage": 0.5}
    deep, schedule = [[0, 1e3]], [[0, 1.0], [30, 0]]
    scene = Scene("permeable", (13, 12), xx=deep, yy=deep, schedule=schedule, more_keys=keys)
    lattice = scene.lattice()
    crack = lattice.mask(lattice.notch(3))
    settings = reference.Flow(schedule, lattice.notch(3), 1e30, 0, 0, porous=True, storage=0.5)
    medium = reference.Medium(lattice, settings, scene.stress(), crack, lattice.wet(crack, crack))
    darcy = medium.drop.T @ medium.drop.multiply(medium.permeability[:, None])
    rates, modes = eigh(darcy.toarray(), medium.capacity)

    def exact(times):
        since = np.maximum(times[:, None] - [0, 30], 0)[..., None]
        return -np.diff(np.exp(-rates * since), axis=1)[:, 0] @ -(
            (medium.well @ modes) ** 2 / rates
        )

    return scene, exact


def test_a_whole_fall_off_is_within_the_tolerance_of_its_closed_form(tmp_path):
    errors = []
    for tolerance in (0.1, 0.02, 0.002):
        scene, exact = shut_crack({"tolerance": tolerance, "shortest_step": 1e-6})
        settings = {"stop.time": 122, "stop.steps": 9999, **NO_FIELDS}
        job = run(scene.input(tmp_path), tmp_path / "run", settings, "--overwrite")
        assert "too long" not in job.stderr
        steps = record(tmp_path / "run")
        loads = steps["steps/load"]
        assert 1e-6 < loads[-1] / loads.max() < 1e-5
        errors.append(abs(loads / exact(steps["steps/time"]) - 1).max())
        assert errors[-1] < tolerance
    assert errors[2] < errors[1] / 5 and errors[1] < errors[0] / 2


def test_a_shortest_step_that_is_too_long_gets_a_warning(tmp_path):
    scene, _ = shut_crack({"shortest_step": 6})
    job = run(scene.input(tmp_path), tmp_path / "run", {"stop.time": 170})
    assert job.stderr.count("steps of `flow.shortest_step` are too long") == 1


@pytest.mark.parametrize(
    ("stepping", "dt", "start", "end"),
    [
        ("adaptive", "1 s", 100, 101),
        ("adaptive", "1 s", 33, 60),
        ("fixed", "7 min", 100, 101),
        ("fixed", "1 h", 61.5, 62.5),
    ],
)
def test_no_step_jumps_a_pulse(tmp_path, stepping, dt, start, end):
    pulse = f'[[0, "1 L/min"], ["{start} min", "60 L/min"], ["{end} min", "1 L/min"]]'
    settings = {"injection.schedule": pulse, "stop.time": "3 h"}
    times, loads, bursts = grown(tmp_path, ROCK, settings)
    first = bursts.argmax()
    expected = times[first], loads[first], bursts.sum()
    assert loads.max() == loads[first] == pytest.approx(21.5e6, rel=0.005)

    settings |= {"injection.stepping": stepping, "injection.dt": dt}
    times, loads, bursts = grown(tmp_path, ROCK, settings)
    first = bursts.argmax()
    assert (times[first], loads[first]) == pytest.approx(expected[:2], rel=1e-9)
    assert bursts.sum() == expected[2] and loads.max() == pytest.approx(expected[1], rel=0.01)
    if stepping == "fixed":
        quiet = times[:-1][bursts[:-1] == 0] / times[0]
        np.testing.assert_allclose(quiet, np.arange(1, len(quiet) + 1))
