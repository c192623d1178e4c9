"""Results for ParaView."""

from pathlib import Path
from xml.etree import ElementTree

from dolfinx import fem, io

from .._errors import DataError
from ._collective import together


def displacement(u: fem.Function) -> fem.Function:
    """`u` itself or, if it is mixed, a view of its first vector-valued part."""
    if not u.ufl_element().is_mixed:
        return u
    return next(
        part for part in u.split() if part.ufl_shape == (u.function_space.mesh.geometry.dim,)
    )


class Series:
    """A ``.pvd`` file, complete after every time step, with its data in a folder of its name."""

    def __init__(self, path: Path, u: fem.Function) -> None:
        mesh = u.function_space.mesh
        if path.suffix != ".pvd":
            raise DataError(f"{path} must end in .pvd; for other formats write Material.fields()")
        with together(mesh.comm):
            try:
                path.with_suffix("").mkdir(parents=True, exist_ok=True)
                path.touch()
            except OSError as error:
                raise DataError(
                    f"cannot write {path}: {error.strerror}; choose another path"
                ) from None
        self._u, self._path = displacement(u), path
        self._index = ElementTree.Element("VTKFile", type="Collection", version="1.0")
        self._steps = ElementTree.SubElement(self._index, "Collection")
        degree = max(self._u.ufl_element().embedded_subdegree, mesh.geometry.cmaps[0].degree)
        V = fem.functionspace(mesh, ("Lagrange", degree, self._u.ufl_shape))
        self._displacement = fem.Function(V, name="displacement")

    def write(self, materials: list[dict[str, fem.Function]], time: float) -> None:
        self._displacement.interpolate(self._u)
        self._displacement.x.scatter_forward()
        total = materials[0] if materials else {}
        for fields in materials[1:]:
            for name, field in fields.items():
                total[name].x.array[:] += field.x.array
        # dolfinx writes its index only on closing, so each step is a file of its own.
        comm = self._displacement.function_space.mesh.comm
        step = self._path.parent / self._path.stem / f"step{len(self._steps)}_.pvd"
        with io.VTKFile(comm, step, "w") as file:
            file.write_function([self._displacement, *total.values()], time)
        del file  # it writes the index again when it goes
        name = f"{self._path.stem}/{step.stem}000000.pvtu"
        ElementTree.SubElement(
            self._steps, "DataSet", timestep=str(float(time)), part="0", file=name
        )
        with together(comm):
            if comm.rank == 0:
                step.unlink()
                ElementTree.ElementTree(self._index).write(self._path, xml_declaration=True)
