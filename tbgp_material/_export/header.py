"""What the head of an exported file says of its laws."""

import os
from collections.abc import Sequence

import numpy as np

from .._analysis.extent import Extent
from .._data.dataset import Dataset, parts_of
from .program import Named

MOST_NOTES, RUBBERY = 6, 100
"""A law whose bulk modulus is this many shear moduli or more is nearly incompressible."""


def describe(laws: Sequence[Named]) -> str:
    return "\n\n".join(["Written by tbgp-material.", *map(_one, laws)])


def is_rubbery(laws: Sequence[Named]) -> bool:
    return any(bulk >= RUBBERY * shear for shear, bulk in (e.law.initial_moduli() for e in laws))


def _one(named: Named) -> str:
    law, data = named.law, named.data
    extent, (shear, bulk) = Extent.of(law, data), law.initial_moduli()
    stretches, J = np.linalg.svd(extent.F, compute_uv=False), np.linalg.det(extent.F)
    symmetry = "transverse, with its fibre along axis 1" if law.has_fibre else law.symmetry
    unit = data.unit or "that of its data, which stated none"
    lines = [
        f"Law {named.name}: model {named.model}; symmetry: {symmetry or 'isotropic'}.",
        f"  Unit of stress: {unit}. The rest of your model must use it too.",
        f"  Initial moduli: shear {shear:.6g}, bulk {bulk:.6g}.",
    ]
    if extent.from_data:
        lines.append(
            f"  Range of its data: stretches from {stretches.min():.3g} to {stretches.max():.3g}, "
            f"and J from {J.min():.3g} to {J.max():.3g}. Outside its data, the law is a guess."
        )
    notes = (" ".join(_without_folders(n, data)[:300].split()) for n in data.notes[:MOST_NOTES])
    return "\n".join([*lines, *(f"  Data: {note}" for note in notes)])


def _without_folders(note: str, data: Dataset) -> str:
    """An exported file is passed on, and should not tell how its author's disk is laid out."""
    folders = {os.path.dirname(part.source.split(", sheet ")[0]) for part in parts_of(data)}
    for folder in sorted(filter(None, folders), key=len, reverse=True):
        note = note.replace(os.path.join(folder, ""), "")
    return note
