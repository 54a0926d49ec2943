"""Reads and compares run folders with h5py alone, as a user's notebook would."""

import xml.etree.ElementTree as ElementTree

import h5py
import numpy as np
from cluster_launch import run

EXACT = [f"breaks/{name}" for name in ("orientation", "i", "j", "step")]
EXACT += ["steps/beams", "steps/burst"]
# Sums are taken in another order on other ranks, and solves stop at a residual of 1e-9.
ROUNDED = [f"steps/{name}" for name in ("time", "load", "radius", "volume", "leak_off")]
TOLERANCE = 1e-7


def read(path):
    """Every dataset, and every attribute as `group@name`."""
    with h5py.File(path) as file:
        contents = {f"@{key}": value for key, value in file.attrs.items()}

        def add(name, item):
            contents.update({f"{name}@{key}": value for key, value in item.attrs.items()})
            if isinstance(item, h5py.Dataset):
                contents[name] = item[()]

        file.visititems(add)
    return contents


def record(folder):
    return read(folder / "run.h5")


def steps_in(folder):
    if not (folder / "run.h5").exists():
        return 0
    with h5py.File(folder / "run.h5") as file:
        return len(file["steps/time"])


def files_in(folder):
    """The names of a run's files, without the lock and SLURM's logs."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    names = (str(path.relative_to(folder)) for path in paths)
    return sorted(name for name in names if not name.startswith((".", "slurm")))


def contents_of(folder):
    return {name: (folder / name).read_bytes() for name in files_in(folder)}


def assert_files_are_whole(folder):
    for path in folder.rglob("*.h5"):
        read(path)
    for path in folder.rglob("*.xdmf"):
        ElementTree.parse(path)
    saved = record(folder)
    assert len({len(saved[name]) for name in saved if name.startswith("steps/")}) == 1
    assert np.count_nonzero(saved["breaks/step"]) == saved["steps/burst"].sum()


def assert_same_record(folder, reference):
    found, expected = record(folder), record(reference)
    assert found["@stop"] == expected["@stop"]
    for name in EXACT:
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)
    for name in ROUNDED:
        np.testing.assert_allclose(found[name], expected[name], rtol=TOLERANCE, err_msg=name)


def assert_same_run(folder, reference, extra=()):
    """The same record, the same files but for `extra`, and the same values in them."""
    assert_same_record(folder, reference)
    assert files_in(folder) == sorted({*files_in(reference), *extra})
    for name in files_in(reference):
        if name.endswith(".h5") and name != "run.h5":
            found, expected = read(folder / name), read(reference / name)
            assert found.keys() == expected.keys()
            for key, values in expected.items():
                if np.asarray(values).dtype.kind in "fiu":
                    margin = 10 * TOLERANCE * np.abs(values).max()
                    assert np.abs(found[key] - values).max() <= margin, f"{name}: {key}"
    if (folder / "run.xdmf").exists():
        items = ElementTree.parse(folder / "run.xdmf").iter("DataItem")
        indexed = {(item.text or "").strip().split(":")[0] for item in items}
        fields = {name for name in files_in(folder) if name.startswith("fields/")}
        assert {name for name in indexed if name.startswith("fields/")} == fields


def assert_resumes(source, folder, settings, ranks=1):
    """Continues a run a little beyond its record, and compares it with an unbroken one."""
    settings = {**settings, "stop.steps": steps_in(folder) + 10, "output.checkpoint_seconds": 60}
    reference = folder.with_name(f"{folder.name}-unbroken")
    run(source, folder, settings, "--resume", ranks=ranks)
    run(source, reference, settings)
    assert_same_run(folder, reference)
