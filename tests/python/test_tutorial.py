"""The tutorial, from its `pip install` on, in a new home folder."""

import os
import re
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import pytest
from beamfrac._run import parse_input
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]


def link_installed(requirements, folder):
    """Links these packages and those that they need, and no others, so pip need not fetch them."""
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            package = distribution(requirement.name)
            for name in {file.parts[0] for file in package.files or []} - {"..", "__pycache__"}:
                if not (folder / name).is_symlink():
                    (folder / name).symlink_to(package.locate_file(name))
            link_installed(package.requires or [], folder)


def test_the_tutorial_prints_what_it_says(tmp_path):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    install, *later = (text for kind, text in blocks if kind == "sh")
    (tmp_path / "tutorial.py").write_text(
        "".join(text for kind, text in blocks if kind == "python")
    )
    # Only `~` moves, so Cargo and pip keep their settings and caches.
    script = "".join([install, "python ~/tutorial.py\n", *later]).replace("~", str(tmp_path))
    folders = (folder for folder in os.get_exec_path() if not Path(folder, "beamfrac").exists())
    environment = {name: value for name, value in os.environ.items() if name != "BEAMFRAC"}
    borrowed = tmp_path / "borrowed"
    borrowed.mkdir()
    project = parse_input((ROOT / "pyproject.toml").read_text())["project"]
    link_installed(project["dependencies"], borrowed)
    (borrowed / "python3").symlink_to(sys.executable)
    environment |= {"PATH": os.pathsep.join([str(borrowed), *folders]), "PYTHONPATH": str(borrowed)}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    [printed] = (text for kind, text in blocks if kind == "text")
    assert printed in done.stdout
    for name in ("crack.png", "runs/microcracks/analysis/sizes.png"):
        assert (tmp_path / "cracks" / name).stat().st_size > 10_000


def test_the_source_archive_has_what_the_build_reads():
    """scripts/check-install.sh installs such an archive, which takes minutes."""
    lines = [line.split() for line in (ROOT / "MANIFEST.in").read_text().splitlines()]
    listed = {name for command, *names in lines if command != "#" for name in names}
    assert all((ROOT / name).exists() for name in listed)
    needed = {"Cargo.toml", "Cargo.lock", "build.rs", "src", "inputs", "scripts/tools/setup.sh"}
    assert needed <= listed


@pytest.mark.parametrize(("value", "status"), [("0", 0), ("No", 0), ("1", 1), ("maybe", 2)])
def test_the_switch_for_installing_is_understood_or_refused(value, status):
    script = 'source "$0"; have() { :; }; sudo() { :; }; may_install'
    command = ["bash", "-c", script, ROOT / "scripts/tools/setup.sh"]
    environment = os.environ | {"BEAMFRAC_NO_INSTALL": value}
    assert subprocess.run(command, env=environment, check=False).returncode == status


def test_both_installs_give_the_same_package():
    whole, alone = (
        parse_input((ROOT / folder / "pyproject.toml").read_text())["project"]
        for folder in (".", "scripts")
    )
    del alone["optional-dependencies"]
    assert whole == alone
    assert whole["version"] == parse_input((ROOT / "Cargo.toml").read_text())["package"]["version"]
