"""The result depends neither on the number of ranks nor on the way that messages travel."""

import pytest
from cluster_launch import DISORDERED, FRACTAL, PERMEABLE, run
from cluster_records import assert_same_run, record

# 70 rows leave uneven strips, and some of a single row.
CASES = {
    "fractal": (FRACTAL, {"lattice.size": [50, 70], "crack.length": 40, "stop.steps": 12}),
    "disordered": (DISORDERED, {"lattice.size": [50, 70], "stop.steps": 6}),
    "permeable": (
        PERMEABLE,
        {"lattice.size": [50, 70], "stop.steps": 6, "injection.stepping": "event"},
    ),
}
TREE = {"lattice.size": [200, 130], "solver.preconditioner": "tree", "stop.beams": 40}
TCP = {"OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}


@pytest.mark.parametrize(
    ("case", "ranks", "environment"),
    [
        pytest.param("fractal", 16, {}, id="fractal-16"),
        pytest.param("disordered", 16, {}, id="disordered-16"),
        pytest.param("permeable", 64, {}, id="permeable-64"),
        *(pytest.param(case, 4, TCP, id=f"{case}-4-tcp") for case in CASES),
    ],
)
def test_records_and_fields_equal_those_of_one_rank(tmp_path, case, ranks, environment):
    source, settings = CASES[case]
    run(source, tmp_path / "one", settings)
    run(source, tmp_path / "many", settings, ranks=ranks, environment=environment)
    assert record(tmp_path / "many")["@ranks"] == ranks
    assert_same_run(tmp_path / "many", tmp_path / "one")


@pytest.mark.parametrize(
    ("source", "settings"), [*CASES.values(), (FRACTAL, TREE)], ids=[*CASES, "tree"]
)
def test_ranks_with_a_core_each_give_the_run_of_one(tmp_path, all_cores, source, settings):
    """These wait in MPI's blocking calls. Ranks that share a core, as in other tests, do not."""
    ranks = min(max(len(all_cores), 2), 3)
    run(source, tmp_path / "one", settings)
    run(source, tmp_path / "many", settings, ranks=ranks)
    assert_same_run(tmp_path / "many", tmp_path / "one")
