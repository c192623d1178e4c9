"""A user's residual in UFL, as a block for each unknown, and the blocks of its Jacobian."""

from collections.abc import Sequence
from typing import Any

import ufl
from ufl.algorithms import expand_derivatives, extract_coefficients
from ufl.classes import Zero

from dolfinx import fem
from dolfinx.fem.forms import get_integration_domains

from ..._errors import DataError
from .._quadrature.components import plain_components
from .._quadrature.forms import Forms
from .._quadrature.guard import Mark
from .._quadrature.state import QuadratureState
from .internal_force import InternalForce
from .unknowns import Unknowns

Blocks = list[ufl.Form | None]
"""One for each unknown; None where it is empty."""


def split(
    residual: Any, unknowns: Unknowns, materials: Sequence[Forms]
) -> tuple[list[InternalForce], Blocks]:
    """The materials' internal forces that stand in it unchanged, and the blocks of the rest.

    It is one form or several, in any order.
    """
    given = list(residual) if isinstance(residual, list | tuple) else [residual]
    known = {
        id(form.integrals()[0]): material.quadrature
        for material in materials
        if InternalForce.serves(material.quadrature)
        for tests, form in material.residuals.items()
        if _are_its_own(tests, material.quadrature, unknowns)
    }
    internal: list[InternalForce] = []
    blocks: Blocks = [None] * len(unknowns.spaces)
    for form in filter(None, map(_without_zeros, given)):
        if not isinstance(form, ufl.Form) or {a.number() for a in form.arguments()} != {0}:
            raise DataError(
                "the residual must be a UFL form, or a list of them, with test functions and no "
                "trial function; from an energy, take ufl.derivative(energy, u, v)"
            )
        internal += [
            InternalForce(known[id(each)]) for each in form.integrals() if id(each) in known
        ]
        rest = ufl.Form([each for each in form.integrals() if id(each) not in known])
        if rest.empty():
            continue
        parts = ufl.extract_blocks(rest) if rest.arguments()[0].part() is not None else [rest]
        for part in filter(None, parts):
            space = part.arguments()[0].ufl_function_space()
            places = [k for k, V in enumerate(unknowns.spaces) if V is space]
            if not places and len(blocks) > 1:
                raise DataError("the residual has a test function of no unknown; list them all")
            blocks[places[0] if places else 0] = part + (blocks[places[0] if places else 0] or 0)
    served = {each.field.function for term in internal for each in term.fields}
    for number, (block, function) in enumerate(zip(blocks, unknowns.functions, strict=True)):
        if block is None and function not in served:
            raise DataError(f"unknown {number} has no test function in the residual; add its term")
    if (
        set(unknowns.functions)
        - served
        - {f for b in filter(None, blocks) for f in b.coefficients()}
    ):
        raise DataError("u must be the Function in the residual; in the mixed form, the mixed one")
    return internal, blocks


def _without_zeros(form: Any) -> Any:
    """A term times a plain 0 has lost its test function. None if no other term is left."""
    if isinstance(form, ufl.ZeroBaseForm):
        return None
    if not isinstance(form, ufl.Form):
        return form
    terms = [each for each in form.integrals() if not isinstance(each.integrand(), Zero)]
    return ufl.Form(terms) if terms else None


def _are_its_own(tests: tuple[Any, Any], material: QuadratureState, unknowns: Unknowns) -> bool:
    """Whether its fields are unknowns, and these are plainly their test functions."""
    assert material.sampler is not None
    for test, each in zip(tests, (material.sampler.u, material.sampler.p), strict=True):
        if each is None:
            continue
        field, (argument, run) = each.field, plain_components(test) or (None, None)
        if not (isinstance(argument, ufl.Argument) and field in unknowns.fields):
            return False
        if (
            run != field.components
            or argument.ufl_function_space() is not field.function.function_space
        ):
            return False
    return True


def check_listed(blocks: Blocks, materials: Sequence[QuadratureState]) -> None:
    used = {
        each
        for block in filter(None, blocks)
        for each in block.constants()
        if isinstance(each, Mark)
    }
    if used - {material.guard.mark for material in materials}:
        raise DataError("the residual uses a Material that is not in materials=; list them all")


def jacobian_blocks(blocks: Blocks, unknowns: Unknowns) -> list[Blocks]:
    def derivative(block: ufl.Form | None, function: fem.Function) -> ufl.Form | None:
        if block is None or function not in block.coefficients():
            return None
        form = ufl.derivative(block, function, ufl.TrialFunction(function.function_space))
        form = expand_derivatives(form)
        return None if form.empty() else form

    return [[derivative(block, function) for function in unknowns.functions] for block in blocks]


def zero(test: ufl.Argument, trial: ufl.Argument) -> ufl.Form:
    """A form that keeps room in a matrix for every pair of functions in a cell."""
    first, second = (each[(0,) * len(each.ufl_shape)] for each in (test, trial))
    mesh = test.ufl_function_space().mesh
    return fem.Constant(mesh, 0.0) * first * second * ufl.dx(mesh, degree=0)


def just_updated(blocks: Blocks, materials: Sequence[Forms]) -> Blocks:
    """The same forms just after an update, where no strain has changed. They read no stiffness."""
    changes = [material.change for material in materials]
    zeros = {change: ufl.zero(change.ufl_shape) for change in changes}
    return [block and ufl.replace(block, zeros) for block in blocks]


def on_own_cells(form: ufl.Form, materials: Sequence[QuadratureState]) -> ufl.Form:
    """With tags for the materials' cells, since a Function on a submesh has no value on others."""
    integrals = form.integrals_by_type("cell")
    tags = next((i.subdomain_data() for i in integrals if i.subdomain_data() is not None), None)
    ids = [i.subdomain_id() for i in integrals if i.subdomain_id() != "everywhere"]
    numbers = sorted({n for each in ids for n in (each if isinstance(each, tuple) else [each])})
    domains = get_integration_domains(fem.IntegralType.cell, tags, numbers)
    own = {}
    for number, material in enumerate(materials, max(numbers, default=0) + 1):
        if material.points.indicator in form.coefficients():
            domains.append((number, material.points.cells))
            own[material.points.indicator] = number

    def tagged(integral: ufl.Integral) -> ufl.Integral:
        number = next((own[f] for f in extract_coefficients(integral) if f in own), None)
        return integral.reconstruct(subdomain_id=number, subdomain_data=domains)

    return ufl.Form([tagged(i) if i.integral_type() == "cell" else i for i in form.integrals()])
