"""The figures of docs/speed.md: ratios measured in one run, on one thread a rank."""

import os

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

import json
import re
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import felupe
import numpy as np
from reference import at_least, at_most, fastest, report, run_sections, samples, tensor_basis, train

import tbgp_material as tbgp
from tbgp_material._laws.law import evaluator_of
from tbgp_material.fem._solver.options import FULL_STEPS, LINEAR, NEWTON

HERE, RUBBER, SCRATCH = Path(__file__).parent, tbgp.MooneyRivlin(), tempfile.TemporaryDirectory()
MPIRUN = Path(sys.executable).with_name("mpirun")


def pairs(n, low=0.9):
    return tbgp.Dataset.from_tensors(*samples(RUBBER, n, low))


@cache
def saved(model):
    """`rubber` is the default law of some lab curves, and `convex` that with a low bulk modulus."""
    path = Path(SCRATCH.name) / f"{model}.npz"
    if model in ("rubber", "convex"):
        data = tbgp.read_data(HERE.parent / "demos/data/synthetic_rubber.csv")
        train(data, bulk_modulus=20.0 if model == "convex" else None).save(path)
    elif model == "history":
        time = np.r_[0:8:0.1, 8 + np.geomspace(0.1, 3000, 50)]
        stretch = np.interp(time, [0, 2, 4, 8], [1, 2, 1, 2.5])
        softened = (stretch / np.maximum.accumulate(stretch)) * (1 + (1 + time) ** -0.3)
        train(
            tbgp.Dataset.from_history("uniaxial", stretch, softened * (stretch - stretch**-2), time)
        ).save(path)
    else:
        train(pairs(100, 0.5), model).save(path)
    return path


def job(name, model=None, ranks=1, solver="direct", env=None, same=False, **flags):
    """Plain dolfinx gets our default options. With `same`, so do we, which turns off our reuse."""
    options = NEWTON | FULL_STEPS | LINEAR[solver] if same or not model else {}
    flags |= {"options": json.dumps(options), "solver": solver}
    flags |= {"law": saved(model)} if model else {}
    command = [MPIRUN if MPIRUN.exists() else "mpirun", "-n", ranks, sys.executable]
    command += [HERE / "solve.py", name]
    command += [f"--{key}" if value is True else f"--{key}={value}" for key, value in flags.items()]
    output = subprocess.check_output(
        list(map(str, command)), text=True, env=os.environ | (env or {})
    )
    return json.loads(re.search("RESULT (.*)", output)[1])


def peak_memory(script):
    """In GB."""
    peak = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command = [sys.executable, "-W", "ignore", "-c", f"{script}; {peak}"]
    return int(subprocess.check_output(command)) * 1024e-9


def evaluation():
    """200,000 points."""
    B = tbgp.sample_finger(200_000, seed=1)
    F, paper = np.linalg.cholesky(B), tensor_basis(*samples(RUBBER, 100))
    for model in ("tbgp", "energy"):
        small, large = train(pairs(100), model), train(pairs(1000), model)
        theirs, ours, more = fastest(
            lambda: paper(B), *(lambda law=law: law.cauchy_stress(B) for law in (small, large))
        )
        at_least(
            f"{model}: cauchy_stress ({ours / 2e-4:.0f} ns a point), speed over scikit-learn",
            theirs / ours,
            8,
        )
        at_most("  time at N = 1,000 over N = 100", more / ours, 1.5)
    peer, G = (
        felupe.NeoHooke(mu=0.3, bulk=20.0),
        [F.transpose(1, 2, 0).reshape(3, 3, 8, -1).copy(), None],
    )
    for law in (train(pairs(100), "tbgp"), train(pairs(100), "energy"), tbgp.load(saved("convex"))):
        (draw,) = law.draw(1)
        theirs, ours, drawn = fastest(
            lambda: (peer.gradient(G), peer.hessian(G)),
            *(lambda f=f: f.stress_and_tangent(F) for f in (law, draw)),
        )
        at_least(
            f"{law.model}: stress_and_tangent ({ours / 2e-4:.0f} ns), speed over FElupe",
            theirs / ours,
            2,
        )
        report("  time of a draw over the mean's", drawn / ours)


