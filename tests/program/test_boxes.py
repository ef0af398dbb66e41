"""Boxes of any size: the padding of their last patches must show nowhere."""

import meshio
import numpy as np
import pytest

import direct
from runner import level, listed

DIRICHLET, EXACT = "Boundary conditions/Dirichlet", "Output/Exact solution"
LINEAR = "x + 2*y + 3*z"


def log_normal(shape):
    return np.exp(np.random.default_rng(1).standard_normal(shape))


@pytest.mark.parametrize("shape, spacing, axis, ranks, settings", [
    ((131, 67), (1, 1), 0, 1, {}),
    ((131, 67), (1, 1.5), 1, 3, {"Solver/Method": "adafac-sym"}),
    ((257, 3), (1, 1), 0, 2, {"Solver/Threads": 2}),
    ((250, 209), (1, 1), 1, 2, {"Solver/Method": "adafac-jac", "Mesh/Subdivision factor": 3}),
    ((19, 13, 11), (1, 1, 1), 2, 2, {}),
    ((3, 19, 13, 11), (10, 5, 1), 1, 3, {}),
    ((2, 45, 33), (1, 1), 0, 2, {"Solver/Kernel": "fe-evaluation"}),
    ((45, 33), (1, 1), 0, 2, {"Solver/Method": "cg-amg"}),
    ((45, 33), (1, 1), 0, 2, {"Solver/Method": "cg-gmg"}),
])
def test_against_a_direct_solve(adafac, shape, spacing, axis, ranks, settings):
    eps = log_normal(shape)
    summary = adafac.solve({**adafac.grid(eps, spacing, axis), **settings}, ranks)
    flux, unknowns, _ = direct.flow(eps, spacing, axis)
    assert summary["flux"]["xyz"[axis] + "max"] == pytest.approx(flux, rel=1e-6)
    assert (summary["unknowns"], summary["meshes"][0]["finest_level"], summary["warnings"]) == (unknowns, 0, [])


@pytest.mark.parametrize("sides", ["all: 0; ymin: 1", "xmin: x*y; ymin: 0"])
@pytest.mark.parametrize("cells", [(257, 383), (33, 47, 65)])
def test_an_odd_size_takes_hardly_more_cycles(adafac, cells, sides):
    problem = {"Dimension": len(cells), DIRICHLET: sides, "Source/Expression": 1}
    odd = adafac.solve({**problem, **level(0), "Domain/Subdivisions": listed(cells),
                        "Domain/Upper corner": listed(cells)})
    assert odd["cycles"] <= adafac.solve({**problem, **level(14 - 3 * len(cells))})["cycles"] + 2


def test_conditions_on_the_upper_sides_are_second_order(adafac):
    problem = {"Domain/Subdivisions": "37, 21", DIRICHLET: "xmin: cos(y)", EXACT: "exp(x)*cos(y)",
               "Boundary conditions/Neumann": "ymax: -exp(x)*sin(1)", "Solver/Tolerance": 1e-10,
               "Boundary conditions/Robin": "xmax: 2, 3*exp(1)*cos(y)", "Reaction/Expression": "sqrt(1 - x)^4",
               "Source/Expression": "sqrt(1 - x)^4*exp(x)*cos(y)", "Output/Probes": "1, 1"}
    coarse, fine = (adafac.solve({**problem, **level(n)}, 1 + n) for n in (0, 1))
    assert coarse["errors"]["l2"] / fine["errors"]["l2"] == pytest.approx(4, abs=0.3)
    assert fine["probes"][0] == pytest.approx(np.e * np.cos(1), rel=1e-4)


@pytest.mark.parametrize("cells, method", [((37, 21), "auto"), ((37, 21), "cg-amg"), ((11, 9, 5), "adafac-sym")])
def test_refinement_at_the_upper_corner(adafac, cells, method):
    dim = len(cells)
    result = adafac.run({"Dimension": dim, "Domain/Subdivisions": listed(cells), "Mesh/Initial level": 0,
                         "Mesh/Maximum level": 3, "Mesh/Refine where": "x == 1 & y == 1", DIRICHLET: f"all: {LINEAR}",
                         EXACT: LINEAR, "Solver/Tolerance": 1e-11, "Solver/Method": method, "Output/Format": "vtu"}, 3)
    summary = result.summary
    assert result.status == 0 and summary["errors"]["max"] < 1e-8 and summary["meshes"][0]["finest_level"] == 3
    assert [summary["flux"][axis + "max"] for axis in "xyz"[:dim]] == pytest.approx([-1, -2, -3][:dim], rel=1e-6)
    pieces = [meshio.read(path) for path in result.directory.glob("*.vtu")]
    assert sum((0.5**(dim * piece.cell_data["level"][0])).sum() for piece in pieces) == np.prod(cells)
    assert max(piece.points.max() for piece in pieces) == 1


@pytest.mark.parametrize("cells, ranks", [((6, 5), 1), ((3, 5, 6), 1), ((5, 3, 3), 3), ((7, 6, 1), 2)])
def test_sides_do_not_hang_on_coarser_padding(adafac, cells, ranks):
    problem = {"Dimension": len(cells), "Domain/Subdivisions": listed(cells), "Mesh/Initial level": 0,
               "Mesh/Maximum level": 4, "Mesh/Patch size": 2, "Mesh/Refine where": "x == 1 & y == 1 & z < 0.1",
               DIRICHLET: "xmin: 0", "Source/Expression": "1/(2.1 - x - y + z)", "Solver/Tolerance": 1e-10}
    ours, assembled = (adafac.solve({**problem, "Solver/Method": method}, ranks) for method in ("auto", "cg-amg"))
    assert ours["verified_residual"] < 1e-9 and ours["energy"] == pytest.approx(assembled["energy"], rel=1e-9)


@pytest.mark.parametrize("strategy", ["residual", "curvature"])
def test_the_indicators_see_no_padding(adafac, strategy):
    summary = adafac.solve({"Domain/Subdivisions": "13, 11", "Mesh/Initial level": 0, "Adaptivity/Strategy": strategy,
                            DIRICHLET: f"all: {LINEAR}", "Boundary conditions/Neumann": "xmax: 1",
                            "Solver/Tolerance": 1e-12}, 2)
    assert len(summary["meshes"]) == 1


def test_a_strategy_refines_and_coarsens_at_the_upper_corner(adafac):
    exact = "exp(-200*((x - 1)^2 + (y - 1)^2))"
    summary = adafac.solve({"Domain/Subdivisions": "27, 21", "Mesh/Initial level": 0, "Adaptivity/Strategy": "residual",
                            "Source/Expression": f"(800 - 160000*((x - 1)^2 + (y - 1)^2))*{exact}", EXACT: exact,
                            DIRICHLET: f"xmin: 0; xmax: {exact}", "Adaptivity/Maximum unknowns": 20000,
                            "Adaptivity/Coarsen fraction": 0.01}, 2)
    assert summary["errors"]["max"] < 1e-3 and summary["meshes"][-1]["finest_level"] >= 4


def test_saved_parameters_repeat_the_run(adafac):
    first = adafac.run(adafac.grid(log_normal((70, 50)), (1, 1)))
    assert adafac.run(case=first.directory / "parameters.prm").column("residual") == first.column("residual")
