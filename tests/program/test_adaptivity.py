import xml.etree.ElementTree as xml

import meshio
import numpy as np
import pytest

from runner import ROOT

L_SHAPE, PAPER = ROOT / "prm" / "l-shape.prm", ROOT / "prm" / "paper" / "adaptive.prm"
BY_TWO = {"Mesh/Subdivision factor": 2, "Mesh/Initial level": 3, "Mesh/Patch size": 2,
          "Adaptivity/Maximum steps": "auto"}


def rate(meshes, error):
    late = [mesh for mesh in meshes if mesh["unknowns"] > meshes[-1]["unknowns"] / 30]
    return -np.polyfit(np.log([mesh["unknowns"] for mesh in late]), np.log([error(mesh) for mesh in late]), 1)[0]


def test_the_l_shape_converges_at_the_optimal_rate_on_any_ranks(adafac):
    serial, parallel = (adafac.solve(case=L_SHAPE, ranks=ranks)["meshes"] for ranks in (1, 3))
    assert rate(serial, lambda mesh: (0.2140758036 - mesh["energy"])**0.5) > 0.47
    assert [mesh["unknowns"] for mesh in parallel] == [mesh["unknowns"] for mesh in serial]
    assert [mesh["estimate"] for mesh in parallel] == pytest.approx([mesh["estimate"] for mesh in serial], rel=1e-5)


@pytest.mark.parametrize("name, least", [("kellogg", 0.45), ("fichera", 0.3)])
def test_the_estimate_falls_at_the_optimal_rate(adafac, name, least):
    meshes = adafac.solve(case=ROOT / "prm" / f"{name}.prm", ranks=2)["meshes"]
    assert rate(meshes, lambda mesh: mesh["estimate"]) > least


