"""Arrays of 3 x 3 tensors as users give them: checks, Voigt order and random samples."""

from collections.abc import Callable, Iterator
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import DataError

Array = NDArray[np.float64]
Where = Callable[[int], str]
"""Names the place of a row for a message, such as ``"ut.csv, line 12"``."""

# Voigt order is 11, 22, 33, 23, 13, 12. Off-diagonal entries are stored once, unscaled.
ROW = np.array([0, 1, 2, 1, 0, 0])
COLUMN = np.array([0, 1, 2, 2, 2, 1])
VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
IDENTITY = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])
TWICE = np.array([1.0, 1.0, 1.0, 2.0, 2.0, 2.0])
"""How often each Voigt entry occurs in a double contraction."""

ASYMMETRY = 1e-6
"""Relative asymmetry that rounding, even in single precision, does not explain."""


def by_row(row: int) -> str:
    return f"row {row}"


def require(good: ArrayLike, where: Where, complaint: str) -> None:
    """Raise for the first row (first axis) that holds a False."""
    bad = np.argwhere(~np.atleast_1d(good))
    if len(bad):
        others = len(np.unique(bad[:, 0])) - 1
        more = f" (and {others} more)" if others else ""
        raise DataError(f"{where(int(bad[0, 0]))}{more}: {complaint}")


def numbers(value: ArrayLike, name: str) -> Array:
    """`value` as a float64 array, without a copy where it already is one."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be an array of real numbers: {error}") from None


def count(value: object, name: str, least: int = 0) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise DataError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def positive(value: object, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise DataError(f"{name} must be a positive, finite number, not {value!r}")
    return float(value)


def not_negative(value: object, name: str) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise DataError(f"{name} must be a finite number that is not negative, not {value!r}")
    return float(value)


def flatten(value: ArrayLike, name: str) -> tuple[Array, tuple[int, ...]]:
    """Tensors as a contiguous ``(n, 3, 3)`` array, and the batch shape they came in."""
    T = numbers(value, name)
    if T.shape[-2:] != (3, 3):
        raise DataError(f"{name} must have shape (..., 3, 3), batch axes first, not {T.shape}")
    return np.require(T.reshape(-1, 3, 3), requirements=["C", "A", "W"]), T.shape[:-2]


def check_finite(values: Array, name: str, where: Where = by_row) -> None:
    require(np.isfinite(values), where, f"{name} holds NaN or infinity; correct or remove the row")


def check_symmetric(T: Array, name: str, where: Where = by_row, hint: str = "") -> None:
    check_finite(T, name, where)
    size = np.abs(T).max(axis=(1, 2), keepdims=True)
    slack = ASYMMETRY * size + 1e-12 * size.max(initial=0.0)
    require(np.abs(T - T.mT) <= slack, where, f"{name} is not symmetric{hint}")


def check_finger(B: Array, where: Where = by_row) -> None:
    check_symmetric(B, "B", where, "; if it is a deformation gradient, give B = F F^T")
    complaint = "B is not positive definite; it must be F F^T, not a strain"
    require(np.linalg.eigvalsh(B)[:, 0] > 0, where, complaint)


def check_gradient(F: Array, where: Where = by_row) -> None:
    check_finite(F, "F", where)
    complaint = "det F <= 0, so the material is inverted; F must be I + grad u, with det F > 0"
    require(np.linalg.det(F) > 0, where, complaint)


def symmetric_square(T: Array) -> Array:
    """(T_ik T_jl + T_il T_jk) / 2, from and in Voigt rows. It is minus d(T) / d(T⁻¹)."""
    i, j, k, l = ROW[:, None], COLUMN[:, None], ROW, COLUMN
    return np.asarray(T[VOIGT[i, k]] * T[VOIGT[j, l]] + T[VOIGT[i, l]] * T[VOIGT[j, k]]) / 2


def first_piola(F: Array, sigma: Array) -> Array:
    return np.asarray(np.linalg.det(F)[:, None, None] * sigma @ np.linalg.inv(F).mT)


def cauchy(F: Array, P: Array) -> Array:
    return np.asarray(P @ F.mT / np.linalg.det(F)[:, None, None])


def square_root(T: Array) -> Array:
    """Of symmetric positive definite tensors."""
    squares, axes = np.linalg.eigh(T)
    return np.asarray(axes * np.sqrt(squares)[:, None] @ axes.mT)


def check_frames(R: Array, hint: str = "") -> None:
    check_finite(R, "frame")
    skew = np.abs(R.mT @ R - np.eye(3))
    require(skew < 1e-5, by_row, f"the frame's columns are not orthogonal unit vectors{hint}")


def vectors(value: ArrayLike, batch: tuple[int, ...], where: Where = by_row) -> Array:
    """One fibre vector for each tensor of a batch, as ``(n, 3)``."""
    a = numbers(value, "fibre")
    try:
        if a.shape[-1:] != (3,):
            raise ValueError
        a = np.broadcast_to(a, (*batch, 3)).reshape(-1, 3)
    except ValueError:
        raise DataError(f"fibre must have shape (3,) or {(*batch, 3)}, not {a.shape}") from None
    check_finite(a, "fibre", where)
    require(a.any(axis=1), where, "fibre is the zero vector; give its direction")
    return a


def unit(a: Array) -> Array:
    return a / np.linalg.norm(a, axis=-1, keepdims=True)


def pull_back(F: Array, a: Array) -> Array:
    """The unit reference direction a0 of fibres that now lie along a = F a0."""
    return unit(np.linalg.solve(F, a[..., None])[..., 0])


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2))) if values.size else 0.0


def deviator(T: Array) -> Array:
    """Of tensors whose last axis is in Voigt order."""
    return T - T[..., :3].mean(axis=-1, keepdims=True) * IDENTITY


def blocks(n: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, n, size))


def diagonal(values: Array) -> Array:
    return values[..., None] * np.eye(3)


def sample_finger(n: int, low: float = 0.9, high: float = 2.0, seed: int = 0) -> Array:
    """Random Finger tensors B = R V² Rᵀ, drawn as in the paper.

    Parameters
    ----------
    n
        Number of tensors.
    low, high
        Range of the eigenvalues of B. The stretches V are uniform between their square roots,
        and R is uniform on SO(3).
    seed
        The same seed gives the same tensors.

    Examples
    --------
    >>> sample_finger(100, 0.9, 2.0, seed=0).shape
    (100, 3, 3)
    """
    from scipy.spatial.transform import Rotation

    n = count(n, "n")
    if positive(low, "low") > positive(high, "high"):
        raise DataError(f"low ({low}) must not exceed high ({high})")
    rng = np.random.default_rng(count(seed, "seed"))
    stretches = rng.uniform(np.sqrt(low), np.sqrt(high), (n, 1, 3))
    F = Rotation.random(n, rng=rng).as_matrix() * stretches
    return F @ F.mT
