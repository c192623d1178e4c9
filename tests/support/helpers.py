"""Synthetic data, trained laws and ways to run programs, shared by the tests."""

import os
import pickle
import signal
import subprocess
import sys
import warnings
from functools import cache
from pathlib import Path

import histories
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tbgp_material as tbgp
from tbgp_material._analysis.curves import simulate
from tbgp_material._laws.law import evaluator_of

ROOT = Path(__file__).parents[2]
REACHES = {"uniaxial": 4.0, "equibiaxial": 2.5, "pure_shear": 3.0}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def quietly(function, *args, **kwargs):
    with warnings.catch_warnings(action="ignore", category=tbgp.DataWarning):
        return function(*args, **kwargs)


def samples(material=None, n=100, low=0.5, high=2.0, seed=0, noise=0.0, scale=1.0):
    """Tensor pairs, with noise as a fraction of the stress's standard deviation."""
    B = tbgp.sample_finger(n, low, high, seed)
    stress = (material or tbgp.MooneyRivlin()).cauchy_stress(B)
    error = np.random.default_rng(seed + 1000).normal(0, noise * stress.std(), B.shape)
    return tbgp.Dataset.from_tensors(B, scale * (stress + np.triu(error) + np.triu(error, 1).mT))


def curves(material=None, noise=0.0, seed=0, reaches=REACHES, scale=1.0):
    """Incompressible tests, with noise as a fraction of each stress."""
    rng, tests = np.random.default_rng(seed), []
    for mode, reach in reaches.items():
        stretch = np.linspace(1, reach, 16)
        stress = (material or tbgp.Ogden()).nominal_stress(mode, stretch, incompressible=True)
        stress[0] = 0
        tests.append(
            tbgp.Dataset.from_test(mode, stretch, scale * stress * rng.normal(1, noise, 16))
        )
    return tests


def rubber_states(n, seed=0, stretch=6.0, volume=0.02):
    """B from uniaxial to equibiaxial tension, with J within `volume` of 1."""
    rng = np.random.default_rng(seed)
    mode = rng.uniform(-0.5, 1, n)
    stretches = rng.uniform(1, stretch, (n, 1)) ** np.c_[np.ones(n), mode, -1 - mode]
    stretches *= np.cbrt(1 + rng.uniform(-volume, volume, (n, 1)))
    F = Rotation.random(n, rng=rng).as_matrix() * stretches[:, None]
    return F @ F.mT


def wide_samples():
    B = rubber_states(200)
    return tbgp.Dataset.from_tensors(B, tbgp.Ogden().cauchy_stress(B))


def fibre_states(n, seed, low=0.7, high=1.8):
    B = tbgp.sample_finger(n, low, high, seed)
    a0 = np.random.default_rng(seed + 1000).normal(size=(n, 3))
    a0 /= np.linalg.norm(a0, axis=1, keepdims=True)
    return B, np.einsum("nij,nj->ni", np.linalg.cholesky(B), a0)


def fibre_stress(B, a, slack=False):
    """Neo-Hooke plus 0.1 (exp((I4 - 1)²) - 1); with `slack`, in tension only."""
    strain = np.maximum((a * a).sum(axis=1) - 1, 0 if slack else -1)
    force = 0.4 * strain * np.exp(strain**2) / np.sqrt(np.linalg.det(B))
    return tbgp.NeoHooke().cauchy_stress(B) + np.einsum("n,ni,nj->nij", force, a, a)


def fibre_samples(n=300, noise=0.0, slack=False):
    B, a = fibre_states(n, 0)
    error = np.random.default_rng(0).normal(0, noise, B.shape)
    return tbgp.Dataset.from_tensors(B, fibre_stress(B, a, slack) + error + error.mT, fibre=a)


def fibre_table():
    """Biaxial tests of the incompressible fibre material, with its fibre along axis 2."""
    x = np.array(
        [
            (1 + t * a, 1 + t * b)
            for a, b in [(1, 1), (1, 0), (0, 1), (1, 0.5)]
            for t in np.linspace(0.02, 0.3, 10)
        ]
    )
    stretches = np.c_[x, 1 / x.prod(axis=1)]
    sigma = fibre_stress(stretches[..., None] ** 2 * np.eye(3), stretches * [0, 1, 0])
    P = (sigma[:, [0, 1], [0, 1]] - sigma[:, 2:, 2]) / x
    return tbgp.Dataset.from_test("biaxial", x, P, fibre_angle=90)


def foam():
    material, stretch = tbgp.NeoHooke(mu=1.0, bulk_modulus=2.0), np.linspace(0.6, 1.6, 21)
    lateral = simulate(evaluator_of(material), "uniaxial", stretch).F[:, 2, 2]
    stress = material.nominal_stress("uniaxial", stretch)
    return tbgp.Dataset.from_test("uniaxial", stretch, stress, lateral_stretch=lateral)


def gradient_states(n, seed=0):
    rng = np.random.default_rng(seed)
    left, right = (Rotation.random(n, rng=rng).as_matrix() for _ in range(2))
    return left * rng.uniform(0.8, 1.25, (n, 1, 3)) @ right


FAMILIES = {
    "transverse": [(1, 0, 0)],
    "cubic": np.eye(3),
    "orthotropic": [(0.8, 0.6, 0), (0.8, -0.6, 0)],
    "none": [(0.8, 0.48, 0.36)],
}


