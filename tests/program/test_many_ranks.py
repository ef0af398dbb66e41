"""Levels that do not wait, the choice by the cost of a message, and the balance of active cells."""

import meshio
import numpy as np
import pytest

import runner
from runner import level

BOARD = {"Coefficient/Model": "checkerboard", "Coefficient/Contrast": 100,
         "Boundary conditions/Dirichlet": "all: 0; ymin: 1"}
STRIP = {"Mesh/Initial level": 5, "Mesh/Maximum level": 8, "Mesh/Patch size": 4, "Mesh/Refine where": "y < 1e-12"}
STATIONARY = {"Solver/Method": "adafac-jac", "Solver/Krylov": "none", "Solver/Auxiliary restriction": "exact"}


@pytest.mark.parametrize("mesh, ranks", [
    (level(7), 2), (STRIP | {"Solver/Threads": 2}, 3), ({"Dimension": 3, **level(5)}, 9),
    (level(6) | {"Mesh/Patch size": 8, "Source/Expression": "x", "Domain/Subdivisions": "3, 2"}, 2)])
def test_asynchronous(adafac, mesh, ranks):
    waiting = adafac.solve(BOARD | mesh | STATIONARY, ranks)
    free, again = (adafac.solve(BOARD | mesh | STATIONARY | {"Solver/Asynchronous": "true"}, ranks) for _ in range(2))
    assert free["energy"] == pytest.approx(waiting["energy"], rel=1e-6) and free["cycles"] <= 1.5 * waiting["cycles"]
    assert free["residual"] == again["residual"] != waiting["residual"]
    assert free["residual"] <= 1e-8


def test_what_cannot_be_asynchronous(adafac):
    assert "Krylov = none" in adafac.refusal(BOARD | {"Solver/Asynchronous": "true"}, 2)
    late = BOARD | STATIONARY | {"Solver/Asynchronous": "true"}
    assert "linear problems" in adafac.refusal(late | {"Source/Expression": "-u^3"})
    assert "No level is late" in adafac.run(late).log


@pytest.mark.parametrize("mesh, ranks, most_cycles", [
    (level(5), 1, 2), (STRIP, 3, 20),
    (STRIP | {"Boundary conditions/Dirichlet": "", "Boundary conditions/Neumann": "xmin: 1; xmax: -1"}, 2, 25)])
def test_afacf(adafac, mesh, ranks, most_cycles):
    summary = adafac.solve(BOARD | mesh | {"Solver/Method": "afacf", "Solver/Krylov": "none"}, ranks)
    assert summary["cycles"] <= most_cycles
    assert summary["energy"] == pytest.approx(adafac.solve(BOARD | mesh)["energy"], rel=1e-6)


def test_the_parameters_keep_the_cost_of_a_message(adafac, tmp_path):
    first = adafac.run(BOARD | level(6), 2)
    kept = first.directory / "parameters.prm"
    assert "a message takes" in first.log and "set Message cost = auto" not in " ".join(kept.read_text().split())
    again = runner.run(kept, {}, tmp_path / "again", 2)
    assert "Message cost is given" in again.log and again.column("residual") == first.column("residual")


@pytest.mark.parametrize("more", [
    level(7), level(4) | {"Mesh/Subdivision factor": 3},
    {"Mesh/Initial level": 5, "Mesh/Maximum level": 7, "Mesh/Patch size": 4, "Adaptivity/Strategy": "residual"}])
def test_ranks_share_the_active_cells(adafac, more):
    half = {"Coefficient/Expression": "y < 1/3", "Source/Expression": 1, "Boundary conditions/Dirichlet": "ymin: 0",
            "Mesh/Patch size": 3 if "Mesh/Subdivision factor" in more else 8, "Output/Format": "vtu"} | more
    result = adafac.run(half, 3)
    assert result.summary["energy"] == pytest.approx(adafac.solve(half)["energy"], rel=1e-6)
    cells = [len(meshio.read(piece).cells[0]) for piece in result.directory.glob("*.vtu")]
    assert len(cells) == 3 and max(cells) < 1.25 * np.mean(cells)


def test_upscaling_shares_them_too(adafac, tmp_path):
    eps = np.zeros((256, 256))
    eps[:96] = np.random.default_rng(1).lognormal(size=(96, 256))
    np.save(tmp_path / "half.npy", eps)
    half = {"Domain/Shape": "grid", "Coefficient/File": tmp_path / "half.npy", "Upscaling/Directions": "x",
            "Output/Format": "vtu", **level(0)}
    result, alone = adafac.run(half, 2), adafac.solve(half)
    for scheme, tensor in alone["effective"].items():
        assert result.summary["effective"][scheme][0][0] == pytest.approx(tensor[0][0], rel=1e-5)
    cells = [len(meshio.read(piece).cells[0]) for piece in result.directory.glob("*.vtu")]
    assert len(cells) == 2 and max(cells) < 1.4 * np.mean(cells)


def pores(adafac, cells):
    np.save(adafac.folder / "pores.npy", np.random.default_rng(2).choice([0., 1., 3.], cells, p=[0.1, 0.5, 0.4]))
    return {"Dimension": len(cells), "Domain/Shape": "grid", "Coefficient/File": adafac.folder / "pores.npy",
            "Boundary conditions/Dirichlet": "xmin: 1; xmax: 0", "Solver/Message cost": 1, **level(0)}


@pytest.mark.parametrize("cells, ranks, more", [
    ((203, 181), 5, {"Mesh/Patch size": 16}),
    ((230, 200), 3, {"Mesh/Patch size": 9, "Mesh/Subdivision factor": 3}),
    ((45, 39, 50), 3, {}),
    ((301, 263), 3, {"Upscaling/Directions": "x", "Upscaling/Schemes": "two-point"}),
    ((96, 80, 64), 2, {"Upscaling/Directions": "x"})])
def test_the_default_cycle_takes_the_same_steps_on_any_ranks(adafac, cells, ranks, more):
    case = pores(adafac, cells) | more
    alone, shared = adafac.run(case), adafac.run(case, ranks)
    assert shared.status == 0 and "single precision" in shared.log and "stalled" not in shared.log, shared.log
    assert shared.column("residual")[:6] == pytest.approx(alone.column("residual")[:6], rel=1e-3)
    assert shared.summary["cycles"] == alone.summary["cycles"]


def test_the_default_cycle_sends_only_where_ranks_meet(adafac):
    trimmed, whole = (adafac.solve(pores(adafac, (45, 39, 50)) | {"Solver/Precision": precision}, 3)["per_cycle"]
                      for precision in ("auto", "double"))
    # Floats alone would halve the bytes.
    assert trimmed["exchanges"] == whole["exchanges"] and trimmed["bytes"] < 0.3 * whole["bytes"]
