"""Three parts to calibrate on, each on one rank. `fineness` multiplies their numbers of cells."""

import numpy as np
import ufl
from basix.ufl import element, mixed_element, real_element
from mpi4py import MPI

from dolfinx import fem, geometry, mesh

from tbgp_material.fem import Material, Problem


def side(domain, axis, place):
    return mesh.locate_entities_boundary(domain, 1, lambda x: np.isclose(x[axis], place))


def hold(V, facets, value=0.0):
    return fem.dirichletbc(value, fem.locate_dofs_topological(V, 1, facets), V)


def section(width, height, cells):
    """With Taylor-Hood elements."""
    domain = mesh.create_unit_square(MPI.COMM_SELF, *cells)
    domain.geometry.x[:, :2] *= [width, height]
    parts = [element("P", "triangle", 2, shape=(2,)), element("P", "triangle", 1)]
    return domain, fem.Function(fem.functionspace(domain, mixed_element(parts)))


class Markers:
    def __init__(self, domain, points):
        self.points = np.c_[points, np.zeros(len(points))]
        near = geometry.compute_collisions_points(geometry.bb_tree(domain, 2), self.points)
        found = geometry.compute_colliding_cells(domain, near, self.points)
        self.cells = found.array[found.offsets[:-1]]

    def __call__(self, u):
        return u.eval(self.points, self.cells).ravel()


class Button:
    """A bonded cylinder, as high as it is wide, and its force as it is pressed by `reach`."""

    def __init__(self, law, reach, fineness=1):
        domain, w = section(1.0, 1.0, [6 * fineness] * 2)
        (u, p), V = ufl.split(w), w.function_space.sub(0)
        self.reach, self.travel, top = reach, fem.Constant(domain, 0.0), side(domain, 1, 1)
        self.bcs = [hold(V.sub(k), side(domain, k, 0)) for k in (0, 1)]
        self.bcs += [hold(V.sub(0), top), hold(V.sub(1), top, self.travel)]
        self.material = Material(
            law, u, 4, pressure=p, incompressible=True, kinematics="axisymmetric"
        )
        residual = self.material.residual(*ufl.TestFunctions(w.function_space))
        self.problem = Problem(residual, w, self.bcs, [self.material])

    def __call__(self):
        steps = self.problem.ramp(self.travel, -self.reach, 10)
        return np.array([self.problem.reaction(self.bcs[-1])[1] for _ in steps])

    def noise(self, values):
        return 0.01 * np.abs(values)


class Membrane:
    """A clamped disc, pumped up until its mean height is `reach`: its pressure and its height."""

    def __init__(self, law, reach, fineness=1):
        domain, self.w = section(1.0, 0.04, [24 * fineness, fineness])
        W, R = self.w.function_space, fem.functionspace(domain, real_element("triangle", ()))
        (u, p), V, self.pump = ufl.split(self.w), W.sub(0), fem.Function(R)
        test, by_pump = ufl.TestFunctions(ufl.MixedFunctionSpace(W, R))
        v, q = ufl.split(test)
        self.reach, self.height = reach, fem.Constant(domain, 0.0)
        bcs = [hold(V.sub(k), side(domain, 0, 1)) for k in (0, 1)] + [
            hold(V.sub(0), side(domain, 0, 0))
        ]
        self.material = Material(
            law, u, 4, pressure=p, incompressible=True, kinematics="axisymmetric"
        )
        below = ufl.ds(
            1,
            domain=domain,
            subdomain_data=mesh.meshtags(domain, 1, side(domain, 1, 0), 1),
            degree=4,
        )
        r = ufl.SpatialCoordinate(domain)[0]
        area = 2 * np.pi * (r + u[0]) * ufl.as_vector([-u[1].dx(0), 1 + u[0].dx(0)])
        load = (-self.pump * ufl.dot(area, v) + r * (u[1] - self.height) * by_pump) * below
        self.problem = Problem(
            self.material.residual(v, q) + load, [self.w, self.pump], bcs, [self.material]
        )
        self.pole = Markers(domain, [[1e-9, 0.02]])

    def __call__(self):
        steps = self.problem.ramp(self.height, self.reach, 10)
        return np.array([(self.pump.x.array[0], self.pole(self.w.sub(0))[1]) for _ in steps])

    noise = Button.noise


class Plate:
    """A cell of a sheet with rows of holes, pulled by `reach`: its force, and 200 markers."""

    RADIUS = 0.4

    def __init__(self, law, reach, fineness=1):
        domain = mesh.create_unit_square(MPI.COMM_SELF, 5 * fineness, 16 * fineness)
        x = domain.geometry.x
        x[:, :2] = self.mapped(x[:, 0], x[:, 1])
        V = fem.functionspace(domain, ("P", 2, (2,)))
        self.u, self.reach, self.pull = fem.Function(V), reach, fem.Constant(domain, 0.0)
        self.bcs = [hold(V.sub(k), side(domain, k, 0)) for k in (0, 1)]
        self.bcs += [
            hold(V.sub(0), side(domain, 0, 1)),
            hold(V.sub(1), side(domain, 1, 1), self.pull),
        ]
        self.material = Material(law, self.u, kinematics="plane_stress", incompressible=True)
        residual = self.material.residual(ufl.TestFunction(V))
        self.problem = Problem(residual, self.u, self.bcs, [self.material])
        self.markers = Markers(
            domain, self.mapped(*np.random.default_rng(0).uniform(0.05, 0.95, (2, 200)))
        )

    def mapped(self, out, round_):
        ray = np.c_[np.cos(np.pi / 2 * round_), np.sin(np.pi / 2 * round_)]
        return ray * (self.RADIUS * (1 / (self.RADIUS * ray.max(axis=1))) ** out)[:, None]

    def __call__(self):
        steps = self.problem.ramp(self.pull, self.reach, 6)
        return np.array(
            [(self.problem.reaction(self.bcs[-1])[1], *self.markers(self.u)) for _ in steps]
        )

    def noise(self, values):
        sizes = np.sqrt(np.mean(values[:, 1:] ** 2, axis=1, keepdims=True)) + 0 * values
        return 0.01 * np.c_[np.abs(values[:, 0]), sizes[:, 1:]]
