"""The direct solver's factors: which kind to take, and what they tell of stability."""

from petsc4py import PETSc

from .._assembly.equations import Equations

ASYMMETRY = 1e-12
"""Of a product with the Jacobian. Rounding leaves about 1e-15."""
NEGATIVE_PIVOTS, ENTRIES, DETERMINANT, OPERATIONS = 12, 29, 12, 3
"""Where MUMPS reports them: two in INFOG, and two in RINFOG."""


def is_mumps(pc: PETSc.PC) -> bool:
    return pc.getType() in ("lu", "cholesky") and pc.getFactorSolverType() == "mumps"


def use_mumps(pc: PETSc.PC, kind: str) -> None:
    if pc.getType() != kind:
        pc.setType(kind)
        pc.setFactorSolverType("mumps")


def operations_an_entry(pc: PETSc.PC) -> float:
    """Of the last factorisation. MUMPS gives a large count of entries in millions, as negative."""
    factors = pc.getFactorMatrix()
    entries = factors.getMumpsInfog(ENTRIES)
    return factors.getMumpsRinfog(OPERATIONS) / max(entries, -1e6 * entries, 1)


def is_symmetric(equations: Equations) -> bool:
    """Field by field, since their equations differ in unit."""
    largest, product = equations.unknowns.largest, equations.times(equations.random_vector)
    skew = product - equations.times(equations.random_vector, transposed=True)
    masks = equations.unknowns.masks.values()
    return all(largest(skew[mask]) <= ASYMMETRY * largest(product[mask]) for mask in masks)


def is_unstable(pc: PETSc.PC, equations: Equations) -> bool:
    """Whether the last factors show more negative eigenvalues than a stable state has.

    That has one for each multiplier, such as a pressure, and none for the displacement. LDLᵀ
    counts them. LU only tells whether their number is odd, and only if no multiplier's equation
    might have been written with either sign.
    """
    unknowns, comm, free = equations.unknowns, equations.comm, equations.free
    if not is_mumps(pc) or not unknowns.displacements:
        return False
    diagonal = equations.diagonal()
    sign = equations.sign
    stable, ambiguous = 0, False
    for field, mask in unknowns.masks.items():
        trace = sign * comm.allreduce(diagonal[free & mask].sum())
        if trace <= 0:
            stable += comm.allreduce(int((free & mask).sum()))
        ambiguous |= trace == 0 and field not in unknowns.pressures
    # Rows that are not free have the residual's sign, so they count as stable.
    factors, total = pc.getFactorMatrix(), comm.allreduce(unknowns.size)
    if pc.getType() == "cholesky":
        negative = factors.getMumpsInfog(NEGATIVE_PIVOTS)
        return bool((negative if sign > 0 else total - negative) > stable)
    expected = (-1) ** (stable if sign > 0 else total - stable)
    known = not ambiguous and factors.getMumpsIcntl(33) != 0
    return bool(comm.bcast(known and expected * factors.getMumpsRinfog(DETERMINANT) < 0))


def forget_failure(pc: PETSc.PC) -> None:
    """Drop factors that failed, which cannot be used again, and keep all that the user set."""
    if pc.getType() == "fieldsplit":
        for ksp in pc.getFieldSplitSubKSP():
            forget_failure(ksp.getPC())
    elif pc.getType() in ("lu", "cholesky", "gamg"):
        operators = pc.getOperators()
        pc.reset()
        pc.setOperators(*operators)
    pc.setFailedReason(PETSc.PC.FailedReason.NOERROR)  # type: ignore[arg-type]
