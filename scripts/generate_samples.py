"""Generates the cookbook's scan and deck: python3 scripts/generate_samples.py prm/cookbook [edge of the scan]"""

import sys
from pathlib import Path

import numpy as np
import numpy.typing as npt
import scipy.ndimage
import tifffile


def smooth_noise(shape: tuple[int, ...], lengths: tuple[float, ...], seed: int) -> npt.NDArray[np.float32]:
    noise = scipy.ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape, np.float32), lengths)
    return np.asarray(noise / noise.std())


def write_scan(folder: Path, edge: int) -> None:
    """Label 0 is pore, and 128 and 255 are two solids. The grains are flattened along z."""
    noise = smooth_noise((edge,) * 3, (2, 3, 3), 1)
    labels = np.array([0, 128, 255], np.uint8)[(noise > -0.25).view(np.uint8) + (noise > 0.3).view(np.uint8)]
    tifffile.imwrite(folder / "scan.tif", labels, compression="zlib")


def write_permeability(folder: Path) -> None:
    """For reservoir.data, in mD."""
    values = np.exp(4 + 1.5 * smooth_noise((8, 24, 32), (0.3, 2, 4), 2)).reshape(-1, 16)
    rows = "\n".join(" ".join(f"{value:.3g}" for value in row) for row in values)
    (folder / "reservoir.inc").write_text(f"-- Written by scripts/generate_samples.py.\nPERMX\n{rows} /\n")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    write_scan(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 64)
    write_permeability(Path(sys.argv[1]))
