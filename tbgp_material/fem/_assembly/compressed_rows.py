"""Add element matrices straight into the arrays of a PETSc matrix.

That is several times quicker than MatSetValues. petsc4py only gives copies of the arrays, so they
are asked of PETSc's own public functions.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petsc4py import PETSc

from ..._algebra.jit import kernel
from ..._algebra.tensors import Array

Indices = NDArray[np.int64]
Offsets = NDArray[np.uint16]
NOWHERE = 65_535
PLAIN_TYPES = ("seqaij", "mpiaij")
"""The matrix types whose arrays are laid out as `Rows`, and are their only copy of the values."""
_LIBRARY = ctypes.CDLL(PETSc.__file__)  # it leads to the PETSc that it was linked with
_INDEX: Any = np.ctypeslib.as_ctypes_type(PETSc.IntType)


@dataclass(frozen=True, eq=False)
class Rows:
    """The compressed rows of the block that couples this rank's own unknowns."""

    starts: NDArray[Any]
    columns: NDArray[Any]
    values: Array

    def locate(self, rows: Indices, columns: Indices) -> tuple[Offsets, Indices]:
        """Where each pair of functions starts in a row, given ``[cell, function, component]``.

        Also the cells that have no such offsets, as when an unknown is another rank's: negative.
        """
        offsets = _locate(self.starts, self.columns, rows, columns)
        return offsets, np.flatnonzero(offsets[:, 0, 0] == NOWHERE)

    def add(
        self, values: Array, offsets: Offsets, rows: Indices, free_rows: Array, free_columns: Array
    ) -> None:
        """Add `Matrices.values`, times a factor for each row and column."""
        _add(self.starts, self.values, values, offsets, rows, free_rows, free_columns)


@contextmanager
def own_rows(A: PETSc.Mat) -> Iterator[Rows]:
    """Of an assembled matrix of one of the `PLAIN_TYPES`."""
    block = A.getDiagonalBlock()
    handle, size, done = c_void_p(block.handle), _INDEX(), ctypes.c_int()
    starts, columns = ctypes.POINTER(_INDEX)(), ctypes.POINTER(_INDEX)()
    values = ctypes.POINTER(ctypes.c_double)()
    pattern = handle, _INDEX(0), 0, 0, byref(size), byref(starts), byref(columns), byref(done)
    _call("MatGetRowIJ", *pattern)
    _call("MatSeqAIJGetArray", handle, byref(values))
    try:
        ends = np.ctypeslib.as_array(starts, (size.value + 1,))
        views = (np.ctypeslib.as_array(each, (ends[-1],)) for each in (columns, values))
        yield Rows(ends, *views) if ends[-1] else Rows(ends, ends, np.empty(0))
    finally:
        _call("MatSeqAIJRestoreArray", handle, byref(values))
        _call("MatRestoreRowIJ", *pattern)


def _call(name: str, *arguments: Any) -> None:
    if code := getattr(_LIBRARY, name)(*arguments):
        raise PETSc.Error(code)


@kernel
def _locate(starts: NDArray[Any], known: NDArray[Any], rows: Indices, columns: Indices) -> Offsets:
    """A function's components follow each other in a row, and their own rows are alike."""
    offsets = np.empty((len(rows), rows.shape[1], columns.shape[1]), np.uint16)
    for c in range(len(rows)):
        regular = rows[c].min() >= 0 and columns[c].min() >= 0
        for a in range(rows.shape[1] if regular else 0):
            row = known[starts[rows[c, a, 0]] : starts[rows[c, a, 0] + 1]]
            for other in rows[c, a]:
                regular &= starts[other + 1] - starts[other] == len(row) < NOWHERE
            for b in range(columns.shape[1]):
                offsets[c, a, b] = first = np.searchsorted(row, columns[c, b, 0])
                for k in range(columns.shape[2]):
                    regular &= first + k < len(row) and row[first + k] == columns[c, b, k]
        if not regular:
            offsets[c] = NOWHERE
    return offsets


@kernel
def _add(
    starts: NDArray[Any],
    out: Array,
    values: Array,
    offsets: Offsets,
    rows: Indices,
    free_rows: Array,
    free_columns: Array,
) -> None:
    for c in range(len(rows)):
        if offsets[c, 0, 0] == NOWHERE:
            continue
        for a in range(rows.shape[1]):
            for i in range(rows.shape[2]):
                if not free_rows[c, a, i]:
                    continue
                for k in range(values.shape[1]):
                    first = np.uint64(starts[rows[c, a, i]] + k)  # unsigned: no test for a negative
                    for b in range(offsets.shape[2]):
                        out[first + offsets[c, a, b]] += (
                            free_columns[c, b, k] * values[i, k, c, a, b]
                        )
