"""The examples in the docs run as written, in order, in a folder of their own."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, run

import tbgp_material as tbgp
from tbgp_material import fem
from tbgp_material._law_file.schema import Kind
from tbgp_material._law_file.storage import LAW

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"(?ms)^```(python|sh)\n(.*?)^```", page.read_text())


@pytest.mark.parametrize("page", [p for p in PAGES[1:] if examples(p)], ids=lambda page: page.name)
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch):
    if "import dolfinx_mpc" in page.read_text():
        pytest.importorskip("dolfinx_mpc")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    (tmp_path / "demos").symlink_to(ROOT / "demos")
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
            continue
        for line in code.splitlines():
            words = shlex.split(line, comments=True)
            done = subprocess.run(
                words, capture_output=True, text=True, timeout=240, stdin=subprocess.DEVNULL
            )
            assert done.returncode == (2 if line.endswith("# exits 2") else 0), done.stderr


@pytest.mark.slow
def test_the_readme_example_runs_from_a_built_wheel(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for name in ("pyproject.toml", "README.md", "tbgp_material"):
        (source / name).symlink_to(ROOT / name)
    run(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        site,
        source,
    )
    code = next(code for language, code in examples(PAGES[0]) if language == "python")
    (tmp_path / "pull.py").write_text(f"{code}\nassert tbgp.__file__.startswith({str(site)!r})\n")
    # Both ranks start with nothing compiled, and fill one cache at the same time.
    output = run("pull.py", ranks=2, cwd=tmp_path, PYTHONPATH=str(site))
    assert re.search(r"It prints `(.*?)`", PAGES[0].read_text())[1] in output
    assert "lock" not in output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / path).exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / path).read_text())
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def kinds_in(field):
    """The names of all the kinds in a schema."""
    inner = [*getattr(field, "kinds", getattr(field, "fields", {})).values()]
    inner += [field.item] if hasattr(field, "item") else []
    own = {field.name} if isinstance(field, Kind) else set()
    return own.union(*map(kinds_in, inner))


KINDS = kinds_in(LAW)


def test_public_names_and_saved_kinds_are_documented():
    api, layout = ((ROOT / "docs" / name).read_text() for name in ("api.md", "file-format.md"))
    members = [
        n for kind in (tbgp.Law, fem.Material, fem.Problem) for n in vars(kind) if n[0] != "_"
    ]
    assert not [
        n for n in (*tbgp.__all__, *fem.__all__, *members) if not re.search(rf"[`.]{n}\b", api)
    ]
    assert not [kind for kind in KINDS if f"`{kind}`" not in layout]
