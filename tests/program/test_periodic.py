"""Periodic sides in ordinary runs, against closed forms and a shifted copy of the problem."""

import numpy as np
import pytest

from runner import listed


def wave(dim, periodic):
    """u is a wave along the periodic axes, and linear along the others."""
    axes = "xyz"[:dim]
    u = "*".join(f"sin(2*pi*{a} + 1)" if a in periodic else f"(1 + {a})" for a in axes)
    settings = {"Dimension": dim, "Boundary conditions/Periodic": listed(periodic), "Output/Exact solution": u,
                "Source/Expression": f"{4 * len(periodic)}*pi^2*{u}", "Solver/Tolerance": 1e-10}
    return settings | ({"Boundary conditions/Dirichlet": f"all: {u}"} if len(periodic) < dim else {})


@pytest.mark.parametrize("dim, periodic, cells, ranks", [
    (2, "x", (1, 1), 1), (2, "xy", (6, 4), 3), (2, "y", (3, 2), 2), (3, "xyz", (1, 1, 1), 2), (3, "xz", (2, 3, 2), 1)])
def test_converges_with_second_order(adafac, dim, periodic, cells, ranks):
    first = 3 if max(cells) > 1 else 4
    errors = [adafac.solve(wave(dim, periodic) | {"Domain/Subdivisions": listed(cells), "Mesh/Initial level": level},
                           ranks)["errors"]["l2"] for level in (first, first + 1)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize("eps", ["1", "2 + sin(2*pi*y)", "abs(y - 0.5) > 0.25"])
@pytest.mark.parametrize("dim, method, ranks", [(2, "auto", 1), (2, "adafac-jac", 2), (3, "auto", 1)])
def test_a_coarsest_level_whose_vertices_are_all_one(adafac, eps, dim, method, ranks):
    summary = adafac.solve({
        "Dimension": dim, "Boundary conditions/Periodic": listed("xyz"[:dim]), "Coefficient/Model": "expression",
        "Coefficient/Expression": eps, "Source/Expression": f"({eps}) * 4*pi^2*sin(2*pi*x)", "Mesh/Initial level": 5,
        "Output/Probes": "0.25" + ", 0" * (dim - 1), "Solver/Method": method, "Solver/Coarsest level": 0,
        "Solver/Tolerance": 1e-11, "Solver/Fallback": "false"}, ranks)
    assert summary["probes"] == pytest.approx([1], rel=5e-3)
    assert summary["cycles"] <= (15 if method == "auto" else 50)


@pytest.mark.parametrize("method", ["auto", "adafac-jac", "cg-amg"])
@pytest.mark.parametrize("dim, periodic, ranks", [(2, "x", 1), (2, "xy", 3), (3, "xy", 2), (3, "xyz", 3)])
def test_refinement_crosses_the_seam_as_if_there_were_none(adafac, dim, periodic, ranks, method):
    def around(centre):
        """Refines around a vertex beside the centre, so that vertices hang there and the balance reaches across."""
        shifts = [f"({a} - {centre if a in periodic else 0.5})" for a in "xyz"[:dim]]
        summary = adafac.solve({
            "Dimension": dim, "Boundary conditions/Periodic": listed(periodic), "Reaction/Expression": 5,
            "Source/Expression": "exp(" + " + ".join(f"sin(2*pi*{shift} + 1)" for shift in shifts) + ")",
            "Mesh/Initial level": 4, "Mesh/Patch size": 2, "Mesh/Maximum level": 9 - dim, "Solver/Method": method,
            "Mesh/Refine where": " & ".join(f"(abs({shift} - 0.125) < 0.01)" for shift in shifts),
            "Solver/Tolerance": 1e-10}, ranks)
        return summary["unknowns"], summary["energy"]

    assert around(0) == pytest.approx(around(0.5), rel=1e-8)


def test_a_strategy_follows_a_peak_on_the_seam(adafac):
    settings = {"Boundary conditions/Periodic": "x", "Boundary conditions/Dirichlet": "all: 0", "Mesh/Initial level": 4,
                "Adaptivity/Strategy": "residual", "Adaptivity/Maximum unknowns": 8000, "Mesh/Patch size": 4}
    peaks = [f"exp(-200*(sin(pi*(x - {x}))^2 + (y - 0.4)^2))" for x in (0.02, 0.52)]
    on_seam, inside = (adafac.solve(settings | {"Source/Expression": peak}, 2) for peak in peaks)
    assert on_seam["unknowns"] == inside["unknowns"] and set(on_seam["flux"]) == {"ymin", "ymax"}
    assert on_seam["energy"] == pytest.approx(inside["energy"], rel=1e-7)


def test_a_channel_may_leave_through_the_seam(adafac):
    eps = np.zeros((12, 10))
    eps[2, :5] = eps[:3, 5] = eps[9:, 5] = eps[9, 5:] = 1
    settings = {"Boundary conditions/Periodic": "x", "Boundary conditions/Dirichlet": "ymin: 1; ymax: 0"}
    fluxes = [adafac.solve(adafac.deck(np.roll(eps, shift, 0), (1, 1)) | settings, 2)["flux"]["ymax"]
              for shift in (0, 6)]
    assert fluxes[0] == pytest.approx(fluxes[1]) and fluxes[0] > 0.05


def test_contradictions_are_refused(adafac):
    periodic = {"Boundary conditions/Periodic": "x"}
    assert "periodic sides" in adafac.refusal(periodic | {"Boundary conditions/Dirichlet": "xmin: 0"})
    assert "box or grid" in adafac.refusal(periodic | {"Domain/Shape": "l-shape"})


def test_a_probe_on_the_seam_takes_the_active_side(adafac):
    eps = np.ones((5, 6))
    eps[:, 0] = eps[:, 3] = 0
    summary = adafac.solve(adafac.deck(eps, (1, 1)) | {
        "Boundary conditions/Periodic": "y", "Boundary conditions/Dirichlet": "xmin: 1; xmax: 0",
        "Output/Probes": "1, 0; 2, 6; 3, 3; 4, 4"})
    assert summary["probes"] == pytest.approx([0.8, 0.6, 0.4, 0.2])
