"""A reservoir and a segmented scan for the benchmark: generated, or read from the user's files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.ndimage
import tifffile
from numpy.typing import NDArray

from runner import listed

Values = NDArray[np.float64]


@dataclass
class Field:
    """One array of eps, or one per axis, indexed [z, y, x]; the edges of a cell; and the axis of the flow."""

    name: str
    arrays: list[Values]
    spacing: tuple[float, float, float]
    axis: str
    file: Path | None = None

    def halved(self) -> "Field":
        """The corner with half the cells along each axis."""
        corner = tuple(slice(n // 2) for n in self.arrays[0].shape)
        return Field(self.name, [array[corner] for array in self.arrays], self.spacing, self.axis)

    def write(self, folder: Path) -> dict[str, object]:
        """Saves it as its users have it, a scan as a TIFF stack and a reservoir as a table like spe_perm.dat."""
        cells = self.arrays[0].shape[::-1]
        if len(self.arrays) == 1:
            path = self.file or folder / f"scan-{cells[0]}.tiff"
            if not self.file:
                tifffile.imwrite(path, (self.arrays[0] == 0).astype(np.uint8), photometric="minisblack")
            return {"Coefficient/File": path, "Coefficient/Materials": "0: 1; 1..65535: 0"}
        path = self.file or folder / f"reservoir-{cells[0]}.dat"
        if not self.file:
            np.savetxt(path, np.reshape(self.arrays, (-1, cells[0])), "%.6g")
        return {"Coefficient/File": path, "Coefficient/Cells": listed(cells)}

    def problem(self, folder: Path) -> dict[str, object]:
        cells = self.arrays[0].shape[::-1]
        return {"Dimension": 3, "Domain/Subdivisions": listed(cells), "Mesh/Initial level": 0,
                "Domain/Upper corner": listed(np.multiply(cells, self.spacing)), "Coefficient/Model": "grid file",
                "Boundary conditions/Dirichlet": f"{self.axis}min: 1; {self.axis}max: 0", **self.write(folder)}

    def upscaling(self, folder: Path) -> dict[str, object]:
        return {"Dimension": 3, "Domain/Shape": "grid", "Domain/Cell size": listed(self.spacing),
                "Upscaling/Directions": self.axis, **self.write(folder)}


def smooth_noise(shape: tuple[int, ...], lengths: tuple[float, ...], seed: int) -> Values:
    noise: Values = scipy.ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), lengths)
    return noise / noise.std()


def reservoir(name: str, arrays: list[Values], file: Path | None = None) -> Field:
    return Field(name, arrays, (20, 10, 2), "y", file)


def scan(name: str, pores: Values, file: Path | None = None) -> Field:
    return Field(name, [pores], (1, 1, 1), "z", file)


def generated_reservoir() -> Field:
    """Channels along y in a tight background that hardly conducts across its layers, on the grid of SPE10."""
    shape = (85, 220, 60)
    in_channel = abs(smooth_noise(shape, (0.7, 12, 3), 1)) < 0.45
    along = np.where(in_channel, 300, 0.3) * np.exp(1.8 * smooth_noise(shape, (0.5, 2, 1), 2))
    return reservoir("Generated reservoir", [along, along, along * np.where(in_channel, 0.3, 1e-3)])


def generated_scan(edge: int = 256) -> Field:
    noise = smooth_noise((edge, edge, edge), (3, 3, 3), 3)
    return scan("Generated scan", 1.0 * (noise < np.quantile(noise, 0.45)))


def read_spe10(path: Path) -> Field:
    """spe_perm.dat of model 2 as the SPE distributes it, or an .npz with `kx` and `kz`."""
    if path.suffix == ".npz":
        with np.load(path) as data:
            return reservoir("SPE10 model 2", [data["kx"], data["kx"], data["kz"]])
    return reservoir("SPE10 model 2", list(np.array(path.read_text().split(), float).reshape(3, 85, 220, 60)),
                     path.resolve())


def read_scan(path: Path) -> Field:
    """A TIFF stack in which 0 marks the pores."""
    return scan(path.name, 1.0 * (tifffile.imread(path) == 0), path.resolve())
