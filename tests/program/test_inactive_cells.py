"""Cells with eps = 0, and the regions that they cut off."""

import meshio
import numpy as np
import pytest
import scipy.ndimage

import direct
from runner import level

DIRICHLET, EXACT = "Boundary conditions/Dirichlet", "Output/Exact solution"

# A strip below y = 1/4, and an isolated square from (1/4, 1/2) to (1/2, 3/4).
IN_SQUARE = "(abs(x - 0.375) < 0.125 & abs(y - 0.625) < 0.125)"
STRIP_AND_SQUARE = {"Coefficient/Model": "expression", "Coefficient/Expression": f"y < 0.25 | {IN_SQUARE}",
                    DIRICHLET: "xmin: 1; xmax: 0", **level(6), "Mesh/Patch size": 8}


def pores(shape, porosity):
    noise = scipy.ndimage.gaussian_filter(np.random.default_rng(2).standard_normal(shape), 1.2)
    return 1.0 * (noise < np.quantile(noise, porosity))


@pytest.mark.parametrize("shape, porosity, ranks, settings", [
    ((101, 90), 0.62, 1, {}),
    ((101, 90), 0.62, 4, {"Mesh/Patch size": 2}),
    ((101, 90), 0.62, 2, {"Solver/Method": "adafac-sym", "Solver/Smoother": "lines", "Mesh/Patch size": 4}),
    ((101, 90), 0.62, 2, {"Solver/Method": "cg-amg", "Solver/Kernel": "fe-evaluation"}),
    ((25, 22, 19), 0.25, 3, {"Mesh/Patch size": 4}),
    ((25, 22, 19), 0.25, 1, {"Solver/Smoother": "lines", "Mesh/Patch size": 2, "Solver/Threads": 2}),
])
def test_pores_against_a_direct_solve(adafac, shape, porosity, ranks, settings):
    eps, spacing = pores(shape, porosity), [1] * len(shape)
    result = adafac.run({**adafac.grid(eps, spacing), "Solver/Fallback": "false", **settings}, ranks)
    flux, unknowns, isolated = direct.flow(eps, spacing)
    assert result.status == 0 and flux > 1e-3 and result.summary["flux"]["xmax"] == pytest.approx(flux, rel=1e-5)
    assert result.summary["unknowns"] == unknowns
    assert f"{(eps == 0).sum()} inactive cells" in result.log and f" in {isolated} isolated regions" in result.log


def test_a_sample_that_does_not_percolate_has_no_flux(adafac):
    summary = adafac.solve(adafac.grid(pores((101, 90), 0.25), (1, 1)), 3)
    assert summary["cycles"] == 0 and set(summary["flux"].values()) == {0}


def test_cells_that_are_left_out_show_nowhere(adafac):
    result = adafac.run({**STRIP_AND_SQUARE, "Output/Format": "vtu", EXACT: "1/(y < 0.3) - x",
                         "Output/Probes": "0.5, 0.25; 0.4, 0.6; 0.9, 0.9"}, 3)
    summary = result.summary
    assert "20 on level 6" in result.log, "empty patches were kept"
    assert summary["probes"] == [pytest.approx(0.5), None, None] and len(summary["warnings"]) == 2
    assert summary["errors"]["max"] < 1e-7 and summary["flux"]["xmax"] == pytest.approx(0.25)
    pieces = [meshio.read(path) for path in result.directory.glob("*.vtu")]
    assert sum(len(piece.cells[0]) for piece in pieces) == 64 * 16
    assert all(np.allclose(piece.point_data["solution"].ravel(), 1 - piece.points[:, 0]) for piece in pieces)


def test_a_source_in_an_isolated_region_must_balance(adafac):
    message = adafac.refusal({**STRIP_AND_SQUARE, "Source/Expression": IN_SQUARE}, 3)
    assert "imbalance is 0.0625" in message and "region around (0." in message


@pytest.mark.parametrize("method", ["auto", "cg-amg"])
def test_a_balanced_source_is_solved_for_zero_mean(adafac, method):
    summary = adafac.solve({**STRIP_AND_SQUARE, "Source/Expression": f"{IN_SQUARE} * 16*pi^2*cos(4*pi*x)",
                            EXACT: "if(y < 0.3, 1 - x, cos(4*pi*x))", "Solver/Method": method}, 2)
    assert summary["errors"]["max"] < 1e-4


