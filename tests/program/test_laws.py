"""Bodies of revolution, data that depend on u and full tensors, against closed forms."""

import meshio
import numpy as np
import pytest
from scipy.optimize import brentq

from runner import level
from test_meshes import mesh, slabs

DIRICHLET, NEUMANN, ROBIN = (f"Boundary conditions/{kind}" for kind in ("Dirichlet", "Neumann", "Robin"))
REVOLVED = {"Domain/Coordinates": "axisymmetric"}
ADAPTIVE = {"Mesh/Initial level": 3, "Adaptivity/Strategy": "residual", "Adaptivity/Maximum unknowns": 6000}
SIGMA = 5.67e-8
BALL = """Point(1) = {0, 0, 0}; Point(2) = {0, -1, 0}; Point(3) = {1, 0, 0}; Point(4) = {0, 1, 0};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 2}; Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};
Physical Surface(1) = {1}; Physical Curve("skin") = {1, 2}; Mesh.MeshSizeMax = 0.3;"""


def test_all_leaves_out_the_axis(adafac):
    summary = adafac.solve(mesh(adafac, BALL, options="-order 2") | REVOLVED | level(3) | {
        DIRICHLET: "all: 0", "Source/Expression": 6, "Output/Exact solution": "1 - x^2 - y^2"})
    assert summary["errors"]["max"] < 1e-3 and summary["warnings"] == []
    assert [sum(summary["flux"].values()), summary["energy"]] == pytest.approx([8 * np.pi, 16 * np.pi / 5], rel=1e-3)


def test_a_point_source_on_the_axis_has_the_rate_of_the_whole_body(adafac):
    summary = adafac.solve(mesh(adafac, BALL, options="-order 2") | REVOLVED | level(3) | {
        DIRICHLET: "skin: 0", "Source/Points": "0, 0: 4*pi", "Output/Probes": "0.3, 0.4"})
    assert summary["probes"] == pytest.approx([1], rel=2e-3) and summary["flux"]["skin"] == pytest.approx(4 * np.pi)


def test_a_revolved_source_balances_with_its_radius(adafac):
    summary = adafac.solve(REVOLVED | level(6) | {"Source/Expression": 4, NEUMANN: "xmax: -2",
                                                  "Output/Exact solution": "0.5 - x^2"})
    assert summary["errors"]["l2"] < 2e-4


def test_the_flux_in_the_picture_is_that_per_area(adafac):
    result = adafac.run(REVOLVED | level(2) | {DIRICHLET: "ymin: 1; ymax: 0", "Coefficient/Expression": 3,
                                               "Output/Format": "vtu"})
    data = meshio.read(result.directory / "solution-0000.0000.vtu").cell_data
    assert np.allclose(data["flux"][0], [0, 3, 0]) and np.allclose(data["coefficient"][0], 3)
    assert result.summary["flux"]["ymax"] == pytest.approx(3 * np.pi)


def test_values_on_the_axis_are_warned_of(adafac):
    assert "on the axis" in adafac.solve(REVOLVED | level(2) | {DIRICHLET: "xmin: 1; xmax: 0"})["warnings"][0]


@pytest.mark.parametrize("ranks", [1, 3])
def test_all_three_on_an_adaptive_mesh(adafac, ranks):
    """NAFEMS's hollow cylinder would do for one alone. Here u = exp(x + y) fixes all data."""
    u = "exp(x + y)"
    summary = adafac.solve(REVOLVED | ADAPTIVE | {
        "Domain/Lower corner": "1, -1", "Domain/Upper corner": "2, 0", "Coefficient/Expression": "2; 3; 1",
        "Source/Expression": f"-(7 + 3 / x) * {u} + {u}^2 - u^2", "Output/Exact solution": u,
        DIRICHLET: f"xmin: {u}; ymin: {u}", NEUMANN: f"xmax: 3 * {u} + {u}^4 - u^4",
        ROBIN: f"ymax: u^2, 4 * {u} + {u}^3"}, ranks)
    assert summary["errors"]["l2"] < 5e-4 and len(summary["meshes"]) > 3


def test_nafems_t2(adafac):
    summary = adafac.solve({"Domain/Upper corner": "0.1, 0.01", **level(3), "Coefficient/Expression": 55.6,
                            DIRICHLET: "xmin: 1000", NEUMANN: f"xmax: -0.98 * {SIGMA} * (u^4 - 300^4)",
                            "Output/Probes": "0.1, 0"})
    assert summary["probes"] == pytest.approx([927.0], abs=0.05)


@pytest.mark.parametrize("ambient, more", [(300, {}), (0, {}), (300, {"Solver/Initial guess": 1e5}),
                                           (300, {"Solver/Krylov": "none"}), (3, {"Dimension": 3, **level(3)})])
def test_radiation_alone_from_zero(adafac, ambient, more):
    summary = adafac.solve({"Source/Expression": 1e4, "Coefficient/Expression": 20, "Solver/Initial guess": 0,
                            NEUMANN: f"xmax: -{SIGMA} * (u^4 - {ambient}^4)",
                            "Output/Probes": "1, 0" + ", 0" * ("Dimension" in more)} | more)
    assert summary["probes"] == pytest.approx([(1e4 / SIGMA + ambient**4) ** 0.25], rel=1e-6)


