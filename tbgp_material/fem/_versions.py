"""What dolfinx 0.10 and 0.11 spell differently."""

from typing import Any

from dolfinx.mesh import Mesh


def cell_nodes(mesh: Mesh) -> Any:
    """For each cell, the rows of ``mesh.geometry.x`` that hold its nodes."""
    geometry: Any = mesh.geometry
    return geometry.dofmaps[0] if hasattr(geometry, "cmaps") else geometry.dofmap


def coordinate_element(mesh: Mesh) -> Any:
    domain: Any = mesh.ufl_domain()
    return domain.ufl_coordinate_element()


def is_real(element: Any) -> bool:
    """Whether it is one number for the whole mesh. Only 0.11 has such elements."""
    return bool(getattr(element, "is_real", False))
