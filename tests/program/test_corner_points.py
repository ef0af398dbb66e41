"""Decks with dipping layers, faults and pinch-outs, against OPM's geometry and closed forms."""

import meshio
import numpy as np
import pytest
from opm.io.ecl_state import EclipseState
from opm.io.parser import Parser

import direct
from grids import expect, on_grid
from runner import listed


def deck(folder, pillars, depths, **arrays):
    """pillars[j, i] has the top and the bottom point. depths[k, j, i, face, y side, x side] are the corners'."""
    path = folder / "model.data"
    lists = {"COORD": pillars, "ZCORN": depths.transpose(0, 3, 1, 4, 2, 5), **arrays}
    path.write_text(f"RUNSPEC\nDIMENS\n{listed(depths.shape[2::-1])} /\nGRID\n" + "".join(
        f"{keyword}\n" + "\n".join(map(str, np.ravel(values))) + " /\n" for keyword, values in lists.items()))
    return path


def upright(x, y, lean=0):
    return np.array([[[a, b, 0, a + lean, b, 10] for a in x] for b in y], float)


def between(surfaces):
    """The depths of cells that lie between surfaces[k, j, i], which are given on the pillars."""
    return np.lib.stride_tricks.sliding_window_view(np.array(surfaces, float), (2, 2, 2)).copy()


def rugged():
    """Uneven, leaning pillars, a fault and a layer that pinches out."""
    random = np.random.default_rng(1)
    pillars = upright(10 * np.arange(5), 8 * np.arange(4), lean=4)
    pillars += np.tile(random.uniform(-2, 2, (4, 5, 3)) * [1, 1, 0], 2)
    thickness = random.uniform(1, 2, (4, 4, 5))
    thickness[2, :, 3:] = 0
    depths = between(thickness.cumsum(axis=0))
    depths[:, :, 2:] += 1.3
    return pillars, depths


def sampled(adafac, path, cells):
    """The coefficient and the centre of each active cell, the volume of one, and the run."""
    result = adafac.run(on_grid(path) | {"Domain/Subdivisions": listed(cells), "Output/Format": "vtu"})
    assert result.status == 0, result.log
    mesh = meshio.read(result.directory / "solution-0000.0000.vtu")
    return (mesh.cell_data["coefficient"][0], mesh.points[mesh.cells[0].data].mean(axis=1),
            np.prod(result.summary["cell_size"]), result)


def test_each_cell_gets_the_volume_that_opm_finds(adafac, tmp_path):
    numbers = 1 + np.arange(36)
    path = deck(tmp_path, *rugged(), PERMX=numbers, PORO=[0.2] * 36)
    wanted = EclipseState(Parser().parse_string(path.read_text())).grid().getCellVolume()
    values, _, volume, result = sampled(adafac, path, (97, 61, 47))
    found = volume * np.bincount(values.astype(int), minlength=37)[1:]
    assert found == pytest.approx(wanted, abs=0.03 * wanted.mean())
    assert "those of the sampled field" in result.log and "No layer is thinner" in result.log
    assert ["of their bounding box" in warning for warning in result.summary["warnings"]][-1]


