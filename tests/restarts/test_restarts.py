"""A run in several starts, on changing ranks, equals an unbroken one."""

import h5py
import pytest
from cluster_launch import DISORDERED, FRACTAL, PERMEABLE, run
from cluster_records import assert_same_run, contents_of, files_in, record, steps_in

SMALL = {"lattice.size": "[38, 41]", "stop.steps": 60, "output.fields": 7}
DISORDER = {"strength.distribution": "weibull", "strength.shape": 2}
WEAKEST = {**DISORDER, "growth.rule": "weakest"}
CASES = {
    "random": (FRACTAL, {"growth.eta": 1}),
    "overstressed-fixed": (DISORDERED, {"injection.dt": 0.05}),
    "overstressed-adaptive": (DISORDERED, {"injection.stepping": "adaptive", "injection.dt": 0.1}),
    "weakest-event": (DISORDERED, {"injection.stepping": "event", "growth.rule": "weakest"}),
    "permeable-adaptive": (PERMEABLE, {"stop.steps": 200, "output.fields": 3}),
    "permeable-event": (PERMEABLE, {"injection.stepping": "event"}),
    "tension": (
        FRACTAL,
        {**WEAKEST, "model": "tension", "lattice.boundary": '["free", "clamped"]'}
        | {"growth.candidates": "all", "crack.length": 0},
    ),
    "laplacian": (FRACTAL, {"model": "laplacian", "growth.eta": 1}),
    "uneven-stiffness": (FRACTAL, {"stiffness.distribution": "lognormal", "stiffness.sigma": 0.3}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_run_extended_on_other_ranks_equals_an_unbroken_one(tmp_path, case):
    source, settings = CASES[case]
    settings = SMALL | settings
    whole, parts = tmp_path / "whole", tmp_path / "parts"
    run(source, whole, settings)
    total = steps_in(whole)
    assert total >= 12
    assert len(list(whole.glob("fields/*.h5"))) >= 2

    limits = [total // 3, 2 * total // 3]
    for limit, ranks in zip(limits, [2, 3], strict=True):
        run(source, parts, settings | {"stop.steps": limit}, "--resume", ranks=ranks)
        assert (record(parts)["@stop"], steps_in(parts)) == ("steps", limit)
    run(source, parts, settings, "--resume")

    assert record(parts)["profile@steps"] == total - limits[-1]
    # Each start that met its limit also wrote its last fields.
    assert_same_run(parts, whole, extra=[f"fields/{limit:08}.h5" for limit in limits])


def test_the_solver_and_the_output_may_change_between_starts(tmp_path):
    whole, parts = tmp_path / "whole", tmp_path / "parts"
    settings = {"lattice.size": 24, "stop.beams": 20}
    first = {"stop.beams": 9, "solver.preconditioner": "jacobi", "solver.tolerance": 1e-11}
    run(FRACTAL, whole, settings)
    run(FRACTAL, parts, settings | first | {"output.fields": "none"})
    run(FRACTAL, parts, settings, "--resume")
    assert_same_run(parts, whole)


def test_resuming_a_finished_run_changes_nothing(tmp_path):
    run(FRACTAL, tmp_path, SMALL)
    before = contents_of(tmp_path)
    run(FRACTAL, tmp_path, SMALL, "--resume", ranks=2)
    assert contents_of(tmp_path) == before


def test_a_finished_run_can_be_given_its_last_fields(tmp_path):
    whole, parts = tmp_path / "whole", tmp_path / "parts"
    run(FRACTAL, whole, SMALL | {"output.fields": "last"})
    run(FRACTAL, parts, SMALL | {"output.fields": "none"})
    assert files_in(parts) == ["run.h5"]
    run(FRACTAL, parts, SMALL | {"output.fields": "last"}, "--resume")
    assert_same_run(parts, whole)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("seed", 2),
        ("lattice.size", 40),
        ("lattice.boundary", "free"),
        ("beams.b", 0.002),
        ("crack.length", 2),
        ("growth.rule", "weakest"),
        ("injection.rate", 0.06),
        ("strength.exponent", -0.5),
    ],
)
def test_a_change_that_would_alter_the_crack_is_refused_by_its_key(tmp_path, key, value):
    settings = SMALL | {"stop.steps": 3}
    run(DISORDERED, tmp_path, settings)
    before = contents_of(tmp_path)
    refusal = run(DISORDERED, tmp_path, settings | {key: value}, "--resume", status=2)
    assert f"`{key}`" in refusal.stderr
    assert contents_of(tmp_path) == before


def test_a_folder_with_a_run_needs_resume_or_overwrite(tmp_path):
    run(FRACTAL, tmp_path, SMALL)
    before = contents_of(tmp_path)
    refusal = run(FRACTAL, tmp_path, SMALL, status=2, ranks=2)
    assert refusal.stderr.count("--resume") == 1
    assert contents_of(tmp_path) == before
    run(FRACTAL, tmp_path, SMALL | {"stop.steps": 2, "output.fields": "none"}, "--overwrite")
    assert (files_in(tmp_path), steps_in(tmp_path)) == (["run.h5"], 2)


def test_a_notebook_that_holds_the_record_open_disturbs_nothing(tmp_path):
    whole, parts = tmp_path / "whole", tmp_path / "parts"
    settings = SMALL | {"output.checkpoint_seconds": 1e-3, "output.fields": "none"}
    run(FRACTAL, whole, settings)
    run(FRACTAL, parts, settings | {"stop.steps": 20})
    with h5py.File(parts / "run.h5") as notebook:
        run(FRACTAL, parts, settings, "--resume", ranks=2)
        # The notebook keeps the version that it opened.
        assert notebook["steps/load"][()] == pytest.approx(record(whole)["steps/load"][:20])
    assert_same_run(parts, whole)