def training():
    """Model energy on Mooney-Rivlin samples."""
    ours, theirs = fastest(
        lambda: train(pairs(100)), lambda: tensor_basis(*samples(RUBBER, 100)), repeats=3
    )
    at_most(f"N = 100 ({ours:.2f} s), time over scikit-learn's 20 starts", ours / theirs, 5)
    small, large = fastest(lambda: train(pairs(10_000)), lambda: train(pairs(100_000)), repeats=2)
    at_most(f"N = 100,000 ({large:.1f} s), time over N = 10,000", large / small, 12)
    script = "import tbgp_material as t; B = t.sample_finger(100_000); "
    script += "t.train(t.Dataset.from_tensors(B, t.MooneyRivlin().cauchy_stress(B)))"
    at_most("  peak memory, GB", peak_memory(script), 2)


def reading():
    """A log of a million rows by 20 columns."""
    path, strain = Path(SCRATCH.name) / "uniaxial.csv", np.linspace(0, 2, 1_000_000)
    log = np.random.default_rng(0).uniform(0, 1, (len(strain), 20))
    log[:, 1], log[:, 2] = strain, 1 + strain - (1 + strain) ** -2 + 0.01 * log[:, 2]
    header = ",".join(["time", "strain", "stress (MPa)", *(f"channel {k}" for k in range(17))])
    np.savetxt(path, log, fmt="%.6f", delimiter=",", header=header, comments="")
    ours, theirs = fastest(
        lambda: tbgp.read_data(path), lambda: np.loadtxt(path, delimiter=",", skiprows=1), repeats=2
    )
    report(f"{path.stat().st_size / 1e6:.0f} MB ({ours:.1f} s), time over NumPy's", ours / theirs)
    script = f"import tbgp_material as t; t.train(t.read_data({str(path)!r}))"
    at_most("  peak memory with training, GB", peak_memory(script), 0.7)


def assembly():
    """The law from lab curves with its tangent, over the tangent of analytic Mooney-Rivlin."""
    for element, cells in (("Q1", 24), ("P2", 10), ("Q2", 10), ("TH", 13)):
        found = job("assemble", "rubber", element=element, cells=cells)
        each = 1e6 * found["tangent"] / found["cells"]
        at_most(
            f"{element} ({each:.0f} µs a cell)", found["tangent"] / found["their tangent"], 0.35
        )
    runs = [[job("assemble", "rubber", ranks, cells=32) for ranks in (1, 2)] for _ in range(2)]

    def gain(*parts):
        one, two = np.min([[[run[p] for p in parts] for run in pair] for pair in runs], axis=0)
        return one.sum() / two.sum()

    ours, theirs = gain("residual", "tangent"), gain("their residual", "their tangent")
    at_least(f"gain from two ranks ({ours:.2f}), over that of plain dolfinx", ours / theirs, 0.95)


def history():
    """A law with the Mullins effect and the most branches, over the elastic one from lab curves."""
    basis = evaluator_of(tbgp.load(saved("history"))).basis
    report(
        f"bytes a point, with {len(basis.internal.times)} branches",
        basis.internal.at_rest(1).nbytes,
    )
    for element, cells in (("Q1", 20), ("TH", 11)):
        runs = [
            [job("assemble", m, element=element, cells=cells) for m in ("history", "rubber")]
            for _ in range(2)
        ]
        ours, elastic = np.min(
            [[[run["tangent"], run["residual"]] for run in pair] for pair in runs], axis=0
        )
        at_most(f"{element}: law and tangent", ours[0] / elastic[0], 3)
        report("  law and residual", ours[1] / elastic[1])


def compiling():
    """Building the problem with an empty form cache."""
    for element in ("Q1", "P2", "TH"):
        with tempfile.TemporaryDirectory() as folder:
            env = {"XDG_CACHE_HOME": folder}
            theirs, ours = (
                job("compile", m, env=env, element=element)["seconds"] for m in (None, "energy")
            )
            at_most(f"{element} ({ours:.1f} s), time over the analytic forms", ours / theirs, 0.5)
            before = set(Path(folder).rglob("*.so"))
            job("compile", "convex", env=env, element=element)
            at_most(
                "  forms compiled for another law", len(set(Path(folder).rglob("*.so")) - before), 0
            )
    with tempfile.TemporaryDirectory() as folder:
        cold, warm = (
            job("solve", "energy", env={"NUMBA_CACHE_DIR": folder})["seconds"] for _ in range(2)
        )
    report("Numba, once for each install: time over the analytic TH forms", (cold - warm) / theirs)