def test_a_place_on_the_map_changes_nothing(adafac, tmp_path):
    pillars, depths = rugged()
    plain = sampled(adafac, deck(tmp_path, pillars, depths, PERMX=1 + np.arange(36)), (20, 17, 15))

    # Turned, mirrored, far from the origin, and with heights in place of depths.
    points = pillars.reshape(-1, 3) @ [[0.6, 0.8, 0], [0.8, -0.6, 0], [0, 0, -1]] + [456000, 7320000, 0]
    moved = sampled(adafac, deck(tmp_path, points, -depths, PERMX=1 + np.arange(36)), (20, 17, 15))
    assert moved[0] == pytest.approx(plain[0]) and moved[1] == pytest.approx(plain[1])


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_fault_with_net_to_gross_equals_a_direct_solve(adafac, tmp_path, ranks):
    halves = [between(np.multiply.outer(tops, np.ones((2, 2)))) for tops in ([0, 1, 2, 4], [0, 2, 3, 4])]
    path = deck(tmp_path, upright([0, 3, 6], [0, 2]), np.concatenate(halves, axis=2), PERMX=np.repeat([1, 100, 1], 2),
                NTG=[1, 1, 0.5, 0.2, 1, 1])
    eps = np.ones((3, 6, 2, 8))
    eps[:, :3, :, 2:4] = np.reshape([50, 50, 100], (3, 1, 1, 1))
    eps[:, 3:, :, 4:6] = np.reshape([20, 20, 100], (3, 1, 1, 1))
    settings = {"Dimension": 3, "Domain/Shape": "grid", "Coefficient/File": path, "Domain/Subdivisions": "6, 2, 8"}
    summary = adafac.solve(settings | {"Upscaling/Directions": "all"}, ranks)
    assert summary["warnings"] == []
    for scheme, tensor in summary["effective"].items():
        assert np.nan_to_num(np.array(tensor, float)) == pytest.approx(
            direct.effective(eps, (1, 1, 0.5), scheme, "sealed"), rel=2e-6)


def test_a_section_of_dipping_layers_gives_the_turned_laminate(adafac, tmp_path):
    x = np.linspace(0, 1, 5)
    surfaces = np.clip(x + np.arange(-2, 3)[:, None, None] / 2 + np.zeros((2, 1)), 0, 1)
    path = deck(tmp_path, upright(x, [0, 1]), between(surfaces), PERMX=np.repeat([1, 10, 1, 10], 4))
    summary = adafac.solve({"Domain/Shape": "grid", "Coefficient/File": path, "Upscaling/Directions": "all",
                            "Upscaling/Conditions": "periodic"})
    assert 0.9e6 < 1 / np.prod(summary["cell_size"]) < 1.1e6 and summary["warnings"] == []
    mean, half_gap = (5.5 + 2 / 1.1) / 2, (5.5 - 2 / 1.1) / 2
    for tensor in summary["effective"].values():
        assert np.array(tensor) == pytest.approx(np.array([[mean, half_gap], [half_gap, mean]]), rel=0.01)


def test_a_layer_that_the_sample_misses_is_warned_of(adafac, tmp_path):
    depths = between(np.multiply.outer([0, 1.9, 2, 4], np.ones((2, 2))))
    path = deck(tmp_path, upright([0, 1], [0, 1]), depths, PERMX=[3, 1e-6, 5])
    result = expect(adafac, path, np.reshape([3, 3, 5, 5], (4, 1, 1)), warning="too small to be sampled",
                    Domain__Subdivisions="1, 1, 4")
    assert "In 33.3 % of the deck's active cells, the layer is thinner" in result.log


def test_refusals(adafac, tmp_path):
    pillars, depths = rugged()
    grid = on_grid(deck(tmp_path, pillars, depths, PERMX=[1] * 36))
    assert "Subdivisions has 2 values" in adafac.refusal(grid | {"Domain/Subdivisions": "4, 4"})
    assert "only for a corner-point deck" in adafac.refusal(grid | {"Domain/Subdivisions": "4, 4, 4",
                                                                    "Domain/Cell size": 1}, 2)
    assert "memory" in adafac.refusal(grid | {"Domain/Subdivisions": "100000, 100000, 100000"})
    for bad_pillars, bad_depths in ((0 * pillars, depths), (pillars, 0 * depths), (pillars, np.nan * depths)):
        assert "COORD and ZCORN" in adafac.refusal(on_grid(deck(tmp_path, bad_pillars, bad_depths, PERMX=[1] * 36)))
    assert "NTG is negative" in adafac.refusal(on_grid(deck(tmp_path, pillars, depths, PERMX=[1] * 36, NTG=[-1] * 36)))
