"""Effective coefficients against direct solves and closed forms."""

import meshio
import numpy as np
import pytest
import scipy.ndimage

import direct

SCHEMES = ("two-point", "q1")
CONDITIONS = ("sealed", "linear", "periodic")


def rough(cells, seed=1):
    return np.exp(1.5 * np.random.default_rng(seed).standard_normal(cells))


def porous(cells, porosity):
    noise = scipy.ndimage.gaussian_filter(np.random.default_rng(2).standard_normal(cells), 0.8)
    return 1.0 * (noise < np.quantile(noise, porosity))


def upscale(adafac, settings, conditions="sealed", ranks=1):
    summary = adafac.solve({"Upscaling/Directions": "all", "Upscaling/Conditions": conditions, **settings}, ranks)
    return [np.nan_to_num(np.array(summary["effective"][scheme], float)) for scheme in SCHEMES]


@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize("eps, spacing, ranks", [
    (rough((67, 41)), (1, 2), 1),
    (rough((2, 33, 50)), (rough(33, 2) ** 0.3, 1), 3),
    (porous((53, 47), 0.65), (1, 1), 2),
    (rough((3, 9, 7, 5)), (2, 1, rough(5, 3) ** 0.3), 1),
    (porous((17, 13, 11), 0.3), (1, 1, 1), 3),
    (rough((6, 5, 1)), (1, 1, 1), 2),
])
def test_equals_direct_solves(adafac, eps, spacing, ranks, conditions):
    found = upscale(adafac, adafac.deck(eps, spacing), conditions, ranks)
    for scheme, tensor in zip(SCHEMES, found):
        assert tensor == pytest.approx(direct.effective(eps, spacing, scheme, conditions), abs=2e-6 * eps.mean())
    assert np.linalg.eigvalsh(found[1] - found[0]).min() > -1e-6


