"""Fields in the formats of their trades. The solution's file shows what was read, and where."""

import gzip

import meshio
import numpy as np
import pytest
import tifffile

import direct

# Indexed [z, y, x], as these formats are.
VALUES = np.random.default_rng(1).integers(1, 100, (5, 18, 35))


def on_grid(path, dim=3):
    return {"Dimension": dim, "Domain/Shape": "grid", "Coefficient/File": path,
            "Boundary conditions/Dirichlet": "ymin: 1; ymax: 0"}


def expect(adafac, path, wanted, spacing=1, origin=0, **more):
    settings = {key.replace("__", "/").replace("_", " "): value for key, value in more.items()}
    result = adafac.run(on_grid(path, wanted.ndim) | settings | {"Output/Format": "vtu"})
    assert result.status == 0, result.log
    mesh = meshio.read(result.directory / "solution-0000.0000.vtu")
    centres = mesh.points[mesh.cells[0].data].mean(axis=1)[:, :wanted.ndim]
    found = np.zeros(wanted.shape)
    found[tuple(((centres - origin) / spacing).astype(int).T[::-1])] = mesh.cell_data["coefficient"][0]
    assert (found == wanted).all()


@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "<i4", ">i8", "f2", ">f4", "f8", "g"])
@pytest.mark.parametrize("order", "CF")
def test_npy(adafac, tmp_path, dtype, order):
    values = VALUES if dtype != "f8" else VALUES[0] / 7
    np.save(tmp_path / "k.npy", np.array(values, dtype, order=order))
    expect(adafac, tmp_path / "k.npy", values)


@pytest.mark.parametrize("dtype, options", [
    ("u1", {}), ("?", {}), ("u2", {"compression": "zlib", "predictor": True, "rowsperstrip": 4}), (">i2", {}),
    ("u4", {"bigtiff": True}), ("f4", {"tile": (16, 16)}), (">u2", {"imagej": True, "truncate": True})])
def test_tiff(adafac, tmp_path, dtype, options):
    values = (VALUES > 9 if dtype == "?" else VALUES).astype(dtype)
    tifffile.imwrite(tmp_path / "k.tif", values, **options)
    expect(adafac, tmp_path / "k.tif", values)


def test_tiff_with_a_voxel_size_or_grey_colours(adafac, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", VALUES.astype("u1"), imagej=True, resolution=(2, 4),
                     metadata={"axes": "ZYX", "unit": "um", "spacing": 3})
    expect(adafac, tmp_path / "a.tif", VALUES, (0.5, 0.25, 3))
    tifffile.imwrite(tmp_path / "b.tif", np.stack([VALUES[0]] * 3, -1).astype("u1"))
    expect(adafac, tmp_path / "b.tif", VALUES[0])
    tifffile.imwrite(tmp_path / "c.tif", VALUES[:3].T.astype("u1"))
    assert "colour" in adafac.refusal(on_grid(tmp_path / "c.tif"))


def test_raw_data_and_labels(adafac, tmp_path):
    path = tmp_path / "scan.raw"
    VALUES.astype("<u2").tofile(path)
    expect(adafac, path, np.where(VALUES < 10, 0, 2.5), 0.1, Coefficient__Cells="35, 18, 5", Domain__Cell_size=0.1,
           Coefficient__Materials="10..65535: 2.5; 0..9: 0")
    message = adafac.refusal(on_grid(path) | {"Coefficient/Cells": "35, 18, 5", "Coefficient/Materials": "3..99: 1"}, 2)
    assert "no entry for 1, 2." in message and "are 1, 2, 3, 4" in message
    assert "Coefficient/Cells" in adafac.refusal(on_grid(path) | {"Coefficient/Cells": "35, 18, 6"})
    VALUES.astype(">f4").tofile(path)
    expect(adafac, path, VALUES, Coefficient__Cells="35, 18, 5", Coefficient__Data_type="float32be")


def test_a_gzipped_esri_grid_starts_at_the_top(adafac, tmp_path):
    path = tmp_path / "k.asc.gz"
    path.write_bytes(gzip.compress(b"ncols 3\r\nnrows 2\r\nxllcorner 512345.6\r\nyllcorner 6712345.6\r\n"
                                   b"cellsize 0.5\r\n1 2 -9999\r\n4 5 6\r\n"))
    expect(adafac, path, np.array([[4, 5, 6], [1, 2, 0]]), 0.5, (512345.6, 6712345.6))
    path.write_bytes(path.read_bytes()[:-12])
    assert "cut short" in adafac.refusal(on_grid(path, 2))


@pytest.mark.parametrize("name, write", [("k.npy", np.save), ("k.tif", tifffile.imwrite)])
def test_a_file_that_does_not_fit_is_refused(adafac, tmp_path, name, write):
    path = tmp_path / name
    write(path, VALUES.astype("u2"))
    assert "Set Dimension = 3" in adafac.refusal(on_grid(path, 2))
    assert "35 x 18 x 5" in adafac.refusal(on_grid(path) | {"Coefficient/Cells": "5, 18, 35"})
    path.write_bytes(path.read_bytes()[:5000])
    assert "cut short" in adafac.refusal(on_grid(path), 2)
    write(path, -1.0 * VALUES)
    assert "positive" in adafac.refusal(on_grid(path))


@pytest.mark.parametrize("more", [{}, {"Solver/Kernel": "fe-evaluation"}, {"Solver/Method": "cg-amg"}])
def test_uneven_cells_keep_their_places(adafac, more):
    widths = (np.linspace(1, 3, 19), 2, np.array([1, 5, 0.5]))
    eps = np.random.default_rng(1).lognormal(size=(19, 7, 3))
    summary = adafac.solve(adafac.deck(eps, widths) | {"Boundary conditions/Dirichlet": "xmin: 1; xmax: 0"} | more, 2)
    assert summary["flux"]["xmax"] == pytest.approx(direct.effective(eps, widths, "q1", "sealed")[0, 0] * 14 * 6.5 / 38)

    linear = "x + 2*y + 3*z"
    summary = adafac.solve(adafac.deck(1 + 0 * eps, widths) | more | {
        "Boundary conditions/Dirichlet": f"all: {linear}", "Boundary conditions/Neumann": "zmax: 3",
        "Reaction/Expression": 1, "Source/Expression": linear, "Output/Probes": "20, 3, 1.5", "Solver/Tolerance": 1e-11,
        "Mesh/Refine where": "x < 9", "Mesh/Maximum level": 1})
    assert summary["probes"] == pytest.approx([30.5]) and summary["flux"]["xmin"] == pytest.approx(14 * 6.5)


@pytest.mark.parametrize("more", [{"Mesh/Refine where": "x < 3", "Mesh/Maximum level": 1},
                                  {"Upscaling/Directions": "x", "Upscaling/Conditions": "periodic"}])
def test_ranks_that_hold_parts_of_a_large_field_get_the_same(adafac, tmp_path, more):
    np.save(tmp_path / "k.npy", np.random.default_rng(1).uniform(1, 2, (1450, 1460)))
    alone, shared = (adafac.solve(on_grid(tmp_path / "k.npy", 2) | more, ranks) for ranks in (1, 3))
    assert [mesh["energy"] for mesh in shared["meshes"]] == pytest.approx([mesh["energy"] for mesh in alone["meshes"]])
