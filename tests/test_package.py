"""What gets imported when, and what set-up says when it cannot work."""

import os
import re
import shutil
import subprocess

import pytest
from helpers import ROOT, run, trained

FENICS = {"dolfinx", "ufl", "basix", "mpi4py", "petsc4py"}
LAYERS = [
    "_errors",
    "_algebra",
    "_gp",
    "_archive",
    "_dataset",
    "_laws",
    "_files",
    "_training",
    "fem",
    "_plot",
    "_cli",
]


def imported_by(code, **environment):
    return set(run("-c", f"{code}\nimport sys; print(*sys.modules)", **environment).split())


def test_help_imports_nothing_heavy():
    modules = imported_by("from tbgp_material._cli import main; main(['train', '--help'])")
    assert not modules & {"numpy", "scipy", "numba", "matplotlib", *FENICS}


def test_using_a_law_needs_neither_trainer_nor_plots(tmp_path):
    trained("convex").save(tmp_path / "law.npz")
    modules = imported_by(
        f"import tbgp_material as t; t.load('{tmp_path}/law.npz').stress_std(t.sample_finger(1))"
    )
    assert not modules & {"tbgp_material._training", "tbgp_material._files", "matplotlib", *FENICS}


def test_training_needs_no_fenics():
    table = ROOT / "demos" / "data" / "synthetic_rubber.csv"
    line = f"import tbgp_material as t; t.train(t.read_data('{table}'), 'energy').plot()"
    assert not imported_by(line) & FENICS


def test_ranks_use_one_thread_each():
    code = "import tbgp_material.fem, threadpoolctl as t; "
    code += "assert {p['num_threads'] for p in t.threadpool_info()} == {1}"
    assert "Error" not in run("-c", code, ranks=2)


def test_kernels_run_where_no_cache_can_be_written():
    code = "import tbgp_material as t; print(t.NeoHooke().covers(t.sample_finger(1)))"
    only = "UserProvidedCacheLocator"
    assert "True" in run(
        "-c", code, NUMBA_CACHE_LOCATOR_CLASSES=only, NUMBA_CACHE_DIR=f"{os.devnull}/cache"
    )


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    package = ROOT / "tbgp_material"
    for path in [*package.glob(f"{layer}.py"), *package.glob(f"{layer}/*.py")]:
        dots = r"\." * len(path.relative_to(package).parts)
        for name in re.findall(rf"(?m)^from {dots}(\w+)", path.read_text()):
            assert LAYERS.index(name) < LAYERS.index(layer), path


@pytest.mark.parametrize(
    ("setting", "message"),
    [({"PYTHON": "false"}, "no Python 3.12"), ({"CC": "no-such-cc"}, "C compiler")],
)
def test_setup_says_what_is_missing(tmp_path, setting, message):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    done = subprocess.run(
        [tmp_path / "scripts" / "setup.sh", "fem"],
        env=os.environ | setting,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert message in done.stderr
