"""A law with three axes in dolfinx, with axes that vary in space."""

import numpy as np
import pytest
import ufl
from helpers import FAMILIES, quietly, trained
from numpy.testing import assert_allclose
from problems import block, gradient, stretch, with_law
from scenarios import Scenario, dx, square, variations

from dolfinx import fem

import tbgp_material as tbgp
from tbgp_material.fem import Material


def turning(domain):
    angle = 1.2 * ufl.SpatialCoordinate(domain)[0]
    cos, sin = ufl.cos(angle), ufl.sin(angle)
    return ufl.as_matrix([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def energy(F, R):
    """That of `helpers.reinforced`."""
    log_J = ufl.ln(ufl.det(F))
    W = ufl.inner(F, F) / 2 - log_J + log_J**2
    for a0 in FAMILIES["orthotropic"]:
        a = F * R * ufl.as_vector(a0)
        W += ufl.exp(ufl.max_value(ufl.dot(a, a) - 1, 0) ** 2) / 2
    return W


@pytest.mark.parametrize("form", ["expression", "function"])
def test_it_matches_the_true_material(form):
    domain, u, load, bcs = square()
    R = frame = turning(domain)
    if form == "function":
        frame = fem.Function(fem.functionspace(domain, ("P", 3, (2, 2))))
        plane = ufl.as_matrix([[R[0, 0], R[0, 1]], [R[1, 0], R[1, 1]]])
        frame.interpolate(fem.Expression(plane, frame.function_space.element.interpolation_points))
    material = Material(trained("convex orthotropic"), u, frame=frame)
    residual, twin = material.residual(*variations(u)), energy(gradient(u), R) * dx
    scenario = Scenario(u, [u], bcs, load, [material], residual, twin)
    iterations, expected = scenario.solve_twin(), scenario.state()
    assert (quietly(scenario.solve) <= iterations + 1).all()
    assert_allclose(scenario.state(), expected, atol=5e-4)
    assert scenario.problem.propagate(scenario.motion, 3).std > 0
    assert np.isfinite(material.fields(nodal=True, std=True)["stress_std"].x.array).all()
    B, frames = material.states()
    (best,) = material.suggest()
    assert_allclose(frames @ frames.mT, B, atol=1e-12)
    assert best.std == pytest.approx(material.law.stress_std(B, frame=frames).max())


def test_a_sheet_is_free_of_stress_across_it():
    domain, u, load, bcs = square(1)
    material = Material(trained("orthotropic"), u, frame=turning(domain), kinematics="plane_stress")
    quietly(Scenario(u, [u], bcs, load, [material], material.residual(*variations(u)), None).solve)
    stress = material.fields()["cauchy_stress"].x.array.reshape(-1, 3, 3)
    assert np.abs(stress[:, 2]).max() < 1e-9 < 0.1 < np.abs(stress).max()


LEANING = [[1, 0, 0], [0, 0.8, -0.6], [0, 0.6, 0.8]]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("convex cubic", {"frame": np.tri(3)}, "not orthogonal"),
        ("convex cubic", {"frame": [1, 0, 0]}, "3 x 3"),
        ("convex cubic", {"fibre": [1, 0, 0]}, "frame="),
        (
            "convex cubic",
            {"frame": np.transpose(LEANING), "kinematics": "plane_stress"},
            "leans out",
        ),
        ("convex none", {"kinematics": "plane_stress"}, "3-D mesh"),
        ("energy", {"frame": np.eye(3)}, "isotropic"),
    ],
)
def test_bad_frames(name, options, message):
    with pytest.raises(tbgp.DataError, match=message):
        Material(trained(name), square(1)[1], **options)


@pytest.mark.parametrize("model", ["energy", "convex"])
def test_a_law_from_exact_shear_curves_solves_in_the_mixed_form(model):
    shear, F = np.linspace(0, 0.5, 11), np.tile(np.eye(3), (3, 11, 1, 1))
    P = np.full_like(F, np.nan)
    for k, (i, j, stiffening) in enumerate([(1, 0, 3.0), (0, 1, 1.0), (1, 2, 0.5)]):
        F[k, :, i, j], P[k, :, i, j] = shear, shear + stiffening * shear**3
    law = quietly(
        tbgp.train, tbgp.Dataset.from_gradients(F, P, True), model, symmetry="orthotropic"
    )
    body = block("tetrahedron", 2, mixed=True)
    problem = with_law(body, law, frame=turning(body.mesh))[1]
    assert quietly(stretch, body, problem, 0.1)[0].max() <= 6
