"""Every demo runs on two ranks, and its numbers are pinned."""

import re

import numpy as np
import pytest
from helpers import ROOT, lab_file, run
from numpy.testing import assert_allclose

import tbgp_material as tbgp


@pytest.fixture
def demo(tmp_path):
    return lambda name, *arguments: run(
        ROOT / "demos" / f"{name}.py", *arguments, ranks=2, cwd=tmp_path
    )


def number(label, output):
    return float(re.search(rf"{label}\D*?(-?\d[\d.e+-]*)", output)[1])


def test_twisted_block(demo, tmp_path):
    assert number("Relative difference", demo("twisted_block", "--cells", 3)) < 1e-6
    assert {"twisted_block.png", "twisted_block.pvd"} < {
        path.name for path in (tmp_path / "output").iterdir()
    }


@pytest.mark.parametrize("data", ["synthetic", "treloar1944.csv"])
@pytest.mark.slow
def test_balloon(demo, tmp_path, data):
    law = [] if data == "synthetic" else [tmp_path / "law.npz"]
    if law:
        tbgp.train(tbgp.read_data(lab_file(data))).save(law[0])
    output = demo("balloon", *law, "--steps", 8)
    rows = [
        [float(x) for x in row] for row in re.findall(r"(?m)^ +([\d.]+) +([\d.]+) +[\d.]+$", output)
    ]
    assert number("from the closed form", output) < 0.01
    assert rows[-1][0] == pytest.approx(3, abs=0.005)
    assert max(pressure for _, pressure in rows) > 1.3 * rows[-1][1]


def test_cooks_membrane(demo):
    output = demo("cooks_membrane")
    assert number("from plain UFL", output) < 1e-4
    assert number("Tip deflection", output) == pytest.approx(10.5953, rel=2e-3)
    assert number("reaction", output) == pytest.approx(-20 * 16)


@pytest.mark.slow
def test_fibre_tube(demo):
    output = demo("fibre_tube", "--steps", 3)
    assert number("from plain UFL", output) < 5e-3
    assert number("Twist", output) == pytest.approx(-9.567, abs=0.01)


def test_seal(demo, tmp_path):
    output = demo("seal", "--steps", 2, "--draws", 6, "--groups", 2)
    assert number("Force at 2 mm", output) == pytest.approx(
        number("true materials", output), rel=0.05
    )
    assert number("did not converge", output) == 0
    assert (tmp_path / "output" / "seal.png").exists()


@pytest.mark.slow
def test_mount(demo, tmp_path):
    output = demo("mount", "--steps", 3, "--draws", 2, "--cells", 2)
    pairs = np.array(re.findall(r"([\d.]+) ± [^(]*\(true ([\d.]+)", output), float).reshape(3, 2, 2)
    assert_allclose(pairs[:, 0, 0], pairs[:, 0, 1], rtol=0.02)  # stiffness
    assert_allclose(pairs[:, 1, 0], pairs[:, 1, 1], rtol=0.12)  # loss
    assert "Warning" not in output and (tmp_path / "output" / "mount.png").exists()


@pytest.mark.slow
def test_calibrate(demo, tmp_path):
    output = demo("calibrate", "--cells", 6, "--groups", 2)
    assert number("Runs", output) <= 30 and number("Error of the compression", output) < 3
    assert "Warning" not in output and (tmp_path / "output" / "calibrate.png").exists()


@pytest.mark.slow
def test_the_papers_figures_are_drawn(tmp_path):
    output = run(ROOT / "benchmarks" / "paper.py", "--trials", 1, "--sizes", 25, cwd=tmp_path)
    assert number("rotated: component over tbgp  ", output) > 5
    assert len(list(tmp_path.glob("output/paper_*.png"))) == 5


@pytest.mark.slow
def test_active_learning(demo):
    assert number("Ratio of the medians", demo("active_learning", "--cells", 3)) <= 0.5


@pytest.mark.slow
def test_o_ring(demo, tmp_path):
    output = demo("o_ring", "--steps", 3, "--draws", 5)
    true = number("true rubber", output)
    assert true == pytest.approx(134.0, abs=0.1)
    assert number("95% band", output) < true < number(r"band [\d.]+ to", output)
    assert number("from plain UFL", output) < 1e-9
    assert number("off Hertz", output) < 0.02
    assert abs(number("released", output)) < 1e-8
    assert (tmp_path / "output" / "o_ring.png").exists()


@pytest.mark.slow
def test_multiscale(demo):
    output = demo("multiscale", "--pores", 8, "--rounds", 1)
    assert number("Relative error", output) < 0.03
