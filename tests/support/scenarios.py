"""Each way to set a problem up, with a twin in plain UFL that dolfinx's own solver solves."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import ufl
from basix.ufl import element, mixed_element, real_element
from mpi4py import MPI
from problems import face, gradient, hold, mooney_rivlin, surface

import dolfinx
from dolfinx import fem, graph, mesh
from dolfinx.fem.petsc import NonlinearProblem

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

RUBBER, STEEL = tbgp.MooneyRivlin(), tbgp.MooneyRivlin(30.0, 0.0, 50.0)
TOLERANCES = {"snes_rtol": 1e-9, "snes_stol": 1e-12}
dx = ufl.dx(degree=4)


@dataclass(frozen=True)
class Setting:
    """The size of the square, the unit of stress, and the rank of each cell from its midpoint."""

    length: float = 1.0
    stress: float = 1.0
    rank_of: object = None

    def law(self, law):
        return tbgp.MooneyRivlin(*(self.stress * c for c in (law.c1, law.c2, law.c3)))

    def mesh(self):
        world = MPI.COMM_WORLD
        if self.rank_of is None:
            domain = mesh.create_unit_square(world, 4, 4)
        else:
            whole = mesh.create_unit_square(MPI.COMM_SELF, 4, 4)
            x, cells = whole.geometry.x[:, :2], mesh.entities_to_geometry(whole, 2, cells_of(whole))
            if world.rank:
                x, cells = x[:0], cells[:0]
            ranks = np.asarray(self.rank_of(x[cells].mean(axis=1)), np.int32).reshape(-1, 1)
            parts = graph.adjacencylist(ranks)._cpp_object
            shape = element("P", "triangle", 1, shape=(2,))
            domain = mesh.create_mesh(world, cells, shape, x, lambda *_: parts)
        domain.geometry.x[:] *= self.length
        return domain


PLAIN = Setting()


@dataclass
class Scenario:
    """The first material is of RUBBER. The twin may have unknowns of its own, after the others."""

    u: object
    unknowns: list
    bcs: list
    load: fem.Constant
    materials: list
    residual: object
    twin: object
    twin_unknowns: list = field(default_factory=list)
    entity_maps: list | None = None
    kinematics: str | None = None

    @cached_property
    def problem(self):
        options = {"petsc_options": TOLERANCES, "entity_maps": self.entity_maps}
        return Problem(self.residual, self.unknowns, self.bcs, self.materials, **options)

    def rest(self):
        self.load.value = 0
        for function in self.unknowns:
            function.x.array[:] = 0

    def solve(self):
        """The iterations of two steps from rest."""
        self.rest()
        return np.array([step.iterations for step in self.problem.ramp(self.load, 0.2, 2)])

    def solve_twin(self):
        self.rest()
        unknowns = self.unknowns + self.twin_unknowns
        tests = ufl.TestFunctions(ufl.MixedFunctionSpace(*(f.function_space for f in unknowns)))
        direct = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
        twin = NonlinearProblem(
            [ufl.derivative(self.twin, *pair) for pair in zip(unknowns, tests, strict=True)],
            unknowns,
            bcs=self.bcs,
            kind="mpi",
            entity_maps=self.entity_maps,
            petsc_options_prefix="twin_",
            petsc_options=direct | TOLERANCES | {"snes_linesearch_type": "none"},
        )
        iterations = []
        for self.load.value in (0.1, 0.2):
            twin.solve()
            assert twin.solver.getConvergedReason() > 0
            iterations.append(twin.solver.getIterationNumber())
        return np.array(iterations)

    def state(self):
        return np.concatenate([function.x.array for function in self.unknowns])

    def motion(self):
        return MPI.COMM_WORLD.allreduce(fem.assemble_scalar(self._motion))

    @cached_property
    def _motion(self):
        return fem.form(ufl.dot(self.u, self.u) * dx)


def cells_of(domain):
    return np.arange(domain.topology.index_map(domain.topology.dim).size_local, dtype=np.int32)


def square(degree=2, setting=PLAIN):
    """A displacement on a square, which is held at the bottom and pulled at the top."""
    domain = setting.mesh()
    V = fem.functionspace(domain, ("P", degree, (2,)))
    load = fem.Constant(domain, 0.0)
    return domain, fem.Function(V), load, grips(V, load, setting.length)


def grips(V, load, top):
    return [hold(V.sub(0), 0.0, 1, 0), hold(V.sub(1), 0.0, 1, 0), hold(V.sub(1), load, 1, top)]


def mixed_square(setting, order=1):
    """The same with a pressure. With `order` -1, that comes first."""
    domain, _, load, _ = square(setting=setting)
    parts = [element("P", "triangle", 2, shape=(2,)), element("P", "triangle", 1)]
    W = fem.functionspace(domain, mixed_element(parts[::order]))
    w = fem.Function(W)
    return domain, w, load, grips(W.sub(0 if order > 0 else 1), load, setting.length)


def variations(*functions):
    return ufl.TestFunctions(ufl.MixedFunctionSpace(*(f.function_space for f in functions)))


def lower_half(domain, setting):
    """The indices of those cells and of the others, and a measure with the tags 1 and 2."""
    cells = cells_of(domain)
    below = mesh.compute_midpoints(domain, 2, cells)[:, 1] < 0.5 * setting.length
    tags = mesh.meshtags(domain, 2, cells, np.where(below, 1, 2).astype(np.int32))
    return cells[below], cells[~below], dx(domain=domain, subdomain_data=tags, degree=4)


def axisymmetric(setting=PLAIN):
    domain, u, load, bcs = square(2, setting)
    bcs.append(hold(u.function_space.sub(0), 0.0, 0, 0))
    rubber, r = setting.law(RUBBER), ufl.SpatialCoordinate(domain)[0]
    material = Material(rubber, u, kinematics="axisymmetric")
    twin = mooney_rivlin(rubber, gradient(u, 1 + u[0] / r)) * r * dx
    residual = material.residual(*variations(u))
    return Scenario(u, [u], bcs, load, [material], residual, twin, kinematics="axisymmetric")


def incompressible_ring(setting=PLAIN):
    domain, w, load, bcs = mixed_square(setting)
    domain.geometry.x[:, 0] += 2 * setting.length
    (u, p), r, rubber = ufl.split(w), ufl.SpatialCoordinate(domain)[0], setting.law(RUBBER)
    material = Material(rubber, u, 4, pressure=p, incompressible=True, kinematics="axisymmetric")
    twin = mooney_rivlin(rubber, gradient(u, 1 + u[0] / r), p, incompressible=True) * r * dx
    residual = material.residual(*ufl.TestFunctions(w.function_space))
    return Scenario(u, [w], bcs, load, [material], residual, twin, kinematics="axisymmetric")


def plane_stress(setting=PLAIN):
    domain, u, load, bcs = square(1, setting)
    thickening, rubber = fem.Function(fem.functionspace(domain, ("DG", 0))), setting.law(RUBBER)
    material = Material(rubber, u, kinematics="plane_stress")
    twin = mooney_rivlin(rubber, gradient(u, 1 + thickening)) * dx
    residual = material.residual(*variations(u))
    return Scenario(u, [u], bcs, load, [material], residual, twin, [thickening])


def incompressible_sheet(setting=PLAIN):
    (_, u, load, bcs), rubber = square(2, setting), setting.law(RUBBER)
    material = Material(rubber, u, kinematics="plane_stress", incompressible=True)
    twin = mooney_rivlin(rubber, gradient(u, 1 / ufl.det(gradient(u)))) * dx
    return Scenario(u, [u], bcs, load, [material], material.residual(*variations(u)), twin)


def growth(setting=PLAIN):
    (domain, u, load, bcs), rubber = square(2, setting), setting.law(RUBBER)
    g = 1 + load * ufl.SpatialCoordinate(domain)[0] / fem.Constant(domain, 50 * setting.length**2)
    material = Material(rubber, u, F=gradient(u) / g)
    twin = g**3 * mooney_rivlin(rubber, gradient(u) / g) * dx
    residual = ufl.derivative(g**3 * material.energy * material.dx, u, *variations(u))
    return Scenario(u, [u], bcs, load, [material], residual, twin)


def prestrain(setting=PLAIN):
    (domain, u, load, bcs), rubber = square(2, setting), setting.law(RUBBER)
    strain = load / fem.Constant(domain, setting.length)
    pattern = ufl.as_matrix([[1, 0, 1], [0, 0, 0], [0, 1, -1]])
    F = gradient(u) * (ufl.Identity(3) + strain * pattern)
    material = Material(rubber, u, F=F)
    twin = mooney_rivlin(rubber, F) * dx
    return Scenario(u, [u], bcs, load, [material], material.residual(*variations(u)), twin)


def mixed_energy_with_pressure_first(setting=PLAIN):
    (_, w, load, bcs), rubber = mixed_square(setting, order=-1), setting.law(RUBBER)
    p, u = ufl.split(w)
    material = Material(rubber, u, 4, pressure=p)
    residual = ufl.derivative(material.energy * material.dx, w)
    twin = mooney_rivlin(rubber, gradient(u), p) * dx
    return Scenario(u, [w], bcs, load, [material], residual, twin)


def blocked(setting=PLAIN):
    (domain, u, load, bcs), rubber = square(2, setting), setting.law(RUBBER)
    p = fem.Function(fem.functionspace(domain, ("P", 1)))
    material, (q, v) = Material(rubber, u, pressure=p), variations(p, u)
    twin = mooney_rivlin(rubber, gradient(u), p) * dx
    return Scenario(u, [p, u], bcs, load, [material], material.residual(v, q), twin)


def real_multiplier(setting=PLAIN):
    (domain, u, load, bcs), rubber = square(2, setting), setting.law(RUBBER)
    force = fem.Function(fem.functionspace(domain, real_element("triangle", ())))
    material, (v, q) = Material(rubber, u), variations(u, force)
    work = force * (load - u[1]) * surface(domain, 1, setting.length)
    residual = [
        material.residual(v) + ufl.derivative(work, u, v),
        ufl.derivative(work, force, q),
    ]
    twin = mooney_rivlin(rubber, gradient(u)) * dx + work
    return Scenario(u, [u, force], bcs[:2], load, [material], residual, twin)


def rubber_on_steel(setting=PLAIN):
    domain, u, load, bcs = square(2, setting)
    p, soft, hard = fem.Function(fem.functionspace(domain, ("DG", 0))), *laws(setting)
    (steel, rubber, tagged), (v, q) = lower_half(domain, setting), variations(u, p)
    materials = [Material(soft, u, cells=rubber, pressure=p), Material(hard, u, cells=steel)]
    residual = materials[0].residual(v, q) + materials[1].residual(v)
    twin = mooney_rivlin(soft, gradient(u), p) * tagged(2)
    twin += (mooney_rivlin(hard, gradient(u)) + p**2) * tagged(1)
    return Scenario(u, [u, p], bcs, load, materials, residual, twin)


def pressure_on_a_submesh(setting=PLAIN):
    domain, u, load, bcs = square(2, setting)
    (steel, rubber, tagged), (soft, hard) = lower_half(domain, setting), laws(setting)
    part, entity_map = mesh.create_submesh(domain, 2, rubber)[:2]
    p = fem.Function(fem.functionspace(part, ("P", 1)))
    materials = [Material(soft, u, cells=rubber, pressure=p), Material(hard, u, cells=steel)]
    v, q = variations(u, p)
    residual = materials[0].residual(v, q) + materials[1].residual(v)
    twin = mooney_rivlin(soft, gradient(u), p) * tagged(2)
    twin += mooney_rivlin(hard, gradient(u)) * tagged(1)
    return Scenario(u, [u, p], bcs, load, materials, residual, twin, entity_maps=[entity_map])


def load_on_a_boundary_mesh(setting=PLAIN):
    (domain, u, load, bcs), rubber = square(2, setting), setting.law(RUBBER)
    length = setting.length
    edge, entity_map = mesh.create_submesh(domain, 1, face(domain, 1, length))[:2]
    traction = fem.Function(fem.functionspace(edge, ("P", 1)))
    traction.interpolate(lambda x: (0.5 + x[0] / length) * setting.stress / length)
    material, (v,) = Material(rubber, u), variations(u)
    work = load * traction * u[1] * surface(domain, 1, length)
    residual = material.residual(v) - ufl.derivative(work, u, v)
    twin = mooney_rivlin(rubber, gradient(u)) * dx - work
    return Scenario(u, [u], bcs[:2], load, [material], residual, twin, entity_maps=[entity_map])


def laws(setting):
    return setting.law(RUBBER), setting.law(STEEL)


SCENARIOS = {
    make.__name__: make
    for make in (
        axisymmetric,
        incompressible_ring,
        plane_stress,
        incompressible_sheet,
        growth,
        prestrain,
        mixed_energy_with_pressure_first,
        blocked,
        real_multiplier,
        rubber_on_steel,
        pressure_on_a_submesh,
        load_on_a_boundary_mesh,
    )
}
if dolfinx.__version__.startswith("0.10"):  # it has no real elements
    del SCENARIOS["real_multiplier"]
