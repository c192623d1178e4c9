"""The law file: a JSON header that describes a tree of parts, and the arrays that it names.

The kinds below, with those in each basis's folder, are the file format (docs/file-format.md).
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._algebra.symmetry import AXES
from .._bases import BASES
from .._data.dataset import Curve, Dataset, axes_of, make_curve
from .._data.gradients import Gradients, make_gradients
from .._data.pairs import Pairs, make_pairs
from .._errors import DataError
from .._evaluator.calibration import Calibration, Part
from .._evaluator.modes import KINDS
from .._evaluator.region import Region
from .._evaluator.surrogate import Bulk
from .._gp.posterior import Ensemble, Scaled
from . import format1
from .archive import read_arrays, replacing
from .schema import (
    FLAG,
    NOT_NEGATIVE,
    NUMBER,
    TEXT,
    WHOLE,
    Contents,
    Kind,
    Many,
    Maybe,
    OneOf,
    Plain,
    SchemaError,
    Table,
    Value,
)

FORMAT, FORMAT_VERSION = "tbgp-material law", 4

_TEST = Kind(
    "test",
    Curve,
    {
        "mode": TEXT,
        "stretch": Table(),
        "nominal_stress": Table(),
        "lateral_stretch": Maybe(Table(None)),
        "fibre_angle": Maybe(NUMBER),
        "source": TEXT,
        "time": Maybe(Table(None)),
        "history": FLAG,
    },
    build=make_curve,
    defaults={"time": None, "history": False},
)
_PAIRS = Kind(
    "pairs",
    Pairs,
    {
        "B": Table(None, 3, 3),
        "stress": Table(None, 3, 3),
        "fibre": Maybe(Table(None, 3)),
        "source": TEXT,
        "F": Maybe(Table(None, 3, 3)),
    },
    rules={
        "each B has a fibre": lambda pairs: pairs.fibre is None or len(pairs.fibre) == len(pairs),
        "each B has its F": lambda pairs: (
            pairs.F is None
            or (len(pairs.F) == len(pairs) and np.allclose(pairs.F @ pairs.F.mT, pairs.B))
        ),
    },
    build=lambda F, **fields: replace(make_pairs(**fields), F=F),
    defaults={"F": None},
)
_GRADIENTS = Kind(
    "gradients",
    Gradients,
    {
        "F": Table(None, 3, 3),
        "P": Table(None, 3, 3),
        "measured": Table(None, 3, 3, least=0, most=1, dtype=np.int64),
        "incompressible": FLAG,
        "frame": Table(3, 3),
        "source": TEXT,
    },
    rules={"each F has its marks": lambda states: states.measured.shape == states.F.shape},
    build=make_gradients,
)
_DATASET = Kind(
    "dataset",
    Dataset,
    {
        "tests": Many(_TEST),
        "tensors": Many(_PAIRS),
        "unit": Maybe(TEXT),
        "notes": Many(TEXT),
        "poisson": Maybe(NUMBER),
        "gradients": Many(_GRADIENTS),
    },
    defaults={"poisson": None, "gradients": []},
)
_ENSEMBLE = Kind(
    "ensemble",
    Ensemble,
    {"members": Table("weights", None)},
    sizes=lambda ensemble: {"columns": 1},
)
_SCALED = Kind(
    "scaled",
    Scaled,
    {"part": OneOf(format1.POSTERIOR, _ENSEMBLE), "deviation": Value(float, least=1e-100)},
    sizes=lambda scaled: {"columns": 1},
)
_VALUES = Table(None)
_PART = Kind(
    "part",
    Part,
    {"measured": _VALUES, "before": _VALUES, "after": _VALUES, "F": Table(None, 3, 3, least=0)},
    rules={
        "its values pair up": lambda part: (
            len(part.measured) == len(part.before) == len(part.after)
        ),
        "no F is singular": lambda part: (np.linalg.det(part.F) > 0).all(),
    },
)
_CALIBRATION = Kind(
    "calibration",
    Calibration,
    {
        "dictionary": Table("weights", "weights"),
        "mean": Table("weights"),
        "covariance": Table("weights", "weights"),
        "multimodal": FLAG,
        "triangle": Table(None, None),
        "parts": Many(_PART),
        "stretch": Maybe(Value(float, least=1e-3)),
    },
    rules={"its covariance is positive": lambda known: np.linalg.eigvalsh(known.covariance)[0] > 0},
    sizes=lambda known: {"weights": known.triangle.shape[1] - 1},
)
_REGION = Kind(
    "region", Region, {"normals": Table("faces", "coordinates"), "offsets": Table("faces", least=0)}
)


def _sizes(law: Mapping[str, Any]) -> dict[str, int]:
    axes = axes_of(law["data"], law["symmetry"])
    return {"inputs": 5 if axes == 1 else 3, "coordinates": {0: 3, 1: 5, 3: 7}[axes]}


LAW = OneOf(
    Kind("mooney-rivlin", dict, {"c1": NUMBER, "c2": NUMBER, "c3": NUMBER}),
    Kind("neo-hooke", dict, {"mu": NUMBER, "bulk_modulus": NUMBER}),
    Kind("gent", dict, {"mu": NUMBER, "jm": NUMBER, "bulk_modulus": NUMBER}),
    Kind("ogden", dict, {"mu": Many(NUMBER), "alpha": Many(NUMBER), "bulk_modulus": NUMBER}),
    Kind(
        "learned",
        dict,
        {
            "data": _DATASET,
            "basis": OneOf(*(folder.BASIS for folder in BASES)),
            "weights": Table("weights", "columns"),
            "posterior": OneOf(format1.POSTERIOR, _ENSEMBLE, _SCALED, format1.MIXTURE),
            "wall": Maybe(OneOf(*(folder.EXTRAPOLATION for folder in BASES))),
            "bulk": Maybe(Kind("bulk", Bulk, {"modulus": NOT_NEGATIVE})),
            "region": _REGION,
            "noise": Table(2, least=0),
            "scatter": Table(len(KINDS), 2, least=0),
            "seed": WHOLE,
            "model": TEXT,
            "summary": Plain(),
            "symmetry": Maybe(TEXT),
            "misfit": NOT_NEGATIVE,
            "calibration": Maybe(_CALIBRATION),
        },
        rules={
            "its symmetry is a known one": lambda law: law["symmetry"] in (None, *AXES),
            "its data has rows": lambda law: len(law["data"]) or law["calibration"],
        },
        sizes=_sizes,
        defaults={"symmetry": None, "misfit": 0.0, "calibration": None},
    ),
)


def write(path: Path, kind: str, fields: Mapping[str, Any]) -> None:
    contents = Contents()
    node = LAW.kinds[kind].write(SimpleNamespace(**fields), "law", contents)
    arrays: dict[str, Any] = {
        "format_version": np.array(FORMAT_VERSION),
        "header": np.array(json.dumps({"format": FORMAT, "law": node})),
        **contents.arrays,
    }
    with replacing(path) as file:
        np.savez_compressed(file, checksum=_checksum(arrays), **arrays)


def read(path: Path) -> tuple[str, dict[str, Any]]:
    """The kind of law, and its checked fields. Nothing has been evaluated with them."""
    arrays = read_arrays(path)
    try:
        version = int(arrays["format_version"])
        header = {} if version > FORMAT_VERSION else json.loads(str(arrays["header"]))
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        version, header = 0, {}
    if version > FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade tbgp-material"
        )
    if version < 1 or not isinstance(header, dict) or header.get("format") != FORMAT:
        raise DataError(
            f"{path} is not a tbgp-material law; make one with `tbgp train` or law.save"
        )
    checksum = arrays.pop("checksum", None)
    node, contents = header.get("law"), Contents(dict(arrays))
    try:
        if version == 1:
            format1.add_scatter(node, contents)
        fields = LAW.read(node, "law", contents)
    except (SchemaError, DataError, OverflowError) as error:
        raise damaged(path, error) from None
    if checksum is not None and str(checksum) != _checksum(arrays):
        raise damaged(path, "it has changed since it was saved")
    return header["law"]["kind"], fields


def damaged(path: Path, reason: object) -> DataError:
    return DataError(f"{path} is a damaged law ({reason}); copy or train it again")


def _checksum(arrays: Mapping[str, Any]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name}{array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()
