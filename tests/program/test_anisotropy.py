"""Stretched cells and tensors, solved by multigrid itself, and what Method = auto makes of them."""

import itertools
import math

import numpy as np
import pytest

from runner import level

DIRICHLET, EXACT = "Boundary conditions/Dirichlet", "Output/Exact solution"
HEATED = {DIRICHLET: "all: 0; ymin: 1", "Solver/Fallback": "false"}
LINEAR = {DIRICHLET: "all: x + 2*y + 3*z", EXACT: "x + 2*y + 3*z", "Solver/Fallback": "false", "Solver/Tolerance": 1e-9}
HEXAHEDRON = 5


def eps(expression):
    return {"Coefficient/Model": "expression", "Coefficient/Expression": expression}


@pytest.mark.parametrize("method", ["auto", "adafac-sym", "additive"])
@pytest.mark.parametrize("dim, tensor", [
    (2, "1e4; 1"), (2, "1e4^(x*y > 0.25); 1e4^(x*y < 0.25)"), (2, "10^(2*cos(5*x + 3*y)); 10^(-2*cos(5*x + 3*y))"),
    (3, "1; 1; 1e4"), (3, "1e4^(z < 0.3); 1e4^(abs(z - 0.5) < 0.2); 1e4^(z > 0.7)")])
def test_a_ratio_of_1e4_in_any_direction(adafac, dim, tensor, method):
    summary = adafac.solve({**HEATED, **eps(tensor), "Dimension": dim, **level(14 - 3 * dim), "Solver/Method": method})
    assert summary["smoother"] == "strong-lines" and summary["cycles"] <= (60 if method == "auto" else 200)


