"""The law file: a JSON header that describes a tree of parts, and the arrays that it names.

The kinds below and their dataclass fields are the file format (docs/file-format.md). To rename
or reinterpret one, raise `FORMAT_VERSION` and migrate older headers in `load`.
"""

import json
from collections.abc import Mapping
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .._archive import read_arrays, replacing
from .._dataset import Curve, Dataset, Pairs
from .._errors import DataError
from .._gp.posterior import Mixture, Posterior
from .analytic import MATERIALS, Bulk
from .component import ComponentBasis, Fallback
from .inputs import Box, Inputs, Wall
from .law import Law
from .learned import LearnedLaw
from .polynomial import PolynomialBasis
from .region import Region
from .spline import Spline, SplineBasis

FORMAT, FORMAT_VERSION = "tbgp-material law", 1
KINDS: dict[str, type] = {
    **MATERIALS,
    "learned": LearnedLaw,
    "polynomial": PolynomialBasis,
    "splines": SplineBasis,
    "spline": Spline,
    "components": ComponentBasis,
    "inputs": Inputs,
    "box": Box,
    "wall": Wall,
    "fallback": Fallback,
    "bulk": Bulk,
    "posterior": Posterior,
    "mixture": Mixture,
    "region": Region,
    "dataset": Dataset,
    "test": Curve,
    "pairs": Pairs,
}


def save(law: Law, path: str | PathLike[str]) -> None:
    names = {kind: name for name, kind in KINDS.items()}
    arrays: dict[str, Any] = {}

    def encode(value: Any, place: str) -> Any:
        if isinstance(value, np.ndarray):
            arrays[place] = value
            return {"array": place}
        if isinstance(value, tuple):
            return [encode(item, f"{place}.{k}") for k, item in enumerate(value)]
        if isinstance(value, Mapping):
            return {"plain": dict(value)}
        if type(value) in names:
            parts = {
                f.name: encode(getattr(value, f.name), f"{place}.{f.name}") for f in fields(value)
            }
            return {"kind": names[type(value)], **parts}
        return value

    header = json.dumps({"format": FORMAT, "law": encode(law, "law")})
    with replacing(Path(path)) as file:
        np.savez_compressed(file, format_version=FORMAT_VERSION, header=header, **arrays)


def load(path: str | PathLike[str]) -> Law:
    """Open a law written by `Law.save`. A truncated, foreign or newer file raises `DataError`."""
    arrays = read_arrays(Path(path))

    def decode(node: Any) -> Any:
        if isinstance(node, list):
            return tuple(map(decode, node))
        if not isinstance(node, dict):
            return node
        if "kind" not in node:
            return node["plain"] if "plain" in node else arrays[node["array"]]
        return KINDS[node["kind"]](**{key: decode(v) for key, v in node.items() if key != "kind"})

    try:
        version = int(arrays["format_version"])
        header = {} if version > FORMAT_VERSION else json.loads(str(arrays["header"]))
    except (KeyError, TypeError, ValueError):
        version, header = 0, {}
    if version > FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade tbgp-material"
        )
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise DataError(
            f"{path} is not a tbgp-material law; make one with `tbgp train` or law.save"
        )
    try:
        law: Law = decode(header["law"])
        if not np.isfinite(law.initial_shear_modulus):
            raise ValueError("its stiffness is not finite")
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise DataError(f"{path} is a damaged law ({error!r}); copy or train it again") from None
    return law
