"""Meshes of so many cells that they are a list of patches over an iterative coarse solver."""

import numpy as np
import pytest

from elements import Elements
from runner import level
from test_meshes import CONDUCTANCE, DIRICHLET, DROP, MATERIALS, mesh, slabs

SIZES = {2: 0.014, 3: 0.17}


def fine(adafac, dim, extra="", options=""):
    return mesh(adafac, slabs(dim) + f"Mesh.MeshSizeMax = {SIZES[dim]}; {extra}", dim, options) | MATERIALS | level(0)


@pytest.mark.parametrize("dim, extra, ranks, coarse_solver", [
    (2, "", 2, "CG with Gauss-Seidel over P1"), (3, "", 1, "CG with Gauss-Seidel over P1"),
    (3, "", 3, "CG with Gauss-Seidel over P1"),
    (3, "Mesh.SubdivisionAlgorithm = 2;", 1, "CG with Gauss-Seidel over P1"),
    (3, "Transfinite Curve{:} = 16; Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{:};", 2,
     "CG with AMG")])
def test_against_the_assembled_system(adafac, dim, extra, ranks, coarse_solver):
    heated = {"Source/Expression": "10 * y", "Output/Format": "vtu"}
    result = adafac.run(fine(adafac, dim, extra) | DROP | heated, ranks)
    assert result.status == 0 and f"few levels: {coarse_solver}" in result.log, result.log
    assert result.summary["cycles"] <= 4 and result.summary["fallback"] is None

    cells = Elements(result.directory, dim)
    matrix = cells.stiffness(lambda x, u: np.eye(dim)[:, :, None] * np.where(x[0] < 0.5, 4, 0.5), cells.u)
    residual = matrix @ cells.u - cells.integrals(cells.cells, lambda x, u: 10 * x[1], cells.u)
    inner = (cells.x[:, 0] > 1e-9) & (cells.x[:, 0] < 2 - 1e-9)
    assert np.abs(residual / matrix.diagonal())[inner].max() < 1e-7
    assert result.summary["flux"]["right"] == pytest.approx(-residual[cells.x[:, 0] > 2 - 1e-9].sum(), rel=1e-6)


@pytest.mark.parametrize("more, ranks", [
    (level(1), 2), (level(1) | {"Mesh/Subdivision factor": 3}, 1), ({"Solver/Method": "cg-gmg"}, 1),
    ({"Solver/Method": "cg-amg"}, 2), ({"Solver/Method": "adafac-jac"}, 1),
    ({"Mesh/Initial level": 1, "Mesh/Maximum level": 2, "Mesh/Refine where": "x + y + z < 0.3"}, 3)])
def test_other_levels_and_methods(adafac, more, ranks):
    summary = adafac.solve(fine(adafac, 3) | DROP | more | {"Output/Probes": "0.5, 0.3, 0.7"}, ranks)
    assert [summary["flux"]["right"], *summary["probes"]] == pytest.approx([CONDUCTANCE, 3 * CONDUCTANCE], rel=1e-6)


def test_adaptivity_on_curved_cells_does_not_depend_on_the_ranks(adafac):
    disc = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.08;'
    settings = mesh(adafac, disc, 2, "-order 2")
    settings |= {"Mesh/Maximum level": 4, "Adaptivity/Strategy": "residual", "Adaptivity/Coarsen fraction": 0.01,
                 "Adaptivity/Maximum steps": 3, "Source/Points": "0, 0: 2 * pi", DIRICHLET: "all: 0",
                 "Output/Probes": "0.3, 0.4"}
    one, three = (adafac.solve(settings, ranks) for ranks in (1, 3))
    assert one["probes"] == pytest.approx([np.log(2)], rel=1e-3) and len(one["meshes"]) == 4
    assert three["unknowns"] == one["unknowns"] and three["probes"] == pytest.approx(one["probes"], rel=1e-6)


def test_floating_and_inactive_parts(adafac):
    summary = adafac.solve(fine(adafac, 3) | {
        "Coefficient/Materials": "steel: 0; dry sand: 0.5", "Boundary conditions/Neumann": "ymin: -1; ymax: 1",
        "Output/Exact solution": "2 * y - 1"}, 2)
    assert summary["errors"]["max"] < 1e-6


def test_flat_elements_need_no_fallback(adafac):
    flat = {"Coefficient/Materials": "steel: 4, 4, 4e4; dry sand: 0.5, 0.5, 5e3"}
    summary = adafac.solve(fine(adafac, 3) | DROP | flat)
    assert summary["energy"] == pytest.approx(CONDUCTANCE, rel=1e-6)


@pytest.mark.parametrize("more, chosen", [({}, 2), ({"Mesh/Subdivision factor": 3}, 1)])
def test_the_default_level_suits_the_mesh(adafac, more, chosen):
    result = adafac.run({"Domain/Subdivisions": "200, 200", DIRICHLET: "all: x"} | more)
    assert result.summary["meshes"][0]["finest_level"] == chosen and result.summary["warnings"] == []
    assert f"Initial level = auto is {chosen}" in result.log
