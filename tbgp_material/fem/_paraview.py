"""Results for ParaView."""

from pathlib import Path
from xml.etree import ElementTree

import ufl

from dolfinx import fem, io

from .._errors import DataError
from ._assembly.unknowns import Displacement, Unknowns
from ._parallel import together, warn_once
from ._versions import coordinate_element

_times: dict[Path, list[float]] = {}
"""The steps that this program has written to each file, by whichever Problem."""


class Writer:
    """Writes ``.pvd`` files, complete after every time step, with their data in a folder."""

    def __init__(self, unknowns: Unknowns) -> None:
        meshes = {axes[0].field.space.mesh for axes in unknowns.displacements}
        if len(meshes) != 1:
            raise DataError(
                "write needs the displacements on one mesh; write each Material.fields() yourself"
            )
        self._mesh = meshes.pop()
        self._displacements = [_sampled(axes) for axes in unknowns.displacements]
        for number, (function, _) in enumerate(self._displacements):
            function.name = f"displacement_{number + 1}" if number else "displacement"
        self._joined: dict[Path, list[float]] = {}

    def write(self, path: Path, materials: list[dict[str, fem.Function]], time: float) -> None:
        times, comm = self._series(path, time), self._mesh.comm
        functions = []
        for function, expression in self._displacements:
            function.interpolate(expression)
            function.x.scatter_forward()
            functions.append(function)
        for name, total in materials[0].items() if materials else ():
            if all(name in fields for fields in materials):
                total.x.array[:] = sum(fields[name].x.array for fields in materials)
                functions.append(total)
        # dolfinx writes its index only on closing, so each step is a file of its own.
        step = path.with_suffix("") / f"step{comm.bcast(len(times))}_.pvd"
        with io.VTKFile(comm, step, "w") as file:
            file.write_function(functions, time)
        del file  # it writes the index again when it goes
        times.append(time)
        with together(comm):
            if comm.rank == 0:
                step.unlink()
                _write_index(path, times)

    def _series(self, path: Path, time: float) -> list[float]:
        """The times so far. Another Problem's series goes on if this time comes after it."""
        comm, key = self._mesh.comm, path.resolve()
        if path.suffix != ".pvd":
            raise DataError(f"{path} must end in .pvd; for other formats write Material.fields()")
        times = _times.get(key, []) if path.exists() else []
        replaced = bool(times) and self._joined.get(key) is not times and time <= times[-1]
        if comm.bcast(replaced):
            warn_once(
                comm,
                f"{path} is started again, without the {len(times)} steps of another Problem; to "
                "keep them, give a later time or another path",
            )
            times = []
        with together(comm):
            try:
                path.with_suffix("").mkdir(parents=True, exist_ok=True)
                path.touch()
            except OSError as error:
                raise DataError(
                    f"cannot write {path}: {error.strerror}; choose another path"
                ) from None
        _times[key] = self._joined[key] = times
        return times


def _sampled(axes: Displacement) -> tuple[fem.Function, fem.Expression]:
    """A Function that ParaView can show, and what to interpolate into it."""
    mesh = axes[0].field.space.mesh
    elements = axes[0].field.space.ufl_element(), coordinate_element(mesh)
    degree = max(element.embedded_subdegree for element in elements)
    V = fem.functionspace(mesh, ("Lagrange", degree, (len(axes),)))
    vector = ufl.as_vector([each.of(each.field.function) for each in axes])
    return fem.Function(V), fem.Expression(vector, V.element.interpolation_points)


def _write_index(path: Path, times: list[float]) -> None:
    index = ElementTree.Element("VTKFile", type="Collection", version="1.0")
    steps = ElementTree.SubElement(index, "Collection")
    for number, time in enumerate(times):
        name = f"{path.stem}/step{number}_000000.pvtu"
        ElementTree.SubElement(steps, "DataSet", timestep=str(time), part="0", file=name)
    ElementTree.ElementTree(index).write(path, xml_declaration=True)
