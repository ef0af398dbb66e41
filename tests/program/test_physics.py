"""Each kind of problem against a closed-form solution."""

import math

import numpy as np
import pytest

from runner import ROOT, level

DIRICHLET, NEUMANN, ROBIN = (f"Boundary conditions/{kind}" for kind in ("Dirichlet", "Neumann", "Robin"))
EXACT, SOURCE = "Output/Exact solution", "Source/Expression"


def eps(expression):
    return {"Coefficient/Model": "expression", "Coefficient/Expression": expression}


PROBLEMS = {
    "varying eps": {**eps("exp(x)"), SOURCE: "exp(x) * (2*sin(x + y) - cos(x + y))", DIRICHLET: "all: sin(x + y)",
                    EXACT: "sin(x + y)"},
    "neumann": {DIRICHLET: "all: exp(x)*cos(y)", NEUMANN: "xmax: exp(x)*cos(y); ymax: -exp(x)*sin(y)",
                EXACT: "exp(x)*cos(y)"},
    "robin only": {ROBIN: "xmin: 2, cos(y); xmax: y, (1 + y)*exp(1)*cos(y); ymax: 0, -exp(x)*sin(1)",
                   EXACT: "exp(x)*cos(y)"},
    "reaction": {"Reaction/Expression": "50*(1 + x)", SOURCE: "(pi^2 + 50*(1 + x))*cos(pi*x)", EXACT: "cos(pi*x)"},
    "tensor": {**eps("4; 1"), DIRICHLET: "all: exp(x)*sin(2*y)", EXACT: "exp(x)*sin(2*y)"},
    "pure neumann": {SOURCE: "-2", NEUMANN: "xmax: 2", EXACT: "x^2 - 1/3"},
    "nonlinear": {**eps("1 + u"), DIRICHLET: "xmin: 0; xmax: 1", EXACT: "sqrt(1 + 3*x) - 1"},
    "strongly nonlinear": {**eps("exp(3*u)"), DIRICHLET: "all: log(1 + 9*x*y)/3", EXACT: "log(1 + 9*x*y)/3"},
    "nonlinear, pure neumann": {**eps("2 + u"), SOURCE: "pi^2*(2*cos(pi*x) + cos(2*pi*x))", EXACT: "cos(pi*x)"},
    "nonlinear, stationary": {**eps("1 + u"), DIRICHLET: "xmin: 0; xmax: 1", EXACT: "sqrt(1 + 3*x) - 1",
                              "Solver/Krylov": "none"},
    "3D tensor and robin": {"Dimension": 3, **eps("1; 2; 3"), SOURCE: "-6*exp(x + y + z)", EXACT: "exp(x + y + z)",
                            DIRICHLET: "all: exp(x + y + z)", ROBIN: "zmax: 1, 4*exp(x + y + z)"},
}


def assert_second_order(adafac, settings, coarse_level):
    coarse, fine = (adafac.solve({**settings, **level(n), "Solver/Tolerance": 1e-10}, ranks)
                    for n, ranks in ((coarse_level, 1), (coarse_level + 1, 2)))
    assert coarse["errors"]["l2"] / fine["errors"]["l2"] == pytest.approx(4, abs=0.3)
    assert fine["verified_residual"] < 1e-9
    return coarse, fine


@pytest.mark.parametrize("name", PROBLEMS)
def test_second_order(adafac, name):
    assert_second_order(adafac, PROBLEMS[name], 3 if "3D" in name else 5)


def test_skewed_cells_around_a_vertex_of_valence_five(adafac):
    rim = [(r * math.cos(a), r * math.sin(a)) for a, r in zip(np.arange(10) * math.pi / 5, [1, 1.4] * 5)]
    cells = [(1, np.roll([10, 2 * n, 2 * n + 1, (2 * n + 2) % 10], n)) for n in range(5)]
    problem = {**adafac.mesh(rim + [(0.1, 0.05)], cells), DIRICHLET: "0: exp(x)*cos(y)", EXACT: "exp(x)*cos(y)"}
    coarse, fine = assert_second_order(adafac, problem, 5)
    assert fine["kernel"] == "fe-evaluation" and fine["cycles"] <= coarse["cycles"] + 3
    by_three = adafac.solve({**problem, **level(4), "Mesh/Subdivision factor": 3}, ranks=2)
    assert by_three["errors"]["l2"] / fine["errors"]["l2"] == pytest.approx((64 / 81)**2, rel=0.05)


def test_a_coarse_mesh_is_solved_as_it_is_on_level_zero(adafac):
    summary = adafac.solve({**level(0), "Domain/Subdivisions": "7, 5", DIRICHLET: "all: x*y", EXACT: "x*y",
                            "Output/Format": "vtu"}, ranks=2)
    assert summary["unknowns"] == 24 and summary["errors"]["max"] < 1e-12 and summary["verified_residual"] < 1e-12


