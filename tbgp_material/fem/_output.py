"""Results for ParaView."""

from pathlib import Path

from dolfinx import fem, io

from .._errors import DataError
from ._collective import together


def displacement_space(u: fem.Function) -> fem.FunctionSpace:
    """The space of `u` or, if that is mixed, its first vector-valued part."""
    V = u.function_space
    if not V.element.is_mixed:
        return V
    parts = (V.sub(k) for k in range(V.num_sub_spaces))
    return next(part for part in parts if part.value_shape == (V.mesh.geometry.dim,))


class Series:
    """A ``.pvd`` file that is complete after every time step."""

    def __init__(self, path: Path, u: fem.Function) -> None:
        mesh = u.function_space.mesh
        if path.suffix != ".pvd":
            raise DataError(f"{path} must end in .pvd; for other formats write Material.fields()")
        with together(mesh.comm):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch()
            except OSError as error:
                raise DataError(f"cannot write {path}: {error.strerror}; choose another path") from None
        self._u, self._file = u, io.VTKFile(mesh.comm, path, "w")
        V = displacement_space(u)
        self._dofs = slice(None)
        if V is not u.function_space:
            V, (self._dofs,) = V.collapse()
        self._displacement = fem.Function(V, name="displacement")

    def write(self, materials: list[dict[str, fem.Function]], time: float) -> None:
        self._displacement.x.array[:] = self._u.x.array[self._dofs]
        total = materials[0] if materials else {}
        for fields in materials[1:]:
            for name, field in fields.items():
                total[name].x.array[:] += field.x.array
        self._file.write_function([self._displacement, *total.values()], time)
        self._file.flush()
