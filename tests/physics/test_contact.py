"""Confined rock against a direct solve, on every backend, on several ranks and through restarts."""

import json
from functools import cache
from itertools import islice

import beamfrac
import numpy as np
import pytest
import reference_contact as reference
from cluster_launch import run
from cluster_records import assert_same_record, record
from scenes import Scene, grid_of_joints


@cache
def expected(scene):
    lattice, strength = scene.lattice(), scene.material()["strength"]
    rock = reference.Rock(
        lattice, scene.model, lattice.notch(3), scene.stress(), scene.storage, scene.joints
    )
    steps = reference.grow(rock, strength, scene.schedule, scene.end, scene.longest_step)
    return list(islice(steps, scene.steps))


SCENES = {
    "along": Scene(),
    "turning": Scene(xx=[[0, 2.0]], yy=[[0, 3.0]], boundary=("free", "free"), storage=0.3),
    "deep": Scene(xx=[[0, 500.0]], yy=[[0, 500.2]], boundary=("clamped", "free")),
    "layers": Scene(xx=[[0, 3.0], [8, 1.0], [17, 2.5]], yy=[[0, 2.5], [16, 1.5]], is_uneven=True),
    "loops": Scene(xx=[[0, 0.3]], yy=[[0, 0.2]], shape=0.4, steps=120, has_loose_pieces=True),
    "blocks": Scene(
        joints=grid_of_joints([6, 7, 11, 18, 21], [5, 9, 10, 15, 20]),
        xx=[[0, 1.2]],
        yy=[[0, 1.0]],
        has_loose_pieces=True,
    ),
    "shut-in": Scene(
        model="permeable",
        schedule=[[0, 28.0], [6, 0]],
        storage=0.5,
        longest_step=1,
        end=36,
        steps=99,
    ),
    "cycles": Scene(
        model="permeable",
        boundary=("free", "free"),
        schedule=[[0, 16.0], [3, 0], [8, 22.0], [11, 1.0]],
        joints=grid_of_joints([11, 18], [9, 15]),
        longest_step=0.75,
        end=25,
        steps=99,
        has_loose_pieces=True,
    ),
}
SOLVERS = {
    "green": {"solver.preconditioner": "green"},
    "green-never": {"solver.preconditioner": "green", "solver.bulk": "never"},
    "tree": {"solver.preconditioner": "tree"},
    "tree-always": {"solver.preconditioner": "tree", "solver.bulk": "always"},
    "tree-never": {"solver.preconditioner": "tree", "solver.bulk": "never"},
    "jacobi": {"solver.preconditioner": "jacobi"},
}


def settings(solver):
    return SOLVERS[solver] | ({"output.fields": "none"} if "never" in solver else {})


def applies(name, solver):
    return not (solver == "green-never" and SCENES[name].is_uneven)


def assert_as_expected(scene, folder):
    found, steps = beamfrac.load(folder), expected(scene)
    beams = zip(*(found.breaks[name] for name in ("step", "orientation", "i", "j")), strict=True)
    broken = [(number, *beam) for number, step in enumerate(steps, 1) for beam in step.burst]
    assert [beam for beam in beams if beam[0]] == broken
    # Where a loose piece rests is arbitrary, and so are the contacts that hold it.
    for name in ("time", "load", "volume", *(() if scene.has_loose_pieces else ("closed",))):
        values = [getattr(step, name) for step in steps]
        np.testing.assert_allclose(found.steps[name], values, rtol=2e-6, atol=1e-8, err_msg=name)
    if found.field_steps():
        np.testing.assert_allclose(
            found.field("force"), steps[-1].force, atol=2e-6 * steps[-1].load + 1e-6
        )
    return found


@pytest.mark.parametrize(
    ("name", "solver"),
    [(name, solver) for name in SCENES for solver in SOLVERS if applies(name, solver)],
)
def test_every_backend_gives_the_direct_solve(tmp_path, name, solver):
    run(SCENES[name].input(tmp_path), tmp_path / "run", settings(solver))
    found = assert_as_expected(SCENES[name], tmp_path / "run")
    assert found.breaks["step"].any()
    if solver != "jacobi" and not SCENES[name].is_uneven:
        assert found.steps["iterations"].sum() <= len(found.steps["iterations"])


@pytest.mark.parametrize("seed", range(4))
def test_random_joints_and_stresses(tmp_path, seed):
    generator = np.random.default_rng(seed)
    joints = [
        (o, i, j)
        for o in (0, 1)
        for i in range(4, 13)
        for j in range(4, 11)
        if generator.random() < 0.5
    ]
    xx, yy = ([[0, stress]] for stress in generator.uniform(0, 2, 2))
    scene = Scene(
        size=(18, 16), joints=joints, xx=xx, yy=yy, steps=12, has_loose_pieces=True, seed=seed
    )
    for solver in ("green", "tree"):
        run(scene.input(tmp_path), tmp_path / solver, settings(solver))
        assert_as_expected(scene, tmp_path / solver)


@pytest.mark.parametrize("solver", ["green", "tree"])
def test_a_block_that_the_flow_pushes_leans_on_its_neighbours(tmp_path, solver):
    joints = grid_of_joints([5, 9], [14, 17]) + grid_of_joints([19, 21, 23], [4, 8])
    scene = Scene(
        model="permeable",
        joints=joints,
        xx=[[0, 0.01]],
        yy=[[0, 0.02]],
        schedule=[[0, 9.0]],
        steps=10,
        has_loose_pieces=True,
    )
    run(scene.input(tmp_path), tmp_path / "run", settings(solver))
    assert_as_expected(scene, tmp_path / "run")


