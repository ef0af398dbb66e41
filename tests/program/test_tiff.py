"""TIFF files as tifffile writes them for ImageJ, OME and GDAL."""

import numpy as np
import pytest
import tifffile

from grids import VALUES, expect, on_grid

BYTES = VALUES.astype("u1")
OTHER = 100 - BYTES


def saved(folder, array, **options):
    tifffile.imwrite(folder / "k.tif", array, **options)
    return folder / "k.tif"


@pytest.mark.parametrize("dtype, options", [
    ("u1", {}), ("?", {}), ("u2", {"compression": "zlib", "predictor": True, "rowsperstrip": 4}), (">i2", {}),
    ("u4", {"bigtiff": True}), ("f4", {"tile": (16, 16)}), ("u2", {"truncate": True}), ("u1", {"metadata": None}),
    (">u2", {"imagej": True, "truncate": True, "metadata": {"axes": "ZYX"}})])
def test_number_types_and_layouts(adafac, tmp_path, dtype, options):
    values = (VALUES > 9 if dtype == "?" else VALUES).astype(dtype)
    expect(adafac, saved(tmp_path, values, **options), 1 * values)


@pytest.mark.parametrize("resolution, metadata, spacing, warning", [
    ((2, 4), {"unit": "um", "spacing": 3}, (0.5, 0.25, 3), None), ((2, 2), {"spacing": 3}, (0.5, 0.5, 3), None),
    ((0.002, 2), {"unit": "nm", "yunit": "micron", "zunit": "\\u00B5m", "spacing": 2}, (500, 500, 2000), None),
    ((100, 100), {"unit": "inch"}, 0.01, "no spacing"), ((500, 500), {"unit": "mm"}, 0.002, "no spacing"),
    ((2, 2), {"unit": "um"}, (0.5, 0.5, 1), "no spacing"), ((1, 1), {"cf": 0, "c0": -32768, "c1": 1}, 1, "calibration"),
    ((1, 1), {"axes": "TYX"}, 1, "frames"), ((1, 1), {"axes": "CYX"}, 1, "channels")])
def test_imagej(adafac, tmp_path, resolution, metadata, spacing, warning):
    path = saved(tmp_path, BYTES, imagej=True, resolution=resolution, metadata={"axes": "ZYX", **metadata})
    expect(adafac, path, VALUES, spacing, warning=warning)


def test_a_cell_size_by_hand_settles_what_the_file_leaves_open(adafac, tmp_path):
    path = saved(tmp_path, BYTES, imagej=True, metadata={"axes": "ZYX", "unit": "um", "zunit": "furlong"})
    assert "furlong" in adafac.refusal(on_grid(path))
    expect(adafac, path, VALUES, 3, Domain__Cell_size=3)


def test_the_voxels_of_ome(adafac, tmp_path):
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 2000, "PhysicalSizeZUnit": "nm"}
    path = saved(tmp_path, BYTES, ome=True, metadata={"axes": "ZYX", **sizes})
    assert "OME" in expect(adafac, path, VALUES, (0.5, 0.25, 2)).log
    box = {"Domain/Shape": "box", "Domain/Subdivisions": "35, 18, 5", "Mesh/Initial level": 0}
    assert "another shape" in " ".join(adafac.solve(on_grid(path) | box)["warnings"])


@pytest.mark.parametrize("axis, options", [
    (0, {"ome": True, "metadata": {"axes": "CZYX"}}), (1, {"ome": True, "metadata": {"axes": "ZCYX"}}),
    (1, {"imagej": True, "metadata": {"axes": "ZCYX"}}), (0, {"metadata": {"axes": "CZYX"}}),
    (3, {"photometric": "rgb"}), (1, {"photometric": "rgb", "planarconfig": "separate"}),
    (3, {"photometric": "rgb", "truncate": True})])
def test_channels(adafac, tmp_path, axis, options):
    options = {"photometric": "minisblack"} | options
    path = saved(tmp_path, np.stack([OTHER, BYTES, OTHER], axis), **options)
    assert "Coefficient/Channel" in adafac.refusal(on_grid(path))
    expect(adafac, path, VALUES, Coefficient__Channel=1)
    expect(adafac, saved(tmp_path, np.stack([BYTES] * 3, axis), **options), VALUES)


