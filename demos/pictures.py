"""Draw a deformed body, coloured by von Mises stress. The other demos use this."""

import basix
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from dolfinx import fem, mesh


def visible_faces(domain):
    """The cell of each face that can be seen, and the face's corners among that cell's."""
    topology = domain.topology
    corners = basix.topology(domain.basix_cell())[2]
    if topology.dim == 2:
        cells = np.arange(topology.index_map(2).size_local)
        return cells, np.tile(corners[0], (len(cells), 1))
    topology.create_connectivity(2, 3)
    topology.create_connectivity(3, 2)
    facets = mesh.exterior_facet_indices(topology)
    cells = np.array([topology.connectivity(2, 3).links(facet)[0] for facet in facets], dtype=int)
    facets_of_cells = topology.connectivity(3, 2).array.reshape(-1, len(corners))
    local = np.argmax(facets_of_cells[cells] == facets[:, None], axis=1)
    return cells, np.array(corners)[local]


def draw_body(path, u, material, size=(5, 5)):
    """Every rank must call this. Only the picture needs one rank to see the whole body."""
    domain = u.function_space.mesh
    dimension = domain.geometry.dim
    V = fem.functionspace(domain, ("Lagrange", 1, (dimension,)))
    moved = fem.Function(V)
    moved.interpolate(u)
    positions = V.tabulate_dof_coordinates()[:, :dimension] + moved.x.array.reshape(-1, dimension)
    cells, corners = visible_faces(domain)
    if corners.shape[1] == 4:
        corners = corners[:, [0, 1, 3, 2]]  # in order round the face
    faces = domain.comm.gather(positions[V.dofmap.list[cells[:, None], corners]])
    stress = domain.comm.gather(material.fields()["von_mises"].x.array[cells])
    if domain.comm.rank:
        return

    faces = np.concatenate(faces)
    figure = Figure(figsize=size, layout="constrained")
    if dimension == 3:
        axes = figure.add_subplot(projection="3d")
        skin = Poly3DCollection(faces, ec="k", lw=0.2)
        axes.add_collection3d(skin)
        axes.auto_scale_xyz(*faces.T)
    else:
        axes = figure.add_subplot()
        skin = PolyCollection(faces, ec="k", lw=0.2)
        axes.add_collection(skin)
        axes.autoscale()
    skin.set_array(np.concatenate(stress))
    axes.set_aspect("equal")
    axes.set_axis_off()
    unit = f" ({material.law.unit})" if material.law.unit else ""
    figure.colorbar(skin, ax=axes, shrink=0.6, label=f"von Mises stress{unit}")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
