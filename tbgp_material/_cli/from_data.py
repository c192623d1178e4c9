"""The subcommands that start from data. Their signatures and docstrings are flags and help."""

import json as json_module
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import tbgp_material as tbgp

from .._errors import DataError
from . import text
from .arguments import FileFlags, Files, Flag, Output, Sampling, refuse_overwrite


def train(
    *files: Path,
    output: Output = Path("law.npz"),
    model: str | None = None,
    kind: str | None = None,
    symmetry: str | None = None,
    kernel: str | None = None,
    bulk_modulus: float | None = None,
    poisson: float | None = None,
    max_points: int | None = None,
    seed: int = 0,
    starts: int = 3,
    plot: Path | None = None,
    json: Flag = False,
    uniaxial: Files = (),
    equibiaxial: Files = (),
    pure_shear: Files = (),
    simple_shear: Files = (),
    biaxial: Files = (),
    volumetric: Files = (),
    reading: FileFlags = FileFlags(),
    sampling: Sampling = Sampling(),
) -> None:
    """Train a law from data files, or from samples of an analytic material.

    Parameters
    ----------
    files
        Text tables, workbooks, Abaqus or LS-DYNA decks, or npz archives of tensors.
    output
        Where to save the law.
    model
        One of convex, energy, tbgp, potential and component. By default convex for incompressible
        tests, and energy for anything else.
    kind
        One of rubber, tissue and foam. By default it is inferred from stiffness and shape.
    symmetry
        One of isotropic, transverse, orthotropic, cubic and none, for data in the material's axes.
    kernel
        With squared-exponential, tbgp, potential and component are the paper's GPs as printed.
    bulk_modulus
        For data that says nothing of volume, in the law's unit.
    poisson
        Poisson's ratio, for tests without a lateral strain. For a foam it is 0 by default.
    max_points
        Use only this many points, picked as the most informative.
    seed
        Seeds the samples, the optimiser's starts and the posterior's members.
    starts
        The number of starts of the optimiser.
    plot
        Save a figure of the fit here.
    json
        Print the summary as JSON.
    uniaxial
        A file of this mode; likewise for the other modes. Repeat the flag for more files.
    """
    by_mode = [
        (reading.mode, files),
        ("uniaxial", uniaxial),
        ("equibiaxial", equibiaxial),
        ("pure_shear", pure_shear),
        ("simple_shear", simple_shear),
        ("biaxial", biaxial),
        ("volumetric", volumetric),
    ]
    inputs = [(path, mode) for mode, paths in by_mode for path in paths]
    if not inputs and sampling == Sampling():
        raise DataError("give data files, or --material to train on samples; see tbgp train --help")
    refuse_overwrite([path for path, _ in inputs], output, plot)
    data = [
        tbgp.read_data(path, **reading.keywords(mode=mode, fibre_angle=angle))
        for (path, mode), angle in zip(inputs, reading.angles(len(inputs)), strict=True)
    ]
    if sampling != Sampling():
        if inputs and sampling.material is None:
            raise DataError(
                "-n, --low and --high go with --material; to use fewer rows give --max-points"
            )
        data.append(sampling.data(seed))
    if not inputs and reading != FileFlags():
        raise DataError("the options for data files do not apply to --material; leave them out")
    law = tbgp.train(
        data,
        model,
        kind=kind,
        symmetry=symmetry,
        kernel=kernel,
        seed=seed,
        bulk_modulus=bulk_modulus,
        poisson=poisson,
        max_points=max_points,
        starts=starts,
    )
    law.save(output or "law.npz")
    if plot is not None:
        law.plot(plot)
    saved = " and ".join(text.printable(str(path)) for path in (output, plot) if path)
    print(
        json_module.dumps(dict(law.summary))
        if json
        else f"{text.summary(law.summary)}\nWrote {saved}"
    )


def inspect(
    file: Path,
    /,
    *,
    plot: Annotated[
        tuple[Path, ...] | None, Parameter(negative="", consume_multiple=(0, 1))
    ] = None,
    json: Flag = False,
    reading: FileFlags = FileFlags(),
) -> None:
    """Show how a data file is understood, and what in it is not used, without training.

    Parameters
    ----------
    file
        As for train.
    plot
        Save a figure of the data, here or else as inspect.png.
    json
        Print the findings as JSON.
    """
    from . import tables

    figure = None if plot is None else next(iter(plot), Path("inspect.png"))
    refuse_overwrite([file], figure)
    data = tbgp.read_data(file, **reading.keywords())
    found = tables.overview(data)
    if figure is not None:
        from .._plot import plot_data

        plot_data(data, figure)
    wrote = f"\nWrote {text.printable(str(figure))}" if figure else ""
    print(json_module.dumps(found) if json else text.overview(found) + wrote)


def sample(
    *, output: Output = None, seed: int = 0, json: Flag = False, sampling: Sampling = Sampling()
) -> None:
    """Write pairs of B and Cauchy stress from an analytic material, by default Mooney-Rivlin.

    Parameters
    ----------
    output
        A CSV or npz file. By default CSV is printed.
    seed
        Seeds the samples.
    json
        Print the samples as JSON.
    """
    from . import tables

    (pairs,) = sampling.data(seed).tensors
    tables.write([{"B": pairs.B, "stress": pairs.stress}], output, "MPa", json)
