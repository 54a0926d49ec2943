"""The readers of VTK, ParaView and meshio find the fields and the crack, in the same place."""

import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import beamfrac
import meshio
import numpy as np
import pytest
from beamfrac._shape import midpoints
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

HERE = Path(__file__).parent
# Debian's python3-paraview installs into this one.
SYSTEM_PYTHON = "/usr/bin/python3"


def series(index):
    """Each step of an index with its grid, as VTK reads them."""
    reader = vtkXdmfReader()
    reader.SetFileName(str(index))
    reader.UpdateInformation()
    for step in reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()):
        reader.UpdateTimeStep(step)
        grid = reader.GetOutputDataObject(0).NewInstance()
        grid.DeepCopy(reader.GetOutputDataObject(0))
        yield int(step), grid


@pytest.fixture
def frames(permeable):
    lattices, cracks = (dict(series(permeable.path / name)) for name in ("run.xdmf", "crack.xdmf"))
    assert list(lattices) == list(cracks) == permeable.field_steps()
    assert len(lattices) > 2
    return [(step, lattices[step], cracks[step]) for step in lattices]


def test_crack_lies_where_the_pressure_is_the_load(permeable, frames):
    for step, lattice, crack in frames:
        probe = vtkProbeFilter()
        probe.SetInputData(crack)
        probe.SetSourceData(lattice)
        probe.Update()
        pressure = vtk_to_numpy(probe.GetOutput().GetPointData().GetArray("pressure"))
        assert len(pressure) == 2 * permeable.steps["beams"][step - 1]
        assert pressure == pytest.approx(permeable.steps["load"][step - 1], rel=1e-7)


def test_crack_crosses_the_recorded_beams_which_have_opened(permeable, frames):
    for step, lattice, crack in frames:
        solved = permeable.breaks["step"] < step
        centres = vtk_to_numpy(crack.GetPoints().GetData()).reshape(-1, 2, 3).mean(axis=1)
        assert np.array_equal(centres[:, :2], midpoints(permeable)[solved])
        steps = vtk_to_numpy(crack.GetCellData().GetArray("step"))
        assert np.array_equal(steps, permeable.breaks["step"][solved])

        # The notch is a vertical beam, and no neighbour of it above or below opens as far.
        x, y, _ = centres[0]
        sites = [lattice.FindPoint((x, y + offset, 0)) for offset in (-1.5, -0.5, 0.5, 1.5)]
        rises = vtk_to_numpy(lattice.GetPointData().GetArray("displacement"))[sites, 1]
        assert np.argmax(np.diff(rises)) == 1


def test_crack_starts_at_the_first_step_that_solved_one(grow):
    run = grow("microcracks", "lattice.size=12", "stop.steps=3", "output.fields=1")
    assert list(dict(series(run.path / "run.xdmf"))) == [1, 2, 3]
    cracks = {step: grid.GetNumberOfCells() for step, grid in series(run.path / "crack.xdmf")}
    assert cracks == {2: 1, 3: 2}


def assert_meshio_reads(run):
    with meshio.xdmf.TimeSeriesReader(run.path / "run.xdmf") as reader:
        points, (cells,) = reader.read_points_cells()
        assert cells.type == "quad"
        assert points.reshape(-1, 2)[cells.data[2, 1]].tolist() == [[1, 2], [2, 2], [2, 3], [1, 3]]
        frames = [reader.read_data(frame) for frame in range(reader.num_steps)]
    assert [step for step, *_ in frames] == run.field_steps()
    for step, by_site, by_cell in frames:
        fields = by_site | {name: values for name, (values,) in by_cell.items()}
        assert fields
        for name, values in fields.items():
            assert np.array_equal(values, run.field(name, int(step)))


def test_meshio_reads_every_frame(permeable):
    assert_meshio_reads(permeable)


@pytest.mark.parametrize("name", ["run.xdmf", "crack.xdmf"])
def test_every_step_is_the_same_single_mesh_as_visit_needs(name, permeable):
    """VisIt takes a mesh's name and variables from the first grid, and any others for its parts."""
    (collection,) = ElementTree.parse(permeable.path / name).find("Domain")
    forms = {
        (grid.get("GridType"), grid.get("Name"), *(a.get("Name") for a in grid.iter("Attribute")))
        for grid in collection
    }
    assert [form[0] for form in forms] == ["Uniform"]


def test_all_readers_of_paraview_can_colour_by_a_field(permeable):
    if subprocess.run([SYSTEM_PYTHON, "-c", "import paraview"], capture_output=True).returncode:
        pytest.skip("needs Debian's python3-paraview")
    command = [SYSTEM_PYTHON, HERE / "paraview_readers.py", permeable.path / "run.xdmf", "pressure"]
    nx, ny = permeable.size
    expected = {
        "times": permeable.field_steps(),
        "bounds": [0, nx - 1, 0, ny - 1, 0, 0],
        "range": pytest.approx([0, permeable.steps["load"][-1]], rel=1e-7),
        "partial": False,
    }
    assert json.loads(subprocess.check_output(command)) == [expected] * 3


def test_released_runs_get_both_indices_when_they_go_on(binary, tmp_path):
    for released in beamfrac.load_all(HERE.parent / "format-1"):
        folder = shutil.copytree(released.path, tmp_path / released.path.name)
        more = [f"--set=stop.steps={len(released.steps['time']) + 2}", "--set=output.fields=last"]
        command = [binary, "run", "input.toml", "--out=.", "--resume", *more]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        run = beamfrac.load(folder)
        assert set(run.field_steps()) > set(released.field_steps())
        assert_meshio_reads(run)
        cracks = ElementTree.parse(folder / "crack.xdmf").iter("Time")
        assert [int(time.get("Value")) for time in cracks] == run.field_steps()