def test_each_region_radiates_by_itself(adafac):
    """Between the two, one closed pore is left out."""
    summary = adafac.solve({**level(4), "Coefficient/Expression": "x < 0.25 | x > 0.5 | abs(x - 0.375) < 0.06",
                            "Source/Expression": "64 * (x < 0.25) + 162 * (x > 0.5)",
                            NEUMANN: "xmin: -u^4; xmax: -u^4", "Output/Probes": "0, 0; 1, 0"}, 2)
    assert summary["probes"] == pytest.approx([2, 3], rel=1e-6)


def test_a_saturating_reaction_stays_positive(adafac):
    summary = adafac.solve({**level(4), "Reaction/Expression": "5 / (0.01 + u)", "Source/Expression": 4,
                            "Solver/Initial guess": 1, "Output/Probes": "0, 0"})
    assert summary["probes"] == pytest.approx([0.04], rel=1e-6)


def test_bratu_below_the_fold(adafac):
    t = brentq(lambda t: 4 * t - np.sqrt(2 * 3.4) * np.cosh(t), 0, 1.2)
    summary = adafac.solve({**level(7), DIRICHLET: "xmin: 0; xmax: 0", "Source/Expression": "3.4 * exp(u)",
                            "Output/Probes": "0.5, 0"})
    assert summary["probes"] == pytest.approx([2 * np.log(np.cosh(t))], rel=1e-3)


@pytest.mark.parametrize("settings, ranks", [
    ({DIRICHLET: "xmin: 0; xmax: 0", "Source/Expression": "3.6 * exp(u)"}, 1),
    ({DIRICHLET: "xmin: 0; xmax: 0", "Source/Expression": "1e6 * exp(u)"}, 2),
    ({NEUMANN: "xmax: -u^4", "Source/Expression": -1}, 1),
    ({"Source/Expression": "1 + u^2"}, 1)])
def test_no_solution(adafac, settings, ranks):
    result = adafac.run(level(4) | settings, ranks)
    assert result.status == 2 and "may have no solution" in result.log and not result.summary["converged"], result.log


def test_a_law_and_a_tensor_for_each_material(adafac):
    joint = brentq(lambda u: (1 - u + (1 - u**2) / 2) / 0.5 - 0.25 * (np.exp(u) - 1) / 1.5, 0, 1)
    summary = adafac.solve(mesh(adafac, slabs(2)) | level(3) | {
        "Coefficient/Materials": "steel: 1 + u; dry sand: 0.25 * exp(u), max(1, y), 0", DIRICHLET: "left: 1; right: 0"})
    assert summary["flux"]["right"] == pytest.approx(0.25 * (np.exp(joint) - 1) / 1.5, rel=1e-4)


def test_the_picture_has_a_tensor_in_the_order_of_vtk(adafac):
    result = adafac.run({"Dimension": 3, **level(1), "Coefficient/Expression": "4; 5; 6; 1; 2; 3", DIRICHLET: "all: x",
                         "Output/Format": "vtu"})
    data = meshio.read(result.directory / "solution-0000.0000.vtu").cell_data
    assert np.allclose(data["coefficient"][0], [4, 5, 6, 1, 3, 2]) and np.allclose(data["flux"][0], [-4, -1, -2])


def test_tilted_layers_need_no_fallback(adafac):
    summary = adafac.solve({**level(8), "Coefficient/Expression": "75.25; 25.75; 99 * sqrt(3) / 4",
                            DIRICHLET: "all: sin(9 * x) * y", "Solver/Fallback": "false"})
    assert summary["cycles"] <= 45


@pytest.mark.parametrize("settings, words", [
    (REVOLVED | {"Domain/Lower corner": "-0.5, 0"}, "reaches to x = -0.5"),
    (REVOLVED | {"Dimension": 3}, "Dimension must be 2"),
    (REVOLVED | {"Boundary conditions/Periodic": "x"}, "cannot be periodic"),
    (REVOLVED | {"Upscaling/Directions": "x"}, "Cartesian"),
    (REVOLVED | {"Solver/Method": "cg-gmg"}, "Cartesian"),
    ({"Coefficient/Expression": "1; 1; 0.5", "Upscaling/Directions": "x"}, "scalar or diagonal"),
    ({"Coefficient/Expression": "1; 1; 2 * x"}, "not positive definite at (0.625, 0.125)"),
    ({"Coefficient/Expression": "0; 0; 1"}, "not positive definite"),
    ({"Dimension": 3, "Coefficient/Expression": "1; 1; 1; -0.6; -0.6; -0.6"}, "not positive definite"),
    ({"Source/Expression": "log(u)"}, "where u is 0"),
    ({ROBIN: "xmax: u - 1, 0"}, "where u is 0"),
    ({DIRICHLET: "ymin: u"}, "Allowed variables: x, y, z, pi"),
    ({NEUMANN: "xmax: -u^4", "Solver/Method": "cg-amg"}, "for linear problems")])
def test_refusals(adafac, settings, words):
    assert words in adafac.refusal(level(2) | {DIRICHLET: "ymin: 0"} | settings)
