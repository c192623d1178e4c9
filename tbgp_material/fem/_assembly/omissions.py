"""What a user's residual does to the stress that `Material.fields` cannot show."""

from collections.abc import Sequence
from typing import Any

import ufl
from ufl.algorithms import expand_derivatives, extract_type
from ufl.classes import Division, Product, ScalarValue
from ufl.corealg.traversal import traverse_unique_terminals, unique_post_traversal

from .._quadrature.forms import StoredCoefficient
from .._quadrature.state import QuadratureState
from .unknowns import Unknowns
from .weak_form import Blocks


def omitted_stress(
    blocks: Blocks, materials: Sequence[QuadratureState], unknowns: Unknowns
) -> list[str]:
    """For each material, what its fields leave out, in words; empty if nothing."""
    if materials and _has_own_stress(blocks, materials, unknowns):
        return ["a stress term of your own"] * len(materials)
    moving = {each.field.function for axes in unknowns.displacements for each in axes}
    integrands = [
        integral.integrand()
        for function, block in zip(unknowns.functions, blocks, strict=True)
        if block is not None and function in moving
        for integral in block.integrals()
    ]
    factors = [
        [_factors_on_stress(integrand, material, unknowns) for integrand in integrands]
        for material in materials
    ]
    # A constant on every term, such as a thickness, scales the equation and not the stress.
    common = set.intersection(*map(_constant_factors, integrands)) if integrands else set()
    if any(not any(each is not None for each in found) for found in factors):
        common = set()  # a material is assembled by the element kernel, as it stands
    scaled = [any(each and each - common for each in found) for found in factors]
    return ["a factor on the stress" if each else "" for each in scaled]


def _constant_factors(integrand: Any) -> set[Any]:
    """The numbers and Constants that multiply the whole of it."""
    terminals = traverse_unique_terminals(integrand)
    if all(isinstance(each, ufl.Constant | ScalarValue) for each in terminals):
        return {integrand}
    if isinstance(integrand, Product | Division):
        return set().union(*map(_constant_factors, integrand.ufl_operands))
    return set()


def _factors_on_stress(
    integrand: Any, material: QuadratureState, unknowns: Unknowns
) -> set[Any] | None:
    """The scalars that multiply the material's stress or energy. None if it has neither.

    A sign does not count, nor does what belongs to the deformation or to the measure.
    """
    kinematics, points = material.kinematics, material.points
    stressed = {material.guard.mark}
    if stressed.isdisjoint(traverse_unique_terminals(integrand)):
        return None
    grown = set(traverse_unique_terminals(kinematics.F)) if kinematics.given else set()

    def is_foreign(factor: Any) -> bool:
        if isinstance(factor, ScalarValue):
            return bool(abs(float(factor)) != 1)
        if factor.ufl_free_indices or factor is points.weight:
            return False
        parts = {t for t in traverse_unique_terminals(factor) if not isinstance(t, ScalarValue)}
        varies = any(isinstance(t, ufl.Argument | StoredCoefficient) for t in parts)
        return not (varies or parts <= grown or parts.intersection(unknowns.functions))

    factors: set[Any] = set()
    for node in unique_post_traversal(integrand):
        others = [each for each in node.ufl_operands if each not in stressed]
        if len(others) < len(node.ufl_operands):
            stressed.add(node)
            if isinstance(node, Product | Division):
                factors.update(filter(is_foreign, others))
    return factors


def _has_own_stress(
    blocks: Blocks, materials: Sequence[QuadratureState], unknowns: Unknowns
) -> bool:
    """Whether a cell integral that is no material's has the gradient of a virtual displacement."""
    for function, block in zip(unknowns.functions, blocks, strict=True):
        moving = {
            each.field.components[each.index]
            for axes in unknowns.displacements
            for each in axes
            if each.field.function is function
        }
        if not moving or block is None:
            continue
        (test,) = block.arguments()
        mapping: dict[Any, Any] = {material.guard.mark: 0 for material in materials}
        if len(test.ufl_shape) == 1:
            mapping[test] = ufl.as_vector([x if k in moving else 0 for k, x in enumerate(test)])
        rest = expand_derivatives(ufl.replace(ufl.Form(block.integrals_by_type("cell")), mapping))
        if any(grad.ufl_operands[0] == test for grad in extract_type(rest, ufl.classes.Grad)):
            return True
    return False