def ramps():
    """Five steps on a Taylor-Hood pad and two ranks, over plain dolfinx with LU each time."""
    job("ramp", "rubber", element="TH")  # fills the caches
    for cells in (12, 20):
        run = partial(job, "ramp", ranks=2, element="TH", cells=cells)
        theirs = run()
        report(
            f"{theirs['unknowns']:,} unknowns: their seconds and iterations",
            f"{theirs['seconds']:.0f} {theirs['newton']}",
        )
        for label, same, limit in (("default settings", False, 0.33), ("their options", True, 0.8)):
            ours = run("rubber", same=same)
            at_most(
                f"  {label} ({ours['newton']} iterations)",
                ours["seconds"] / theirs["seconds"],
                limit,
            )


def block():
    """Four steps on a Taylor-Hood cube and one rank, over plain dolfinx with neo-Hooke and LU."""
    run = partial(job, "ramp", element="TH", block=True)
    run("rubber"), run()  # fills the caches
    runs = [[run(model, cells=9) for model in (None, "rubber")] for _ in range(3)]
    theirs, ours = (min(side, key=lambda run: run["seconds"]) for side in zip(*runs, strict=True))
    for label, found in (("theirs", theirs), ("ours", ours)):
        report(f"{label}: seconds and iterations", f"{found['seconds']:.2f} {found['newton']}")
    at_most(f"{ours['unknowns']:,} unknowns: time", ours["seconds"] / theirs["seconds"], 0.35)


def solving():
    """A whole run of GAMG on Q1 with 107,811 unknowns, imports included, over plain dolfinx."""
    sides = [{}, {"model": "energy"}, {"model": "energy", "same": True}]
    for side in sides[:2]:
        job("solve", solver="iterative", **side)  # fills the caches
    runs = [
        [job("solve", solver="iterative", cells=32, **side) for side in sides] for _ in range(3)
    ]
    theirs, *ours = (min(side, key=lambda run: run["seconds"]) for side in zip(*runs, strict=True))
    for label, run in zip(("default settings", "their options"), ours, strict=True):
        at_most(f"{label} ({run['seconds']:.1f} s): time", run["seconds"] / theirs["seconds"], 0.8)
        at_most(f"  peak memory ({run['bytes'] / 1e9:.2f} GB)", run["bytes"] / theirs["bytes"], 1.3)


def draws():
    """Twenty draws of a convex law through a 3-D problem with 6,591 unknowns."""
    found = job("draws", "convex", cells=12)
    at_most(
        f"time over one ramp of five steps ({found['failed']} failed)",
        found["draws"] / found["ramp"],
        3,
    )


def sweep():
    """Two thousand Materials and Problems, each solved and dropped."""
    for ranks in (1, 2):
        found = job("sweep", "energy", ranks, cells=3)
        at_most(
            f"{ranks} rank(s): peak memory over that after 200",
            found["bytes"] / found["early"],
            1.05,
        )


def scaling():
    """solver="iterative" on the Taylor-Hood pad and two ranks."""
    small, large = (job("solve", "rubber", 2, "iterative", element="TH", cells=n) for n in (16, 44))
    each = []
    for run in (small, large):
        each.append(np.array([run["linear"], 1e6 * run["solving"] / run["unknowns"]]))
        figures = f"{run['newton']} {each[-1][0]:.0f} {each[-1][1]:.0f}"
        report(f"{run['unknowns']:,}: Newton and linear iterations, µs an unknown", figures)
    for label, ratio in zip(
        ("linear iterations", "time an unknown"), each[1] / each[0], strict=True
    ):
        at_most(f"growth of {label}", ratio, 1.5)
    at_most("peak memory, GB", large["bytes"] / 1e9, 12)


if __name__ == "__main__":
    offline = [evaluation, training, reading]
    in_dolfinx = [assembly, history, compiling, ramps, block, solving, draws, sweep, scaling]
    run_sections(offline + in_dolfinx, __doc__)
