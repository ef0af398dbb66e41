"""Upscaling to a stated accuracy, by aggregation, and in little memory."""

import numpy as np
import pytest
import scipy.ndimage

import direct

DOUBLE = {"Solver/Precision": "double"}


def smooth(cells, length, seed=3):
    noise = scipy.ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(cells), length)
    return noise / noise.std()


def phases(cells, length, *shares):
    """Labels from 0, whose cumulated shares are given."""
    noise = smooth(cells, length)
    return np.digitize(noise, np.quantile(noise, shares)).astype(np.uint8)


def scan(adafac, labels, materials):
    path = adafac.folder / "scan.npy"
    np.save(path, labels.T)
    return {"Dimension": labels.ndim, "Domain/Shape": "grid", "Coefficient/File": path,
            "Coefficient/Materials": materials}


def tensors(summary, key):
    return {scheme: np.array(tensor, float) for scheme, tensor in summary[key].items()}


@pytest.mark.parametrize("eps", [
    np.exp(3 * smooth((44, 40), 0.5)), 1.0 * (phases((18, 16, 15), 1, 0.25) == 0),
    1 + 1e6 * (phases((45, 42), 1, 0.35) == 0), 1 + 2e3 * (phases((41, 46), 0.7, 0.2) == 0),
], ids=["ten decades", "barely percolating", "islands", "grains"])
@pytest.mark.parametrize("conditions", ["sealed", "linear"])
def test_the_estimate_covers_the_error(adafac, eps, conditions):
    spacing = [1] * eps.ndim
    settings = adafac.deck(eps, spacing) | {"Upscaling/Directions": "all", "Upscaling/Conditions": conditions}
    runs = {accuracy: adafac.solve(settings | {"Upscaling/Accuracy": accuracy}) for accuracy in (1e-2, 1e-4, 1e-7)}
    assert np.all(np.diff([summary["cycles"] for summary in runs.values()]) > 0)
    for scheme, side in (("q1", 1), ("two-point", -1)):
        wanted = direct.effective(eps, spacing, scheme, conditions)
        sizes = np.sqrt(np.outer(wanted.diagonal(), wanted.diagonal()))
        for accuracy, summary in runs.items():
            error = np.nan_to_num(tensors(summary, "effective")[scheme]) - wanted
            estimate = np.nan_to_num(tensors(summary, "effective_error")[scheme])
            assert (estimate <= 1.1 * accuracy * sizes).all() and (abs(error) <= 2 * estimate + 1e-9 * sizes).all()

            # Each bound errs on its safe side.
            assert (side * error.diagonal() >= -1e-9 * wanted.diagonal()).all()


def test_one_direction_gives_its_whole_row(adafac):
    eps = np.exp(2 * smooth((40, 45), 1))
    summary = adafac.solve(adafac.deck(eps, (1, 1)) | {"Upscaling/Directions": "x", "Upscaling/Conditions": "periodic"})
    for scheme, tensor in tensors(summary, "effective").items():
        assert tensor[0] == pytest.approx(direct.effective(eps, (1, 1), scheme, "periodic")[0], abs=1e-6 * eps.mean())


@pytest.mark.parametrize("solver", [{"Solver/Tolerance": 1e-11}, {"Solver/Krylov": "none",
                                                                  "Solver/Method": "multiplicative"}])
def test_a_tolerance_is_met_too_and_a_plain_cycle_has_an_estimate(adafac, solver):
    eps = np.exp(smooth((44, 40), 1))
    summary = adafac.solve(adafac.deck(eps, (1, 1)) | {"Upscaling/Directions": "x"} | solver)
    assert summary["verified_residual"] < 1.1 * solver.get("Solver/Tolerance", 1)
    for scheme, tensor in summary["effective"].items():
        assert tensor[0][0] == pytest.approx(direct.effective(eps, (1, 1), scheme, "sealed")[0, 0], rel=1e-6)
        assert 0 < summary["effective_error"][scheme][0][0] <= 1e-6 * tensor[0][0]


@pytest.mark.parametrize("conditions, ranks", [("sealed", 1), ("linear", 3), ("periodic", 2)])
@pytest.mark.parametrize("materials", ["0: 1; 1..2: 0", "0: 1; 1: 0.02; 2: 0"])
def test_aggregation_gives_what_boxmg_gives_in_double_precision(adafac, materials, conditions, ranks):
    cells = (64, 64, 64) if conditions == "periodic" else (77, 63, 60)
    settings = scan(adafac, phases(cells, 1.5, 0.4, 0.6), materials) | {"Upscaling/Conditions": conditions,
                                                                        "Upscaling/Directions": "z"}
    result = adafac.run(settings, ranks)
    assert result.status == 0 and "by aggregation" in result.log and "stalled" not in result.log, result.log
    wanted = tensors(adafac.solve(settings | DOUBLE, 2), "effective")
    for scheme, tensor in tensors(result.summary, "effective").items():
        assert tensor[2] == pytest.approx(wanted[scheme][2], abs=2e-6 * wanted[scheme][2, 2], nan_ok=True)


def test_an_ordinary_run_on_a_scan_aggregates_whatever_the_ranks(adafac):
    settings = scan(adafac, phases((67, 65, 63), 1.5, 0.5), "0: 1; 1: 0") | {
        "Boundary conditions/Dirichlet": "xmin: 1; xmax: 0; zmax: y / 60", "Solver/Tolerance": 1e-6}
    one, three, double = adafac.run(settings), adafac.solve(settings, 3), adafac.solve(settings | DOUBLE)
    assert "by aggregation" in one.log and "stalled" not in one.log
    assert abs(one.summary["cycles"] - three["cycles"]) <= 1
    for summary in (one.summary, three):
        assert summary["flux"] == pytest.approx(double["flux"], abs=1e-4 * double["flux"]["xmax"])


def test_aggregates_that_join_a_winding_channel_give_way_to_boxmg(adafac):
    eps = np.ones((120, 127))
    eps[:-1, 2::8] = eps[1:, 6::8] = 0
    result = adafac.run(adafac.deck(eps, (1, 1)) | {"Upscaling/Directions": "y", "Upscaling/Schemes": "two-point"})
    assert result.status == 0 and "Going on with BoxMG" in result.log, result.log
    assert result.summary["effective"]["two-point"][1][1] == pytest.approx(
        direct.effective(eps, (1, 1), "two-point", "sealed")[1, 1], rel=2e-6)


@pytest.mark.parametrize("scale", [1, 1e-24])
def test_twelve_decades_stay_in_single_precision(adafac, scale):
    eps = scale * 10 ** np.clip(2 * smooth((50, 40), 1), -6, 6)
    result = adafac.run(adafac.deck(eps, (1, 1)) | {"Upscaling/Directions": "x"})
    assert result.status == 0 and "single precision" in result.log and "stalled" not in result.log, result.log
    for scheme, tensor in result.summary["effective"].items():
        assert tensor[0][0] == pytest.approx(direct.effective(eps, (1, 1), scheme, "sealed")[0, 0], rel=2e-6, abs=0)


def test_a_scan_takes_few_bytes_for_each_voxel(adafac):
    peaks = [adafac.solve(scan(adafac, phases((128, 128, depth), 2, 0.45), "0: 1; 1: 0") | {
        "Upscaling/Directions": "z", "Output/Format": "vtu"})["peak_memory_bytes"] for depth in (64, 256)]
    assert (peaks[1] - peaks[0]) / (128 * 128 * 192) < 65