@pytest.mark.parametrize("eps, settings, ranks", [
    ("x < 0.5 | x > 0.75", {DIRICHLET: "xmin: 0"}, 1),
    ("x < 0.5 | x > 0.75", {"Solver/Method": "adafac-jac"}, 2),
    ("x < 0.5 | x > 0.75", {"Dimension": 3}, 1),
    ("sin(8*pi*x) < 0", {"Solver/Coarsest level": 4, "Solver/Precision": "double"}, 3),
    ("if(x < 0.25, 1e-8, 1)", {"Solver/Method": "adafac-jac"}, 2),
])
def test_rounding_does_not_move_regions_that_float(adafac, eps, settings, ranks):
    # With a source in proportion to eps, u is 1 - 4 y^2 in the lower half of each region that floats.
    summary = adafac.solve({"Coefficient/Model": "expression", "Coefficient/Expression": eps, DIRICHLET: "",
                            "Source/Expression": f"({eps}) * if(y < 0.5, 8, -8)", **level(5), "Mesh/Patch size": 4,
                            "Output/Probes": "0.95, 0" + ", 0" * (settings.get("Dimension", 2) - 2),
                            "Solver/Tolerance": 1e-12, "Solver/Fallback": "false", **settings}, ranks)
    assert summary["probes"] == pytest.approx([1], rel=1e-9)
    assert summary["cycles"] <= (50 if "Solver/Method" in settings else 15)


@pytest.mark.parametrize("anchor", [{"Reaction/Expression": "y > 0.3", "Source/Expression": "3*(y > 0.3)"},
                                    {"Boundary conditions/Robin": "ymax: 2, 6",
                                     "Coefficient/Expression": "abs(y - 0.4) > 0.1"}])
def test_a_reaction_or_a_robin_side_keeps_a_region(adafac, anchor):
    summary = adafac.solve({**STRIP_AND_SQUARE, DIRICHLET: "ymin: 1", "Output/Probes": "0.4, 0.6", **anchor}, 2)
    assert summary["probes"] == pytest.approx([3])


@pytest.mark.parametrize("dim, settings", [(2, {}), (2, {"Solver/Smoother": "lines"}), (2, {"Solver/Method": "cg-amg"}),
                                           (3, {})])
def test_hanging_vertices_beside_inactive_cells(adafac, dim, settings):
    # Channels along x, whose walls are lines of the initial mesh. The refined patches end inside them and on them.
    summary = adafac.solve({"Dimension": dim, "Coefficient/Model": "expression", DIRICHLET: "xmin: 1; xmax: 0",
                            "Coefficient/Expression": "y < 0.25 | abs(y - 0.625) < 0.0625", "Mesh/Initial level": 4,
                            "Mesh/Maximum level": 8 - dim, "Mesh/Patch size": 2, "Solver/Tolerance": 1e-10,
                            "Mesh/Refine where": "abs(x - 0.5) + z < 0.1 & (abs(y - 0.125) < 0.1 | y > 0.7)",
                            EXACT: "1 - x", **settings}, 3)
    assert summary["errors"]["max"] < 1e-7 and summary["flux"]["xmax"] == pytest.approx(0.375)


@pytest.mark.parametrize("strategy", ["residual", "curvature"])
def test_an_l_shape_of_inactive_cells_refines_like_the_real_one(adafac, strategy):
    problem = {"Adaptivity/Strategy": strategy, "Mesh/Patch size": 4, DIRICHLET: "xmax: 1; ymax: 0"}
    real = adafac.solve({**problem, "Domain/Shape": "l-shape", "Mesh/Initial level": 3, "Mesh/Maximum level": 6})
    masked = adafac.solve({**problem, "Domain/Lower corner": "-1, -1", "Mesh/Initial level": 4, "Mesh/Maximum level": 7,
                           "Coefficient/Model": "expression", "Coefficient/Expression": "x < 0 | y < 0"}, 2)
    assert masked["energy"] == pytest.approx(real["energy"], rel=2e-4)
    assert masked["meshes"][1]["unknowns"] == pytest.approx(real["meshes"][1]["unknowns"], rel=0.05)


@pytest.mark.parametrize("settings, words", [
    ({"Coefficient/Expression": "0"}, "no cell is active"),
    ({"Coefficient/Expression": IN_SQUARE}, "reaches any"),
    ({"Coefficient/Expression": "1; y < 0.5"}, "0 along y"),
    ({"Coefficient/Expression": "(y < 0.5) * (1 + u)"}, "where u is"),
    ({"Solver/Method": "cg-gmg"}, "cg-gmg"),
])
def test_refusals(adafac, settings, words):
    assert words in adafac.refusal({**STRIP_AND_SQUARE, **settings}, 2)
