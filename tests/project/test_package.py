"""What gets imported when."""

import ast
import os
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

from helpers import ROOT, run, trained

FENICS = {"dolfinx", "ufl", "basix", "mpi4py", "petsc4py"}
LAYERS = [
    "_errors",
    "_algebra",
    "_export/portable",
    "_gp",
    "_law_file/archive",
    "_law_file/schema",
    "_data",
    "_evaluator",
    "_data/observations",
    "_bases",
    "_analysis",
    "_law_file",
    "_plot",
    "_export",
    "_laws",
    "_files",
    "_training",
    "fem/_parallel",
    "fem/_lifetime",
    "fem/_versions",
    "fem/_quadrature",
    "fem/_assembly",
    "fem/_solver",
    "fem",
    "__init__",
    "_cli",
    "__main__",
]
"""From the bottom up. A file belongs to the longest of these that its path starts with."""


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
    """They start with two, whatever the environment and the number of cores."""
    code = "import numpy, threadpoolctl as t; t.threadpool_limits(2); import tbgp_material.fem; "
    code += "assert {p['num_threads'] for p in t.threadpool_info()} == {1}"
    assert "Error" not in run("-c", code, ranks=2, OMP_NUM_THREADS=None, OPENBLAS_NUM_THREADS=None)


def test_kernels_run_where_no_cache_can_be_written():
    code = "import tbgp_material as t; print(t.NeoHooke().covers(t.sample_finger(1)))"
    only = "UserProvidedCacheLocator"
    assert "True" in run(
        "-c", code, NUMBA_CACHE_LOCATOR_CLASSES=only, NUMBA_CACHE_DIR=f"{os.devnull}/cache"
    )


def import_graph():
    """For each of the package's files, those that it imports, at its top or inside a function."""
    package, graph = ROOT / "tbgp_material", {}

    def file_of(path):
        return next(
            (f for f in (path.with_suffix(".py"), path / "__init__.py") if f.exists()), None
        )

    for path in package.rglob("*.py"):
        found = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found |= {file_of(ROOT.joinpath(*alias.name.split("."))) for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                base = path.parents[node.level - 1] if node.level else ROOT
                source = base.joinpath(*(node.module or "").split("."))
                found |= {file_of(source / alias.name) or file_of(source) for alias in node.names}
        graph[path.relative_to(package)] = {f.relative_to(package) for f in found if f}
    return graph


def test_imports_run_one_way():
    def layer(path):
        return LAYERS.index(max(filter(path.as_posix().startswith, LAYERS), key=len))

    graph = import_graph()
    assert Path("_plot/__init__.py") in graph[Path("_laws/law.py")]  # an import inside a method
    for path, imported in graph.items():
        assert all(layer(each) <= layer(path) for each in imported), path
    TopologicalSorter(graph).prepare()  # raises if there is a circle


def test_no_folder_has_more_than_twelve_modules():
    for top in ("tbgp_material", "tests"):
        modules = (path for path in (ROOT / top).rglob("*.py") if path.name != "__init__.py")
        assert max(Counter(path.parent for path in modules).values()) <= 12


def test_only_data_and_files_tell_pairs_from_gradients():
    either = re.compile(r"\b(Pairs|Gradients|data\.tensors|data\.gradients)\b")
    for folder in ("_training", "_plot", "_analysis", "_evaluator"):
        for path in (ROOT / "tbgp_material" / folder).rglob("*.py"):
            assert not either.search(path.read_text()), path


def test_only_the_table_of_bases_names_a_basis():
    """The tensor function is no law, and borrows its monomials."""
    for path, imported in import_graph().items():
        if path.parts[0] != "_bases" and path.name != "tensor_function.py":
            of_bases = [each for each in imported if each.parts[0] == "_bases"]
            assert not [each for each in of_bases if len(each.parts) > 2], path
