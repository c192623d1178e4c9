"""The script that builds .venv, and the environment that it has built."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

PREFIX = Path(sys.prefix)
wheel_platform = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="there is no wheel"
)
built_here = pytest.mark.skipif(
    not list(PREFIX.glob("lib/*/site-packages/find_the_compiler.pth")),
    reason="this environment was not built by make from conda-forge",
)


@pytest.fixture
def set_up(tmp_path):
    """Runs a copy of the script, with a conda tool that notes its arguments and then fails."""
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    shutil.copy(ROOT / "environment.yml", tmp_path)
    tool = tmp_path / "micromamba"
    tool.write_text(f'#!/bin/sh\nprintf "%s\\n" "$@" > {tmp_path}/asked\nexit 1\n')
    tool.chmod(0o755)

    def set_up(*arguments, **environment):
        command = [sys.executable, tmp_path / "scripts" / "environment.py", *arguments]
        path = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
        environment = os.environ | path | environment
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    return set_up


@wheel_platform
@pytest.mark.parametrize(
    ("setting", "message"),
    [({"PYTHON": "false"}, "no Python 3.12"), ({"CC": "no-such-cc"}, "C compiler")],
)
def test_it_falls_back_on_the_wheel_and_says_what_that_lacks(set_up, setting, message):
    done = set_up(**setting)
    assert done.returncode == 1
    assert "Falling back" in done.stdout
    assert message in done.stderr


def test_another_build_is_the_same_list_with_changes(set_up, tmp_path):
    done = set_up("--source=conda-forge", "--add=fenics-dolfinx 0.10.*", "--remove=mpich")
    assert (done.returncode, "Falling back" in done.stdout) == (1, False)
    asked = (tmp_path / "asked").read_text().splitlines()
    assert [spec for spec in asked if "fenics" in spec] == ["fenics-dolfinx 0.10.*"]
    assert "petsc * real_*" in asked and "mpich" not in asked


def test_a_folder_that_is_no_environment_is_left_alone(set_up, tmp_path):
    assert "not an environment" in set_up(tmp_path / "scripts").stderr
    assert (tmp_path / "scripts" / "environment.py").exists()


@built_here
def test_forms_compile_with_no_activation_and_no_compiler_on_the_path(tmp_path):
    code = "from mpi4py import MPI; import ufl; from dolfinx import fem, mesh; "
    code += "line = mesh.create_unit_interval(MPI.COMM_SELF, 1); "
    code += "print(fem.assemble_scalar(fem.form(7 * ufl.dx(line))))"
    bare = {"PATH": str(tmp_path), "HOME": str(tmp_path)}
    assert float(subprocess.check_output([PREFIX / "bin/python", "-c", code], env=bare)) == 7


@built_here
def test_activation_can_be_undone():
    script = f"source '{PREFIX}/bin/activate'; command -v tbgp; deactivate; echo $PATH"
    output = subprocess.check_output(["bash", "-c", script], env={"PATH": os.defpath}, text=True)
    assert output.splitlines() == [str(PREFIX / "bin" / "tbgp"), os.defpath]
