"""Tensor pairs from a table or an npz archive."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._algebra import tensors
from .._algebra.tensors import Array, Where
from .._data import units
from .._data.gradients import Gradients, make_gradients
from .._data.pairs import Pairs, make_pairs
from .._errors import DataError, warn
from .._law_file.archive import read_arrays
from . import remedies
from .curves import unused_columns
from .table import names
from .table.names import TENSOR_STRAINS, TENSOR_STRESSES
from .table.quantities import Reading
from .table.sheets import check_extent
from .table.tables import Table

PARTNERS = {"B": ("sigma",), "F": ("sigma", "P", "pk2"), "C": ("pk2",), "E": ("pk2",)}
"""The stresses that each deformation goes with, the best first."""
WORDS = {"sigma": "cauchy", "P": "first_piola", "pk2": "second_piola"}
UNBALANCED = 0.02
"""A larger skew part of the Cauchy stress, over the largest stress, is not mere scatter."""

Suggest = Callable[[str], str]
"""Gives the flag that names the stress as another measure."""


def from_table(table: Table, reading: Reading) -> Pairs | Gradients:
    source, need_load = table.sheet.source, reading.options.need_load
    strain, found = _choose({column.name.role for column in table.columns})
    stresses = table.having(found) if need_load else []
    columns = table.having(strain) + stresses + table.having("fibre")
    unused_columns.account(table, columns, [], reading)
    partial = "P" if (strain, found) == ("F", "P") else ""
    numbers = reading.columns(table, columns, gaps=partial)
    values = {(c.name.role, c.name.index): v for c, v in zip(columns, numbers, strict=True)}
    if len(values) < len(columns):
        raise DataError(f"{source} names a component twice; skip one with --columns")

    def entry(role: str, index: str) -> Array:
        for key in (index, index[::-1])[: 1 if role in ("F", "P") else 2]:
            if (role, key) in values:
                return values[role, key]
        if role == partial:
            return np.full(len(table.rows), np.nan)
        raise DataError(
            f"{source} has no column {role}{index}; add it, or name the columns with --columns"
        )

    def tensor(role: str) -> Array:
        return np.array([[entry(role, i + j) for j in "123"] for i in "123"]).transpose(2, 0, 1)

    def suggest(measure: str) -> str:
        """Each tensor in one word, if its columns stand together."""
        words = {strain: strain, found: WORDS[measure], "fibre": "fibre"}
        roles = [column.name.role if column in columns else None for column in table.layout]
        runs = [role for k, role in enumerate(roles) if not (role and k and roles[k - 1] == role)]
        if len(set(runs) - {None}) < len(runs) - runs.count(None):
            return remedies.columns(table, dict.fromkeys(stresses, measure))
        return remedies.flag("columns", (words.get(role or "", "skip") for role in runs))

    T = tensor(strain)
    stress = tensor(found) if need_load else np.zeros_like(T)
    lower = bool(stresses) and stresses[0].heading.startswith("s")
    measure = (
        _measure(source, strain, found, suggest, lower and _is_spatial(T, stress))
        if need_load
        else PARTNERS[strain][0]
    )
    fibre = np.array([entry("fibre", i) for i in "123"]).T if table.having("fibre") else None
    first = [replace(c, name=replace(c.name, role=measure)) for c in stresses[:1]]
    meanings = "".join(f"; {reading.meaning(column)}, and so on" for column in first)
    fibres = " with fibres" if fibre is not None else ""
    reading.notes.append(f"{table.extent}: {len(T)} rows of {strain}{fibres}{meanings}")
    return _found(strain, T, measure, stress, fibre, source, table.where, suggest, reading)


def from_archive(path: Path, reading: Reading) -> Pairs | Gradients:
    arrays, options = read_arrays(path), reading.options
    keys = {
        names.whole_tensor(key) or key.lower().replace("fiber", "fibre"): key
        for key in reversed(arrays)
    }
    strain, found = _choose(set(keys))
    if strain not in keys or (options.need_load and found not in keys):
        raise DataError(
            f"{path} holds {sorted(arrays)[:8]}, but needs the arrays B (or F) and stress, F and "
            "P, or C (or E) and S"
        )
    used = [keys[role] for role in (strain, found, "fibre", "unit") if role in keys]
    if left := [key for key in arrays if key not in used]:
        reading.leave(f"{path}: the arrays {', '.join(map(repr, left))}")
    check_extent(path, arrays[keys[strain]].size // 9)

    def suggest(measure: str) -> str:
        return remedies.flag("columns", (strain, WORDS[measure]))

    given = [name.role for name in options.given or () if name.role in TENSOR_STRESSES]
    try:
        T, batch = tensors.flatten(arrays[keys[strain]], strain)
        stress, measure = np.zeros_like(T), PARTNERS[strain][0]
        if options.need_load:
            stress, own = tensors.flatten(arrays[keys[found]], "stress")
            if own != batch:
                raise DataError(f"{strain} has shape {batch} but stress has {own}; make them equal")
            measure = _measure("the archive", strain, (given or [found])[0] or "", suggest, False)
        fibre = tensors.vectors(arrays[keys["fibre"]], batch) if "fibre" in keys else None
        unit = units.stress_unit(str(arrays[keys["unit"]])) if "unit" in keys else None
        stress = reading.stress(stress, unit)
        pairs = _found(
            strain, T, measure, stress, fibre, str(path), tensors.by_row, suggest, reading
        )
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    stated = f"in {unit}" if unit else "with no stated unit"
    name = WORDS[measure].replace("cauchy", "Cauchy").replace("_p", " P")
    reading.notes.append(f"{path}: {len(pairs)} pairs of {strain} and {name} stress {stated}")
    return pairs


def _choose(roles: set[str] | set[str | None]) -> tuple[str, str]:
    """The deformation and the stress to use: a pair that goes together, if there is one."""
    strains = [role for role in TENSOR_STRAINS if role in roles] or ["B"]
    stresses = [role for role in TENSOR_STRESSES if role in roles] or ["sigma"]
    pairs = ((T, S) for T in strains for S in stresses if S in (*PARTNERS[T], "S"))
    return next(pairs, (strains[0], stresses[0]))


def _measure(source: str, strain: str, found: str, suggest: Suggest, spatial: bool) -> str:
    """Which stress it is. `spatial` says that there is evidence for Cauchy stress."""
    if found in PARTNERS[strain]:
        return found
    if found == "S" and (strain != "F" or spatial):
        return PARTNERS[strain][0]
    if found == "S":
        raise DataError(
            f"{source}: beside F, S may be second Piola or Cauchy stress. Say which, with "
            f"{suggest('pk2')} or {suggest('sigma')}"
        )
    raise DataError(
        f"{source}: {strain} does not settle the rotation that {WORDS[found]} stress needs. Give "
        f"F instead; or if the stress is misnamed, {suggest(PARTNERS[strain][0])}"
    )


def _is_spatial(F: Array, stress: Array) -> bool:
    """Whether the stress has the axes of B and not those of C."""
    spatial, material = (np.abs(T @ stress - stress @ T).sum() for T in (F @ F.mT, F.mT @ F))
    return bool(spatial < 0.3 * material - 1e-9 * np.abs(stress).sum())


def _found(
    strain: str,
    T: Array,
    measure: str,
    stress: Array,
    fibre: Array | None,
    source: str,
    where: Where,
    suggest: Suggest,
    reading: Reading,
) -> Pairs | Gradients:
    """Pairs, unless the stress lacks some components or holds an unknown pressure."""
    incompressible, gaps = reading.options.incompressible, np.isnan(stress)
    if not (measure == "P" and gaps.any()):
        pairs = _pairs(strain, T, measure, stress, fibre, source, where, suggest)
        if not incompressible:
            return pairs
        if pairs.F is None:
            raise DataError(
                f"{source}: --incompressible needs F; for B with det B = 1 leave it out"
            )
        T, stress = pairs.F, tensors.first_piola(pairs.F, pairs.stress)
    if fibre is not None:
        raise DataError(
            f"{source}: with gaps in P, or --incompressible, give F and P in the material's own "
            "axes, and no fibre"
        )
    _, first, counts = np.unique(gaps.reshape(-1, 9), axis=0, return_index=True, return_counts=True)
    for row in first[(counts == 1) & gaps[first].any(axis=(1, 2)) & (len(T) > 10 * len(first))][:1]:
        warn(f"{where(row)}: no other row lacks these components of P; check that it is whole")
    if gaps.any():
        reading.notes.append(
            f"{source}: {gaps.sum()} of {gaps.size} components of P are not measured"
        )
    return make_gradients(T, stress, incompressible, source=source, where=where)


def _pairs(
    strain: str,
    T: Array,
    measure: str,
    stress: Array,
    fibre: Array | None,
    source: str,
    where: Where,
    suggest: Suggest,
) -> Pairs:
    tensors.check_finite(stress, "stress", where)
    if strain in ("C", "E"):  # the rotation is free, so take none
        C = np.eye(3) + 2 * T if strain == "E" else T
        tensors.check_symmetric(C, strain, where)
        positive = np.linalg.eigvalsh(C) > 0
        tensors.require(positive, where, f"{strain} gives a stretch that is not positive")
        T = tensors.square_root(C)
    if measure != "sigma":
        tensors.check_gradient(T, where)
        stress = tensors.cauchy(T, stress if measure == "P" else T @ stress)
    skew = np.abs(stress - stress.mT).max(axis=(1, 2)) / (2 * np.abs(stress).max(initial=1e-300))
    if measure == "P":
        hint = "check that F and P are both given row by row"
        tensors.require(skew < UNBALANCED, where, f"P F^T is not symmetric; {hint}")
        stress = (stress + stress.mT) / 2
    elif strain == "F":
        hint = f"; if it is first Piola stress, give {suggest('P')}"
        tensors.check_symmetric(stress, "stress", where, hint)
    B, F = (T, None) if strain == "B" else (None, T)
    pairs = make_pairs(B, stress, F=F, fibre=fibre, source=source, where=where)
    _check_physics(pairs, where)
    return pairs


def _check_physics(pairs: Pairs, where: Where) -> None:
    strain = (pairs.B - np.linalg.inv(pairs.B)) / 4
    shape, size = (
        strain - np.eye(3) * np.trace(strain, axis1=1, axis2=2)[:, None, None] / 3,
        np.abs(strain).max(axis=(1, 2)),
    )
    if (shape * pairs.stress).sum() < 0 and (strain * pairs.stress).sum() < 0:
        raise DataError(
            f"{pairs.source}: the stress acts against the deformation, so no elastic law fits it. "
            "Tension must be positive; also check the order of the columns, and name them with "
            "--columns"
        )
    load = np.abs(pairs.stress).max(axis=(1, 2))
    loaded = (size <= 1e-3 * size.max(initial=0)) & (load > 0.02 * load.max(initial=0))
    for row in np.flatnonzero(loaded)[:1]:
        warn(f"{where(row)}: a stress of {load[row]:.3g} acts at rest; check the reference state")