def test_opacity_is_no_channel(adafac, tmp_path):
    for alpha, warning in ((0 * BYTES + 255, None), (OTHER, "opacity")):
        path = saved(tmp_path, np.stack([BYTES, alpha], -1), photometric="minisblack", extrasamples=["unassalpha"])
        expect(adafac, path, VALUES, warning=warning)
    assert "channels 0 to 1" in adafac.refusal(on_grid(path) | {"Coefficient/Channel": 2})


@pytest.mark.parametrize("array, options, words", [
    (np.stack([BYTES] * 2), {"ome": True, "metadata": {"axes": "TZYX"}}, "times"),
    (np.stack([BYTES] * 2), {"imagej": True, "metadata": {"axes": "TZYX"}}, "times"),
    (np.stack([BYTES] * 2), {}, "more axes"), (BYTES, {"volumetric": True, "tile": (16, 16, 16)}, "ImageDepth"),
    (np.stack([BYTES] * 4, -1), {"photometric": "separated"}, "CMYK"),
    (BYTES[0], {"extratags": [(33629, "I", 2, (1, 1))]}, "MetaMorph")])
def test_what_is_no_single_stack_is_refused_by_name(adafac, tmp_path, array, options, words):
    assert words in adafac.refusal(on_grid(saved(tmp_path, array, **options)))


@pytest.mark.parametrize("options, words", [
    ({"extratags": [(274, "H", 1, 6)]}, "Orientation"), ({"photometric": "miniswhite"}, "white"),
    ({"photometric": "palette", "colormap": np.zeros((3, 256), "u2")}, "palette"), ({"resolution": (1, 2)}, "squares"),
    ({"extratags": [(34682, "s", 0, "[Scan]")]}, "FEI")])
def test_a_tag_that_is_not_followed_is_named(adafac, tmp_path, options, words):
    expect(adafac, saved(tmp_path, BYTES[0], metadata=None, **options), VALUES[0], warning=words)


def test_a_file_that_is_cut_anywhere_is_refused(adafac, tmp_path):
    path = tmp_path / "k.tif"
    with tifffile.TiffWriter(path) as file:
        for page in BYTES:
            file.write(page, metadata=None)
    whole, pages = path.read_bytes(), list(tifffile.TiffFile(path).pages)
    directory_end = pages[2].offset + 2 + 12 * len(pages[2].tags)
    for end in (pages[2].offset, directory_end, directory_end + 4, pages[3].offset - 1, len(whole) - 1):
        path.write_bytes(whole[:end])
        assert "cut short" in adafac.refusal(on_grid(path))


def test_a_thumbnail_is_no_slice(adafac, tmp_path):
    with tifffile.TiffWriter(tmp_path / "k.tif") as file:
        file.write(BYTES[0, ::2, ::2], subfiletype=1, metadata=None)
        file.write(BYTES, metadata=None)
    expect(adafac, tmp_path / "k.tif", VALUES)


@pytest.mark.parametrize("dtype, marker", [("u1", "255"), ("i2", "-9999"), ("f4", "nan"), ("f4", "-3.40282346639e+38")])
def test_a_map_starts_in_the_north_and_has_gaps(adafac, tmp_path, dtype, marker):
    wanted = np.where(VALUES[0] < 5, 0, VALUES[0])
    tags = [(33550, "d", 3, (25, 10, 0)), (33922, "d", 6, (0, 0, 0, 500, 700, 0)), (42113, "s", 0, marker)]
    path = saved(tmp_path, np.where(wanted, wanted, float(marker)).astype(dtype)[::-1], extratags=tags, metadata=None)
    expect(adafac, path, wanted, (25, 10), (500, 700 - 18 * 10))


def test_a_folder_of_slices(adafac, tmp_path):
    folder = tmp_path / "scan"
    folder.mkdir()
    assert "without TIFF slices" in adafac.refusal(on_grid(folder))
    for number, page in enumerate(BYTES, 8):
        tifffile.imwrite(folder / f"rock2_{number}.TIF", page)
    (folder / "._rock2_8.TIF").write_text("macOS")
    (folder / "scan.log").write_text("80 kV")
    expect(adafac, folder, VALUES)
    (folder / "rock2_11.TIF").rename(folder / "preview.tif")
    assert "preview.tif" in adafac.refusal(on_grid(folder), 2)
    (folder / "preview.tif").unlink()
    expect(adafac, folder, VALUES[[0, 1, 2, 4]], warning="missing")
