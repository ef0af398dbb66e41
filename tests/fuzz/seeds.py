"""Writes small TIFF files of each dialect into a folder, for the fuzzer to start from."""

import sys
from pathlib import Path

import numpy as np
import tifffile

stack = np.arange(24, dtype="u1").reshape(2, 3, 4)
map_tags = [(33550, "d", 3, (2, 1, 0)), (33922, "d", 6, (0,) * 6), (34735, "H", 8, (1, 1, 0, 1, 1025, 0, 1, 2)),
            (42113, "s", 0, "5")]
dialects = {
    "imagej": (stack, {"imagej": True, "truncate": True, "metadata": {"axes": "ZYX", "unit": "um", "zunit": "nm"}}),
    "ome": (stack, {"ome": True, "metadata": {"axes": "CYX", "PhysicalSizeX": 1, "PhysicalSizeY": 2}}),
    "colours": (stack, {"photometric": "rgb", "bigtiff": True}),
    "tiles": (stack, {"tile": (16, 16), "compression": "zlib"}),
    "bits": (stack > 9, {}),
    "map": (stack[0].astype("f4"), {"extratags": map_tags, "metadata": None})}
for name, (array, options) in dialects.items():
    tifffile.imwrite(Path(sys.argv[1]) / f"{name}.tif", array, **{"photometric": "minisblack", **options})