@pytest.mark.parametrize("dim", [2, 3])
def test_the_estimate_is_the_closed_form_for_any_patch_size(adafac, dim):
    # u = x^2 is exact at the vertices. Cells add h^2 f^2, and each of 7 inner planes half of h (2h)^2.
    h = 1 / 8
    for size in (2, 8):
        summary = adafac.solve({"Dimension": dim, "Mesh/Initial level": 3, "Mesh/Maximum level": 3,
                                "Mesh/Patch size": size, "Adaptivity/Strategy": "residual", "Source/Expression": -2,
                                "Boundary conditions/Dirichlet": "all: x^2"}, ranks=2)
        assert summary["meshes"][0]["estimate"]**2 == pytest.approx(4 * h**2 + 7 * 2 * h**3, rel=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_linear_solution_has_no_jumps_at_hanging_faces(adafac, dim):
    summary = adafac.solve({"Dimension": dim, "Mesh/Initial level": 2, "Mesh/Maximum level": 4, "Mesh/Patch size": 2,
                            "Mesh/Refine where": "x + y + z < 0.1", "Adaptivity/Strategy": "residual",
                            "Boundary conditions/Dirichlet": "all: x + 2*y - z", "Solver/Tolerance": 1e-11}, ranks=3)
    assert len(summary["meshes"]) == 3 and summary["meshes"][-1]["estimate"] < 1e-8
    assert summary["meshes"][-1]["cycles"] <= 3, "the iterate was not kept"


@pytest.mark.parametrize("limit", [500, 7777])
def test_the_maximum_is_never_exceeded(adafac, limit):
    result = adafac.run({"Adaptivity/Maximum unknowns": limit, "Mesh/Patch size": 2}, case=L_SHAPE, ranks=2)
    assert 0.8 * limit < max(result.column("unknowns")) <= limit and "Maximum unknowns" in result.log


@pytest.mark.parametrize("cycles", [0, 2])
def test_the_last_step_is_followed_by_a_whole_solve(adafac, cycles):
    result = adafac.run({"Adaptivity/Maximum steps": 3, "Adaptivity/Cycles between steps": cycles}, 2, L_SHAPE)
    assert result.status == 0 and len(result.summary["meshes"]) == 4 and "Maximum steps = 3" in result.log
    assert result.summary["verified_residual"] < 1e-8


@pytest.mark.parametrize("case", ["l-shape", "checkerboard", "kellogg"])
def test_intermediate_meshes_take_fewer_cycles_for_the_same_result(adafac, case):
    brief, whole = (adafac.solve({"Adaptivity/Maximum unknowns": 20000, **settings}, case=ROOT / "prm" / f"{case}.prm")
                    for settings in ({}, {"Adaptivity/Intermediate reduction": 0}))
    assert brief["cycles"] < 0.7 * whole["cycles"] and brief["verified_residual"] < 1e-8
    assert brief["meshes"][-1]["estimate"] == pytest.approx(whole["meshes"][-1]["estimate"], rel=0.02)


def test_a_large_budget_gets_larger_patches_at_no_loss_of_accuracy(adafac):
    large = {"Mesh/Initial level": "auto", "Adaptivity/Maximum unknowns": 10**6}
    automatic, small = (adafac.run({**large, "Mesh/Patch size": size}, case=L_SHAPE) for size in ("auto", 8))
    assert "Patches of 16^2" in automatic.log and automatic.status == small.status == 0
    assert 0 < 0.2140758036 - automatic.summary["energy"] < 1.1 * (0.2140758036 - small.summary["energy"])


def test_a_mesh_that_turns_out_to_be_the_last_is_solved_in_full(adafac):
    summary = adafac.solve({"Mesh/Maximum level": 4}, case=L_SHAPE)
    assert len(summary["meshes"]) > 2 and summary["verified_residual"] < 1e-8


@pytest.mark.parametrize("dim, finest", [(2, 9), (3, 5)])
def test_the_mesh_unfolds_every_other_cycle(adafac, dim, finest):
    result = adafac.run({**BY_TWO, "Dimension": dim, "Mesh/Maximum level": finest, "Output/Format": "vtu",
                         "Output/Every mesh": "true", "Output/Probes": "0.5, 0.5" + ", 0.5" * (dim - 2)}, 2, PAPER)
    meshes = result.summary["meshes"]
    assert result.status == 0 and result.summary["probes"][0] == pytest.approx(1 / (2 * dim), abs=5e-3)
    assert [(mesh["finest_level"], mesh["cycles"]) for mesh in meshes[:2]] == [(3, 2), (4, 2)]
    assert result.column("cycle") == list(range(result.summary["cycles"] + 1))
    assert len(xml.parse(result.directory / "solution.pvd").findall(".//DataSet")) == len(meshes)


def test_coarsening_takes_back_patches_and_keeps_the_answer(adafac):
    def largest_loss_of_fine_area(fraction):
        result = adafac.run({"Mesh/Maximum level": 9, "Adaptivity/Coarsen fraction": fraction, "Output/Format": "vtu",
                             "Output/Every mesh": "true", "Adaptivity/Refine fraction": 0.3, "Solver/Verify": "true",
                             "Output/Probes": "0.5, 0.5", **BY_TWO}, 2, PAPER)
        assert result.status == 0 and result.summary["verified_residual"] < 1e-6
        assert result.summary["probes"][0] == pytest.approx(0.25, abs=5e-3)
        areas = []
        for step in range(len(result.summary["meshes"])):
            levels = np.concatenate([meshio.read(piece).cell_data["level"][0]
                                     for piece in result.directory.glob(f"solution-{step:04}.*.vtu")])
            areas.append([(0.25**levels[levels >= fine]).sum() for fine in range(10)])
        return -np.diff(areas, axis=0).min()

    assert largest_loss_of_fine_area(0) <= 0 < largest_loss_of_fine_area(0.6)


def test_a_singularity_on_the_last_level_does_not_stop_the_rest(adafac):
    summary = adafac.solve({"Mesh/Maximum level": 8, "Adaptivity/Maximum unknowns": 20000},
                           case=ROOT / "prm" / "kellogg.prm")
    assert summary["unknowns"] > 15000


def test_refinement_stops_at_the_depth_of_p4est(adafac):
    result = adafac.run({"Mesh/Maximum level": 60, "Mesh/Refine where": "x^2 + y^2 == 0", "Mesh/Patch size": 2,
                         "Adaptivity/Refine fraction": 0}, case=L_SHAPE)
    assert result.status == 0 and "p4est" in result.log and result.summary["meshes"][-1]["finest_level"] == 30


@pytest.mark.parametrize("level, size, deepest, raised", [
    (0, 4, 29, {"Mesh/Initial level": 1}), (3, 2, 30, {"Mesh/Patch size": 4}),
    (2, 4, 31, {"Mesh/Initial level": 3, "Mesh/Patch size": 8})])
def test_the_advice_for_a_level_too_deep_helps(adafac, level, size, deepest, raised):
    corner = {"Domain/Subdivisions": "40, 40", "Mesh/Initial level": level, "Mesh/Patch size": size,
              "Mesh/Refine where": "x + y == 0", "Mesh/Maximum level": deepest + 1,
              "Boundary conditions/Dirichlet": "all: x"}
    advice = adafac.refusal(corner).partition("Raise")[2]
    assert {key for key in ("Mesh/Initial level", "Mesh/Patch size") if key in advice} == set(raised)
    assert adafac.solve(corner | raised)["meshes"][0]["finest_level"] == deepest + 1


@pytest.mark.parametrize("dim, deepest", [(2, 29), (3, 18)])
def test_cg_gmg_has_a_depth_of_its_own(adafac, dim, deepest):
    corner = {"Dimension": dim, "Mesh/Initial level": 1, "Mesh/Patch size": 2, "Mesh/Refine where": "x + y + z == 0",
              "Solver/Method": "cg-gmg", "Boundary conditions/Dirichlet": "all: x", "Output/Exact solution": "x"}
    assert adafac.solve({**corner, "Mesh/Maximum level": deepest})["meshes"][0]["finest_level"] == deepest
    assert "cg-gmg" in adafac.refusal({**corner, "Mesh/Maximum level": deepest + 1})