def test_materials_in_series_between_robin_boundaries(adafac):
    mesh = adafac.mesh([(0, 0), (1, 0), (3, 0), (0, 1), (1, 1), (3, 1)], [(7, (0, 1, 4, 3)), (9, (1, 2, 5, 4))],
                       boundary=[(11, (0, 3)), (12, (2, 5))])
    summary = adafac.solve({**mesh, "Coefficient/Model": "materials", "Coefficient/Materials": "7: 4; 9: 0.5",
                            ROBIN: "11: 8, 8*20; 12: 25, 0"})
    flux = 20 / (1 / 8 + 1 / 4 + 2 / 0.5 + 1 / 25)
    assert summary["flux"] == pytest.approx({"0": 0, "11": -flux, "12": flux}, rel=1e-6)
    assert summary["energy"] == pytest.approx(flux**2 * (1 / 4 + 2 / 0.5), rel=1e-6)


RECTANGLES = {
    "ucd": "4 1 0 0 0\n1 0 0 0\n2 2 0 0\n3 2 1 0\n4 0 1 0\n1 0 quad 1 2 3 4",
    "inp": "*NODE\n1, 0, 0\n2, 2, 0\n3, 2, 1\n4, 0, 1\n*ELEMENT, TYPE=CPS4\n1, 1, 2, 3, 4",
    "vtk": "# vtk DataFile Version 3.0\nmesh\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 double\n"
           "0 0 0 2 0 0 2 1 0 0 1 0\nCELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n9",
    "unv": "-1\n2411\n1 1 1 11\n0 0 0\n2 1 1 11\n2 0 0\n3 1 1 11\n2 1 0\n4 1 1 11\n0 1 0\n-1\n"
           "-1\n2412\n1 44 2 1 7 4\n1 2 3 4\n-1\n-1\n2467\n-1",
}


@pytest.mark.parametrize("extension", RECTANGLES)
def test_other_mesh_formats(adafac, tmp_path, extension):
    path = tmp_path / f"rectangle.{extension}"
    path.write_bytes(RECTANGLES[extension].replace("\n", "\r\n").encode("utf-8-sig"))
    summary = adafac.solve({"Domain/Shape": "file", "Domain/File": path, DIRICHLET: "xmin: 1; xmax: 0"})
    assert summary["flux"]["xmax"] == pytest.approx(0.5)


def test_a_keyword_per_axis(adafac, tmp_path):
    (tmp_path / "k.inc").write_text("PERMX 8*1 /\nPERMY 8*2 /\nPERMZ 4*3 4*6 /")
    summary = adafac.solve({"Dimension": 3, **level(3), "Coefficient/Model": "grid file", "Coefficient/Cells": "2,2,2",
                            "Coefficient/File": tmp_path / "k.inc", "Coefficient/Keyword": "PERMX, PERMY, PERMZ",
                            DIRICHLET: "zmin: 1; zmax: 0"})
    assert summary["flux"]["zmax"] == pytest.approx(4, rel=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_fluxes_balance_the_source_across_hanging_vertices(adafac, dim):
    summary = adafac.solve({"Dimension": dim, "Domain/Shape": "l-shape", "Mesh/Initial level": 2, "Mesh/Patch size": 2,
                            "Mesh/Maximum level": 4, "Mesh/Refine where": "x < -0.1 & abs(y) < 0.6", SOURCE: 1,
                            DIRICHLET: "all: x*y", NEUMANN: "xmin: 3", "Solver/Tolerance": 1e-11}, ranks=3)
    assert sum(summary["flux"].values()) == pytest.approx(2**dim - 1, rel=1e-8)
    assert summary["flux"]["xmin"] == pytest.approx(-3 * 2**(dim - 1))
    assert summary["verified_residual"] < 1e-9


@pytest.mark.parametrize("hot, cold", [(400, 300), (300, 4)])
def test_eps_of_u_in_kelvin(adafac, hot, cold):
    summary = adafac.solve({**eps("148*(300/u)^1.3"), **level(7), DIRICHLET: f"xmin: {hot}; xmax: {cold}"}, ranks=2)
    assert summary["flux"]["xmax"] == pytest.approx(148 * 300**1.3 * (cold**-0.3 - hot**-0.3) / 0.3, rel=1e-3)


def test_eps_of_u_starts_from_the_ambient_value(adafac):
    summary = adafac.solve({**eps("300/u"), ROBIN: "xmax: 10, 10*300", NEUMANN: "xmin: 100", "Output/Probes": "0, 0"})
    assert summary["probes"][0] == pytest.approx(310 * math.exp(100 / 300), rel=1e-4)


def test_the_initial_guess_is_used(adafac):
    assert adafac.solve({DIRICHLET: "all: x*y", "Solver/Initial guess": "x*y"})["cycles"] == 0
    problem = {**eps("sqrt(u)"), SOURCE: 4, "Reaction/Expression": 1, "Output/Probes": "0.3, 0.3"}
    assert "Solver/Initial guess" in adafac.refusal(problem)
    assert adafac.solve({**problem, "Solver/Initial guess": 1})["probes"] == pytest.approx([4])


def test_the_later_dirichlet_entry_wins(adafac):
    for conditions, corner in (("xmin: 1; ymin: 2", 2), ("ymin: 2; xmin: 1", 1)):
        assert adafac.solve({DIRICHLET: conditions, "Output/Probes": "0, 0"})["probes"] == [corner]


@pytest.mark.parametrize("case", sorted(set((ROOT / "prm").rglob("*.prm")) - {ROOT / "prm" / "spe10.prm"}), ids=str)
def test_shipped_cases_converge(adafac, case):
    assert adafac.solve({"Adaptivity/Maximum unknowns": 20000}, case=case)["unknowns"] > 1000
