"""Fields in the formats of their trades."""

import gzip

import numpy as np
import pytest
import tifffile

import direct
from grids import VALUES, expect, on_grid


@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "<i4", ">i8", "f2", ">f4", "f8", "g"])
@pytest.mark.parametrize("order", "CF")
def test_npy(adafac, tmp_path, dtype, order):
    values = VALUES if dtype != "f8" else VALUES[0] / 7
    np.save(tmp_path / "k.npy", np.array(values, dtype, order=order))
    expect(adafac, tmp_path / "k.npy", values)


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


def gslib(path, title, columns, order=slice(None)):
    rows = np.column_stack([np.ravel(column) for column in columns.values()])[order]
    path.write_text("\n".join([title, str(len(columns)), *columns, *(" ".join(map(str, row)) for row in rows)]))
    return path


@pytest.mark.parametrize("geometry, spacing, origin, warning", [
    ("0 0 0 20 10 2", (20, 10, 2), 0, None), ("20 10 2 0 -5 0", (20, 10, 2), (0, -5, 0), None),
    ("20 10 2", (20, 10, 2), 0, None), ("10 5 1 20 10 2", (20, 10, 2), 0, None), ("1 2 3 4 5 6", 1, 0, "title"),
    ("with dx = 20", 1, 0, "title")])
def test_a_cell_size_in_a_gslib_title(adafac, tmp_path, geometry, spacing, origin, warning):
    expect(adafac, gslib(tmp_path / "k.out", "35 18 5 " + geometry, {"k": VALUES}), VALUES, spacing, origin, warning)


def test_gslib_rows_go_where_their_coordinates_say(adafac, tmp_path):
    k, j, i = np.indices(VALUES.shape)
    shuffled = np.random.default_rng(1).permutation(VALUES.size)
    columns = {"Y (m)": 5 + 10 * j, "X (m)": 110 + 20 * i, "k": VALUES, "Elevation": -9 + 2 * k}
    path = tmp_path / "k.out"
    assert "coordinates" in expect(adafac, gslib(path, "Run 1", columns, shuffled), VALUES, (20, 10, 2),
                                   (100, 0, -10)).log
    expect(adafac, gslib(path, "35 18 5", {"i": i, "j": j, "k": k, "perm": VALUES}, shuffled), VALUES)
    expect(adafac, gslib(path, "35 18 5", columns | {"X (m)": i + j / 2}), VALUES, warning="coordinates")
    assert "evenly" in adafac.refusal(on_grid(gslib(path, "35 18 5", columns | {"X (m)": i**2})))


@pytest.mark.parametrize("name, start, words", [
    ("a", b"\x89HDF\r\n\x1a\n\0", "HDF5"), ("a", b"NRRD0004\n", "NRRD"), ("a", b"\x89PNG\r\n", "PNG"),
    ("a", b"ObjectType = Image\nNDims = 3\n", "MetaImage"), ("a", b'<VTKFile type="ImageData">', "VTI"),
    ("a", b"PK\3\4\0\0arr_0.npy", ".npz"), ("a.nii.gz", gzip.compress(b"\0"), "NIfTI")])
def test_another_format_is_named_with_a_way_to_convert_it(adafac, tmp_path, name, start, words):
    (tmp_path / name).write_bytes(start)
    message = adafac.refusal(on_grid(tmp_path / name))
    assert words in message and "Convert it in Python" in message


def test_the_log_says_where_the_cell_size_is_from(adafac, tmp_path):
    settings = adafac.deck(np.ones((3, 2, 2)), (0.25, (1, 3), 7)) | {"Upscaling/Directions": "x"}
    result = adafac.run(settings)
    assert "Cell size: 0.25 x (1 to 3) x 7, from Coefficient/File: the DX" in result.log
    assert result.summary["cell_size"] == [0.25, None, 7]
    assert "Cell size: 2 x 2 x 2, from Domain/Cell size" in adafac.run(settings | {"Domain/Cell size": 2}).log
    np.save(tmp_path / "k.npy", VALUES)
    assert "Cell size: 1 x 1 x 1, since neither" in adafac.run(on_grid(tmp_path / "k.npy")).log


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


def test_a_table_may_have_an_empty_second_line(adafac, tmp_path):
    path = tmp_path / "table.txt"
    path.write_text("1 3\n\n1 3\n")
    summary = adafac.solve({"Domain/Shape": "grid", "Coefficient/File": path, "Coefficient/Cells": "2, 2",
                            "Upscaling/Directions": "y"})
    assert summary["effective"]["q1"][1][1] == pytest.approx(2)
