"""VTK's reader, which ParaView also uses, puts the fields and the crack in the same place."""

import numpy as np
import pytest
from beamfrac._series import midpoints
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader


@pytest.fixture
def frames(permeable):
    reader = vtkXdmfReader()
    reader.SetFileName(str(permeable.path / "run.xdmf"))
    reader.UpdateInformation()
    steps = reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS())
    assert list(steps) == permeable.field_steps()
    assert len(steps) > 2

    def read():
        for step in steps:
            reader.UpdateTimeStep(step)
            blocks = reader.GetOutputDataObject(0)
            yield int(step), blocks.GetBlock(0), blocks.GetBlock(1)

    return read()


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