@pytest.mark.parametrize("method", ["multiplicative", "adafac-sym", "adafac-jac"])
def test_lines_ignore_ranks_threads_and_patches(adafac, method):
    problem = {**HEATED, **eps("1 + 1e3*x; 1 + 1e3*y"), "Solver/Method": method, "Solver/Smoother": "lines", **level(6)}
    whole = adafac.run({**problem, "Mesh/Patch size": 64})
    divided = adafac.run({**problem, "Mesh/Patch size": 4, "Solver/Threads": 2}, 5)
    assert whole.status == 0 and divided.column("residual")[:8] == pytest.approx(whole.column("residual")[:8], rel=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_lines_on_an_adaptive_l_shape(adafac, dim):
    summary = adafac.solve({**LINEAR, **eps("; ".join(["1", "1e4", "1"][:dim])), "Dimension": dim,
                            "Domain/Shape": "l-shape", "Mesh/Initial level": 8 - 2 * dim, "Mesh/Patch size": 4,
                            "Mesh/Maximum level": 13 - 3 * dim, "Mesh/Refine where": "x^2 + y^2 + z^2 < 0.1"}, 3)
    assert summary["errors"]["max"] < 1e-6 and summary["cycles"] <= 60


@pytest.mark.parametrize("dim, inner_radius", [(2, 0.99), (2, 1e-3), (3, 0.99)])
def test_lines_round_a_ring(adafac, dim, inner_radius):
    rim = [(r * math.cos(a), r * math.sin(a)) for a in np.arange(6) * math.pi / 3 for r in (inner_radius, 1)]
    cells = [np.roll([2 * n, 2 * n + 1, (2 * n + 3) % 12, (2 * n + 2) % 12], n) for n in range(6)]
    if dim == 2:
        mesh = adafac.mesh(rim, [(1, cell) for cell in cells])
    else:
        mesh = adafac.mesh([(*point, z) for z in (0, 1) for point in rim],
                           [(1, (*cell, *(cell + 12))) for cell in cells], HEXAHEDRON)
    summary = adafac.solve({**mesh, **LINEAR, "Dimension": dim, **level(9 - 2 * dim), "Solver/Smoother": "lines"}, 2)
    assert summary["errors"]["max"] < 1e-6 and summary["cycles"] <= 60


@pytest.mark.parametrize("method", ["auto", "adafac-sym"])
def test_lines_around_a_vertex_of_valence_five(adafac, method):
    rim = [(r * math.cos(a), r * math.sin(a)) for a, r in zip(np.arange(10) * math.pi / 5, [1, 1.4] * 5)]
    cells = [(1, np.roll([10, 2 * n, 2 * n + 1, (2 * n + 2) % 10], n)) for n in range(5)]
    summary = adafac.solve({**adafac.mesh(rim + [(0.1, 0.05)], cells), **LINEAR, "Solver/Smoother": "lines",
                            "Solver/Method": method}, 3)
    assert summary["errors"]["max"] < 1e-7 and summary["cycles"] <= 30


def layered_wall(adafac, dim):
    """A metal sheet and insulation between Robin sides, in blocks that are up to 500 times longer than high."""
    lines = [[0, 0.002, 0.5], [0, 0.001, 0.04], [0, 0.1]][:dim]
    shape = [len(line) for line in lines]
    corners = [(*corner, z)[:dim] for z in range(dim - 1) for corner in ((0, 0), (1, 0), (1, 1), (0, 1))]
    cells = [(1 + block[1], [np.ravel_multi_index(np.add(block, corner), shape) for corner in corners])
             for block in np.ndindex(*np.subtract(shape, 1))]
    return {**adafac.mesh(list(itertools.product(*lines)), cells, 2 * dim - 1), "Dimension": dim,
            "Coefficient/Model": "materials", "Coefficient/Materials": "1: 200; 2: 0.03", **level(13 - 3 * dim),
            "Boundary conditions/Robin": "ymin: 8, 8*20; ymax: 25, 0"}


@pytest.mark.parametrize("dim", [2, 3])
def test_thin_layers_between_robin_sides(adafac, dim):
    summary = adafac.solve(layered_wall(adafac, dim), 2)
    area = 0.5 * 0.1**(dim - 2)
    assert summary["flux"]["ymax"] == pytest.approx(20 * area / (1 / 8 + 0.001 / 200 + 0.039 / 0.03 + 1 / 25), rel=1e-6)
    assert summary["cycles"] <= 60


def test_the_last_resort_works_on_stretched_cells(adafac):
    result = adafac.run({**layered_wall(adafac, 3), **level(5), "Solver/Smoother": "l1-jacobi"}, 2)
    assert result.status == 0 and result.summary["fallback"] == "amg" and result.summary["cycles"] <= 100
    assert "Warning: the anisotropy" in result.log and "cg-amg" not in result.log


def test_l1_jacobi_converges_where_jacobi_diverges(adafac):
    problem = {**HEATED, **eps("1; 1; 30"), "Dimension": 3, **level(3), "Solver/Method": "multiplicative",
               "Solver/Krylov": "none"}
    assert adafac.run(problem).summary["status"] == "diverged"
    assert adafac.solve({**problem, "Solver/Smoother": "l1-jacobi"})["converged"]


@pytest.mark.parametrize("settings, ranks, method, smoother", [
    ({}, 1, "multiplicative", "l1-jacobi"),
    ({"Domain/Upper corner": "20, 1"}, 2, "multiplicative", "strong-lines"),
    ({"Solver/Message cost": 10**5}, 2, "adafac-jac", "jacobi"),
    ({"Solver/Message cost": 10**5, "Domain/Upper corner": "20, 1"}, 2, "adafac-sym", "strong-lines"),
    ({"Solver/Krylov": "none"}, 1, "adafac-jac", "jacobi"),
    ({"Solver/Method": "multiplicative"}, 1, "multiplicative", "jacobi"),
])
def test_what_auto_chooses(adafac, settings, ranks, method, smoother):
    result = adafac.run({**HEATED, **settings}, ranks)
    assert result.status == 0 and (result.summary["method"], result.summary["smoother"]) == (method, smoother)
    assert f"{method} with {smoother}" in result.log and (", since " in result.log) != ("Solver/Method" in settings)


def test_a_fallback_is_kept_across_meshes(adafac):
    result = adafac.run({**HEATED, **eps("1; 1e4"), "Solver/Method": "adafac-jac", "Solver/Fallback": "true",
                         "Adaptivity/Strategy": "residual", "Mesh/Initial level": 6, "Mesh/Maximum level": 8})
    first, *later = (mesh["cycles"] for mesh in result.summary["meshes"])
    assert result.status == 0 and result.summary["fallback"] == "multiplicative"
    assert result.log.count("has stalled") == 1 and later and max(later) < min(first, 30)
