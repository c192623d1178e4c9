"""The tensor-basis GP for any isotropic function of a symmetric tensor."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln
from threadpoolctl import threadpool_limits

from .._algebra import tensors
from .._algebra.polynomials import Exponents
from .._algebra.tensors import Array, blocks, rms
from .._bases.polynomial.functions import exponents_up_to, features
from .._errors import DataError
from .._gp.linear import System
from .._gp.posterior import Posterior
from .._gp.prior import Hyperparameter, Prior
from .._gp.search import Family, search
from .preparation.description import FEWEST_POINTS


@dataclass(frozen=True, eq=False)
class _Basis:
    """Powers 0, 1 and 2 of the deviator, times monomials in the trace and its two invariants."""

    centre: float
    radius: float
    exponents: Exponents
    outputs: Exponents

    def design(self, X: Array) -> tuple[Array, Array]:
        """Eigenvalues of the result per unit weight, and the eigenvectors."""
        values, axes = np.linalg.eigh(X)
        values = (values - self.centre) / self.radius
        mean = values.mean(axis=1)
        shape = values - mean[:, None]
        invariants = np.array([mean, (shape**2).sum(axis=1), (shape**3).sum(axis=1)])
        table = features(invariants, self.exponents, self.outputs, 3)
        return shape[..., None] ** np.arange(3) @ table, axes


@dataclass(frozen=True, eq=False)
class TensorFunction:
    """A learned isotropic function: call it on ``(..., 3, 3)`` symmetric tensors."""

    _basis: _Basis
    _posterior: Posterior

    def __call__(self, X: ArrayLike) -> Array:
        return self._apply(X, self._posterior.mean, spread=False)

    def std(self, X: ArrayLike) -> Array:
        """Posterior standard deviation of each component."""
        return self._apply(X, self._posterior.factor, spread=True)

    def _apply(self, X: ArrayLike, weights: Array, spread: bool) -> Array:
        X, batch = tensors.flatten(X, "X")
        tensors.check_symmetric(X, "X")
        result = np.empty_like(X)
        for block in blocks(len(X), 2000):
            design, axes = self._basis.design(X[block])
            values = np.einsum("nia,nja,nam->nijm", axes, axes, design @ weights, optimize=True)
            result[block] = np.linalg.norm(values, axis=3) if spread else values[..., 0]
        return result.reshape(*batch, 3, 3)


def train_tensor_function(
    X: ArrayLike, Y: ArrayLike, *, seed: int = 0, starts: int = 3
) -> TensorFunction:
    """Learn Y = c1 I + c2 X + c3 X², with the coefficients a GP over the invariants of X.

    X need only be symmetric, and Y need not vanish anywhere. The result is a plain function with
    a ``std`` method: it is not a material, and it has no continuation outside its data.

    Examples
    --------
    >>> from scipy.linalg import expm
    >>> X = np.random.default_rng(0).random((50, 3, 3))
    >>> X = (X + X.mT) / 2
    >>> f = train_tensor_function(X, expm(X))
    >>> bool(np.allclose(f(np.eye(3) / 2), expm(np.eye(3) / 2), atol=1e-5))
    True
    """
    (X, batch), (Y, other) = tensors.flatten(X, "X"), tensors.flatten(Y, "Y")
    if batch != other:
        raise DataError(f"X has batch shape {batch} but Y has {other}; give one Y for each X")
    tensors.check_symmetric(X, "X")
    tensors.check_symmetric(Y, "Y")
    rows = np.unique(np.c_[X, Y], axis=0, return_index=True)[1]
    if len(rows) < FEWEST_POINTS:
        raise DataError(
            f"too few points: {len(rows)} distinct, and at least {FEWEST_POINTS} are needed"
        )
    X, Y, scale = X[rows], Y[rows], rms(Y) or 1.0
    values = np.linalg.eigvalsh(X)
    centre, radius = float(values.mean()), float(np.ptp(values)) / 2 or 1.0

    pool = exponents_up_to(20, [1, 2, 3, 1])
    pool = pool[pool[:, 3] < 3]
    shape_degree = pool[:, 1:] @ [2, 3, 1]
    H = Hyperparameter
    hyperparameters = [
        # Y is scaled to a size of 1, and the eigenvalues of X to a range of 2.
        H("amplitude", 1.0, centre=0.0, spread=3.0),
        H("decay in the trace", pool[:, 0], centre=-0.5, spread=1.0),
        H("decay in the deviator", shape_degree, centre=-0.5, spread=1.0),
        # From 0, for a function with a pole, to -1, for an exponential.
        H("factorial decay in the trace", gammaln(pool[:, 0] + 1), centre=-0.4, spread=0.3),
        H("factorial decay in the deviator", gammaln(shape_degree + 1), centre=-0.4, spread=0.3),
    ]
    family = Family(
        lambda kept: _Basis(centre, radius, pool[kept, :3], pool[kept, 3]),
        Prior.of(hyperparameters, np.zeros(len(pool))),
        size=300,
    )

    def observe(basis: _Basis, block: slice) -> System:
        design, axes = basis.design(X[block])
        y = np.einsum("nia,nij,nja->na", axes, Y[block], axes) / scale
        return System.of(design.reshape(y.size, -1), y.reshape(-1, 1))

    with threadpool_limits(1):
        fit = search(
            [family],
            lambda basis: System.join(observe(basis, block) for block in blocks(len(X), 2000)),
            tensors.count(starts, "starts", 1),
            np.random.default_rng(tensors.count(seed, "seed")),
        )
        return TensorFunction(fit.basis, fit.posterior().scaled(scale))
