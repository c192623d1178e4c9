"""Mesh each .geo file here with Gmsh, and write it as XDMF with its "cells" and "facets" tags."""

from pathlib import Path

import gmsh
from mpi4py import MPI

from dolfinx.io import XDMFFile
from dolfinx.io.gmsh import model_to_mesh

for source in sorted(Path(__file__).parent.glob("*.geo")):
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 2)
    gmsh.open(str(source))
    dimension = gmsh.model.getDimension()
    gmsh.model.mesh.generate(dimension)
    made = model_to_mesh(gmsh.model, MPI.COMM_SELF, 0, gdim=dimension)
    gmsh.finalize()
    made.mesh.name, made.cell_tags.name, made.facet_tags.name = "mesh", "cells", "facets"
    with XDMFFile(MPI.COMM_SELF, source.with_suffix(".xdmf"), "w", XDMFFile.Encoding.ASCII) as file:
        file.write_mesh(made.mesh)
        file.write_meshtags(made.cell_tags, made.mesh.geometry)
        file.write_meshtags(made.facet_tags, made.mesh.geometry)
    print(f"{source.stem}: {len(made.cell_tags.values)} cells")