def reinforced(F, symmetry):
    """P of a compressible matrix with families of fibres that take only tension."""
    tau = F @ F.mT + (2 * np.log(np.linalg.det(F)) - 1)[:, None, None] * np.eye(3)
    for a0 in FAMILIES[symmetry]:
        a = F @ a0
        strain = np.maximum(np.vecdot(a, a) - 1, 0)
        tau += np.einsum("n,ni,nj->nij", 2 * strain * np.exp(strain**2), a, a)
    return tau @ np.linalg.inv(F).mT


def reinforced_samples(symmetry, n=60):
    return tbgp.Dataset.from_gradients(F := gradient_states(n), reinforced(F, symmetry))


def coupled_samples():
    """A cubic energy that no sum of functions of single directions can give."""
    F = gradient_states(60)
    shears = F.mT @ F * (1 - np.eye(3))
    S = 4 * shears @ shears * (1 - np.eye(3))
    return tbgp.Dataset.from_gradients(F, tbgp.NeoHooke(1.0, 2.0).stress_and_tangent(F)[0] + F @ S)


def plateau_stress(B):
    """A foam whose struts buckle at a stretch of 0.9, the later the less it has swollen."""
    squares, axes = np.linalg.eigh(B)
    x, J = np.sqrt(squares), np.sqrt(squares.prod(axis=1, keepdims=True))
    buckled = 0.01 * np.log(np.cosh((x - 1) / 0.1)).sum(axis=1, keepdims=True)
    tau = J**-0.2 * (0.1 * x * np.tanh((x - 1) / 0.1) - 0.2 * buckled) + 0.2 * (x**2 - 1)
    return axes * (tau / J)[:, None] @ axes.mT


def plateau_samples():
    return tbgp.Dataset.from_tensors(B := tbgp.sample_finger(100, 0.4, 1.5), plateau_stress(B))


RECIPES = {
    "energy": (samples, "energy"),
    "tbgp": (samples, "tbgp"),
    "potential": (samples, "potential"),
    "component": (lambda: samples(n=300, low=0.8, high=1.3), "component"),
    "noisy energy": (lambda: samples(tbgp.Ogden(), noise=0.01), "energy"),
    "noisy tbgp": (lambda: samples(tbgp.Gent(), noise=0.01), "tbgp"),
    "wide energy": (wide_samples, "energy"),
    "tension": (lambda: curves(noise=0.02, reaches={"uniaxial": 4.0}), "convex"),
    "tissue": (lambda: curves(tbgp.Ogden((1e-3,), (14,)), 0.01, 0, {"uniaxial": 1.2}), "convex"),
    "convex": (lambda: curves(noise=0.01), "convex"),
    "lab energy": (lambda: curves(noise=0.01), "energy"),
    "foam": (foam, "convex"),
    "fibre energy": (fibre_samples, "energy"),
    "fibre tbgp": (lambda: fibre_samples(60, noise=0.003), "tbgp"),
    "slack fibre": (lambda: fibre_samples(100, slack=True), "energy"),
    "fibre table": (fibre_table, "energy"),
    "plateau": (plateau_samples, "energy"),
    "orthotropic": (lambda: reinforced_samples("orthotropic"), "energy", "orthotropic"),
    "convex orthotropic": (lambda: reinforced_samples("orthotropic"), "convex", "orthotropic"),
    "convex cubic": (lambda: reinforced_samples("cubic"), "convex", "cubic"),
    "convex none": (lambda: reinforced_samples("none"), "convex", "none"),
    "coupled cubic": (coupled_samples, "energy", "cubic"),
}
HISTORIES = {"history": {}, "mullins": {"branches": (), "timed": False}}
PAPER = {f"paper {model}": model for model in ("tbgp", "potential", "component")}


@cache
def trained(name):
    """Parallel workers share their laws, through a folder that conftest.py names."""
    if "TRAINED_LAWS" not in os.environ:
        return train_anew(name)
    path = Path(os.environ["TRAINED_LAWS"]) / f"{name}.pickle"
    if not path.exists():
        scratch = path.with_suffix(f".{os.getpid()}")
        scratch.write_bytes(pickle.dumps(train_anew(name)))
        scratch.rename(path)
    return pickle.loads(path.read_bytes())


def train_anew(name):
    if name in PAPER:
        return quietly(
            tbgp.train, samples(n=60, low=0.8), PAPER[name], kernel="squared-exponential"
        )
    if name in HISTORIES:
        return quietly(tbgp.train, histories.measured(**HISTORIES[name]))
    data, model, symmetry = (*RECIPES[name], None)[:3]
    return quietly(tbgp.train, data(), model, symmetry=symmetry)


def lab_file(name):
    if "TBGP_LAB_DATA" not in os.environ:
        pytest.skip("set TBGP_LAB_DATA to the folder of public measurements, which is not shipped")
    return Path(os.environ["TBGP_LAB_DATA"]) / name


def run(*arguments, ranks=None, cwd=None, seconds=240, **environment):
    """Run Python, under mpirun if `ranks` is given, and return what it printed.

    A variable given as None is taken out of the environment.
    """
    mpirun = Path(sys.executable).with_name("mpirun")
    launcher = [mpirun if mpirun.exists() else "mpirun", "-n", ranks] if ranks else []
    command = list(map(str, [*launcher, sys.executable, *arguments]))
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    env = {name: value for name, value in (os.environ | environment).items() if value is not None}
    with subprocess.Popen(
        command, cwd=cwd, env=env, text=True, start_new_session=True, **pipes
    ) as job:
        try:
            output = job.communicate(timeout=seconds)[0]
        except subprocess.TimeoutExpired:
            os.killpg(job.pid, signal.SIGTERM)
            pytest.fail(f"no end after {seconds} s: {command}")
    assert job.returncode == 0, output
    return output
