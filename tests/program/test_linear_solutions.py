"""A linear solution is exact on any mesh, and so is its flux through each side."""

import numpy as np
import pytest

from runner import level

LINEAR = "x + 2*y + 3*z"
EXACT = {"Boundary conditions/Dirichlet": f"all: {LINEAR}", "Output/Exact solution": LINEAR, "Solver/Tolerance": 1e-11}
SOLVERS = {
    "default": {},
    "stationary": {"Solver/Method": "adafac-pi", "Solver/Krylov": "none", "Solver/Formulation": "htmg"},
    "v-cycle": {"Solver/Method": "multiplicative", "Solver/Kernel": "fe-evaluation"},
    "cg-amg": {"Solver/Method": "cg-amg"},
    "cg-gmg": {"Solver/Method": "cg-gmg"},
}

# One quadrant stays coarse and touches the boundary only along the re-entrant edge, between two refined ones.
HANGING_EDGE = {"Dimension": 3, "Domain/Shape": "l-shape", "Mesh/Initial level": 2, "Mesh/Maximum level": 3,
                "Mesh/Patch size": 4, "Mesh/Refine where": "x*y < -0.5 & z > 0.5"}


def random_mesh(seed):
    """An L-shape, refined at a few of its coarse vertices."""
    random = np.random.default_rng(seed)
    dim, size = 2 + seed % 2, int(random.choice([2, 4]))
    corners = random.integers(-1, 2, (4, dim))
    corners[:, 1] = np.where(corners.min(axis=1) > 0, -1, corners[:, 1])
    balls = (" + ".join(f"abs({axis} - ({c}))" for axis, c in zip("xyz", corner)) + " < 0.1" for corner in corners)
    return {"Dimension": dim, "Domain/Shape": "l-shape", "Mesh/Initial level": size // 2, "Mesh/Patch size": size,
            "Mesh/Maximum level": size // 2 + int(random.integers(1, 6 - dim)), "Mesh/Refine where": " | ".join(balls)}


def assert_exact(summary, dim):
    assert summary["errors"]["max"] < 1e-8 and summary["verified_residual"] < 1e-9
    for slope, axis in enumerate("xyz"[:dim], 1):
        area = 2**(dim - 1)
        assert summary["flux"][axis + "min"] == pytest.approx(slope * area, rel=1e-7)
        assert summary["flux"][axis + "max"] == pytest.approx(-slope * (area - 1), rel=1e-7)
    assert sum(summary["flux"].values()) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(6))
def test_random_meshes(adafac, solver, seed):
    mesh = random_mesh(seed)
    assert_exact(adafac.solve({**mesh, **EXACT, **SOLVERS[solver]}, ranks=1 + seed // 2), mesh["Dimension"])


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_hanging_edge_on_the_boundary(adafac, solver):
    assert_exact(adafac.solve({**HANGING_EDGE, **EXACT, **SOLVERS[solver]}, ranks=2), 3)


def test_fluxes_by_side_on_skewed_anisotropic_cells(adafac):
    mesh = adafac.mesh([(0, 0), (2, 0.5), (2.5, 2), (-0.5, 1)], [(1, (0, 1, 2, 3))],
                       boundary=[(n + 1, (n, (n + 1) % 4)) for n in range(4)])
    summary = adafac.solve({**mesh, **EXACT, **level(3), "Coefficient/Model": "expression",
                            "Coefficient/Expression": "3; 2"})
    edges = np.array([(2, 0.5), (0.5, 1.5), (-3, -1), (0.5, -1)])
    assert [summary["flux"][str(n + 1)] for n in range(4)] == pytest.approx(4 * edges[:, 0] - 3 * edges[:, 1])