def test_the_volume_is_the_sum_of_the_apertures(tmp_path):
    run(SCENES["layers"].input(tmp_path), tmp_path / "run", {})
    found = beamfrac.load(tmp_path / "run")
    apertures = found.field("aperture")
    assert apertures.sum() == pytest.approx(found.steps["volume"][-1], rel=1e-8)
    assert np.count_nonzero(apertures) == found.steps["beams"][-1] - found.steps["closed"][-1]
    assert found.field("crack/aperture").sum() == pytest.approx(apertures.sum())


def test_a_shut_crack_leaves_the_stress_as_it_was(tmp_path):
    scene = SCENES["shut-in"]
    run(scene.input(tmp_path), tmp_path / "run", {"stop.time": 200, "stop.steps": 999})
    found = beamfrac.load(tmp_path / "run")
    assert found.steps["closed"][-1] == found.steps["beams"][-1] > 5
    np.testing.assert_allclose(found.field("stress") - [-3, -2, 0], 0, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "solver", "ranks"),
    [
        ("loops", "green", 3),
        ("layers", "tree", 2),
        ("cycles", "green-never", 4),
        ("blocks", "jacobi", 2),
    ],
)
def test_more_ranks_break_the_same_beams(tmp_path, name, solver, ranks):
    run(SCENES[name].input(tmp_path), tmp_path / "run", settings(solver), ranks=ranks)
    assert_as_expected(SCENES[name], tmp_path / "run")


@pytest.mark.parametrize("name", ["loops", "blocks", "cycles"])
def test_a_run_in_pieces_is_the_unbroken_run(tmp_path, name):
    source = SCENES[name].input(tmp_path)
    run(source, tmp_path / "whole", {})
    steps = len(record(tmp_path / "whole")["steps/time"])
    for index, limit in enumerate([*range(1, steps, max(1, steps // 7)), SCENES[name].steps]):
        solver = ["tree", "green"][index % 2]
        run(source, tmp_path / "pieces", settings(solver) | {"stop.steps": limit}, "--resume")
    assert_as_expected(SCENES[name], tmp_path / "pieces")
    whole, pieces = (record(tmp_path / each)["steps/closed"] for each in ("whole", "pieces"))
    np.testing.assert_array_equal(pieces, whole)


def test_a_time_limit_between_contacts_changes_nothing(tmp_path):
    source = SCENES["shut-in"].input(tmp_path)
    limits = [0.07, 2.31, 6.0, 6.42, 7.3, 36]
    for limit in limits:
        run(source, tmp_path / "run", {"stop.time": limit}, "--resume")
    found, steps = beamfrac.load(tmp_path / "run").steps, expected(SCENES["shut-in"])
    is_kept = ~np.isin(found["time"], [0.07, 2.31, 6.42, 7.3])
    np.testing.assert_allclose(
        found["load"][is_kept], [step.load for step in steps], rtol=1e-7, atol=1e-9
    )


def test_a_crack_over_many_tiles_is_the_same_in_the_tree(tmp_path):
    joints = grid_of_joints([60, 66, 67, 90], [50, 63, 80])
    scene = Scene(
        size=(150, 140), joints=joints, xx=[[0, 0.32]], yy=[[0, 0.3]], shape=0.6, steps=400
    )
    source = scene.input(tmp_path)
    run(source, tmp_path / "green", settings("green"))
    run(source, tmp_path / "tree", settings("tree"), ranks=2)
    assert_same_record(tmp_path / "tree", tmp_path / "green")


@pytest.mark.parametrize("stepping", ["fixed", "adaptive"])
def test_a_step_of_given_length_passes_changes_of_rate_and_contact(tmp_path, stepping):
    source = SCENES["shut-in"].input(tmp_path)
    tough = {"strength.distribution": "constant", "strength.mean": 1e3, "stop.time": 7.7}
    tough["injection.schedule"] = "[[0.5, 28], [2.2, 40], [6, 0]]"
    run(source, tmp_path / "events", tough)
    run(source, tmp_path / "steps", tough | {"injection.stepping": stepping, "injection.dt": 1.7})
    events, steps = (record(tmp_path / name) for name in ("events", "steps"))
    assert steps["steps/time"][0] == pytest.approx(1.7) and steps["steps/time"][-1] == 7.7
    assert steps["steps/load"][-1] == pytest.approx(events["steps/load"][-1], rel=1e-9)


@pytest.mark.parametrize("model", ["impermeable", "permeable"])
def test_joints_without_a_stress_are_the_same_on_every_backend(tmp_path, model):
    blocks = grid_of_joints([11, 18], [9, 15])
    source = tmp_path / "input.toml"
    if model == "permeable":
        source.write_text(f'model = "{model}"\nlattice.size = 29\ncrack.dry = {json.dumps(blocks)}')
        assert "enclose a block" in run(source, tmp_path / "blocks", {}, status=2).stderr
        blocks.remove((1, 14, 15))
    joints = json.dumps(blocks + [(1, i, 12) for i in range(18, 24)])
    source.write_text(f'model = "{model}"\nlattice.size = [29, 26]\ncrack.dry = {joints}\n')
    for solver in ("jacobi", "green-never", "tree"):
        run(source, tmp_path / solver, settings(solver))
        first, own = (record(tmp_path / name) for name in ("jacobi", solver))
        np.testing.assert_array_equal(own["breaks/i"], first["breaks/i"])
        np.testing.assert_allclose(own["steps/volume"], first["steps/volume"], rtol=1e-6)
    assert first["steps/beams"][-1] > first["steps/beams"][0] + 3