@pytest.mark.parametrize("conditions", ["sealed", "periodic"])
def test_layers_give_their_means(adafac, conditions):
    values, widths = np.array([1, 100, 0.01, 7, 3]), np.array([1, 2, 0.5, 3, 1])
    arithmetic, harmonic = np.average(values, weights=widths), 1 / np.average(1 / values, weights=widths)
    for level in (0, 2):
        settings = adafac.deck(np.tile(values, (4, 3, 1)), (1, 1, widths)) | {"Mesh/Initial level": level}
        for tensor in upscale(adafac, settings, conditions):
            assert tensor == pytest.approx(np.diag([arithmetic, arithmetic, harmonic]), rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("factor, levels", [(2, (0, 2, 4, 7)), (3, (1, 2, 4))])
def test_the_bracket_closes_on_the_checkerboard(adafac, factor, levels):
    settings = adafac.deck(np.array([[1, 9], [9, 1]]), (1, 1)) | {"Mesh/Subdivision factor": factor}
    tensors = [upscale(adafac, settings | {"Mesh/Initial level": level}, "periodic") for level in levels]
    bounds = np.array(tensors)[:, :, 0, 0]
    assert (np.diff([*bounds[:, 0], 3, *bounds[::-1, 1]]) > 0).all() and bounds[-1, 1] - bounds[-1, 0] < 0.15


@pytest.mark.parametrize("conditions", ["sealed", "periodic"])
def test_says_where_nothing_percolates(adafac, conditions):
    channel = np.zeros((20, 14))
    channel[:, 3:6] = channel[7, :] = 2
    channel[7, 9] = 0
    settings = {"Upscaling/Directions": "x, y", "Upscaling/Conditions": conditions}
    result = adafac.run(adafac.deck(channel, (1, 1)) | settings, 2)
    assert result.status == 0 and "does not percolate along y." in result.log and "along x." not in result.log
    assert result.summary["porosity"] == pytest.approx((channel > 0).mean())
    assert result.summary["effective"]["q1"][1][1] == 0
    assert result.summary["tortuosity"]["two-point"] == [
        pytest.approx(channel.mean() / result.summary["effective"]["two-point"][0][0]), None]
    assert "only through cells that touch" in adafac.run(adafac.deck(np.eye(9), (1, 1)) | settings).log


@pytest.mark.parametrize("conditions", CONDITIONS)
def test_the_pictures_hold_both_solutions_on_the_active_cells(adafac, conditions):
    eps = np.ones((37, 21))
    eps[:, 5] = 0
    settings = {"Upscaling/Directions": "x", "Upscaling/Conditions": conditions, "Output/Format": "vtu"}
    result = adafac.run(adafac.deck(eps, (2, 1)) | settings | {"Domain/Lower corner": "100, 0"})
    mesh = meshio.read(result.directory / "solution-0000.0000.vtu")
    corners = mesh.points[mesh.cells[0].data, 0] - 100
    exact = (lambda x: 1 - x / 74) if conditions == "sealed" else (lambda x: x)
    assert len(corners) == eps.sum() and np.ptp(corners, axis=1) == pytest.approx(2)
    assert mesh.point_data["solution_q1_x"] == pytest.approx(exact(mesh.points[:, 0] - 100), abs=1e-4)
    assert mesh.cell_data["solution_two-point_x"][0] == pytest.approx(exact(corners.mean(axis=1)), abs=1e-4)


@pytest.mark.parametrize("solver", [{"Solver/Method": "adafac-sym"}, {"Solver/Smoother": "lines"},
                                    {"Solver/Transfer": "linear", "Solver/Method": "multiplicative"},
                                    {"Solver/Norm": "euclidean", "Solver/Threads": 2}])
def test_other_cycles_give_the_same(adafac, solver):
    settings = adafac.deck(rough((75, 43)) ** 0.5, (1, 1))
    for conditions in ("sealed", "periodic"):
        assert np.array(upscale(adafac, settings | solver, conditions)) == pytest.approx(
            np.array(upscale(adafac, settings, conditions)), abs=1e-6)


@pytest.mark.parametrize("eps, conditions, axis, wanted", [
    ([[1e-7], [1]], "sealed", 0, 2 / (1e7 + 1)), ([[[0.1], [1]], [[0.1], [0]]], "periodic", 2, 0.3)])
def test_a_tight_inlet_and_a_single_layer_do_not_diverge(adafac, eps, conditions, axis, wanted):
    for tensor in upscale(adafac, adafac.deck(np.array(eps), [1] * np.ndim(eps)), conditions):
        assert tensor[axis, axis] == pytest.approx(wanted, rel=1e-6)


def test_walls_are_no_anisotropy(adafac):
    summary = adafac.solve(adafac.deck(porous((30, 30, 30), 0.4), (1, 1, 1)) | {"Upscaling/Directions": "x"})
    assert summary["smoother"] == "l1-jacobi" and summary["cycles"] < 45


@pytest.mark.parametrize("spacing", [(1, 1, 1), (1, 1, 0.2)], ids=["aggregation", "BoxMG"])
def test_dead_ends_do_not_spoil_the_two_point_cycle(adafac, spacing):
    settings = adafac.deck(porous((64, 64, 64), 0.36), spacing) | {"Upscaling/Directions": "x"}
    result = adafac.run(settings | {"Upscaling/Schemes": "two-point", "Solver/Tolerance": 1e-9})
    assert result.status == 0 and "single precision" in result.log and "stalled" not in result.log, result.log
    assert result.summary["verified_residual"] < 1.1e-9


def test_an_unfinished_solve_gives_no_bound(adafac):
    result = adafac.run(adafac.deck(rough((99, 99)), (1, 1)) | {"Upscaling/Directions": "x",
                                                                "Solver/Maximum cycles": 1})
    assert result.status == 2 and result.summary["effective"]["q1"][0][0] is None


def test_what_does_not_fit_is_refused_or_named(adafac):
    along_x = {"Upscaling/Directions": "x"}
    assert "no axis 'z'" in adafac.refusal({"Upscaling/Directions": "z"})
    assert "box or grid" in adafac.refusal(along_x | {"Domain/Shape": "l-shape"}, 2)
    assert "reaction" in adafac.refusal(along_x | {"Reaction/Expression": "1"})
    assert "regular mesh" in adafac.refusal(along_x | {"Adaptivity/Strategy": "residual"})
    assert "memory" in adafac.refusal(along_x | {"Mesh/Initial level": 20})
    assert "is -1" in adafac.refusal(along_x | {"Coefficient/Model": "expression", "Coefficient/Expression": "-1"}, 2)
    assert "Source/Expression" in adafac.solve(along_x | {"Source/Expression": "1"})["warnings"][0]
