"""Slices through a solution, drawn with matplotlib."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

HEXAHEDRON_EDGES = np.array([(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4),
                             (0, 4), (1, 5), (2, 6), (3, 7)])
NOT_SOLVED = "lightgrey"


def axes_in_slice(dim: int, normal: int) -> list[int]:
    return [axis for axis in range(dim) if dim == 2 or axis != normal]


def draw_grid(values: NDArray[Any], cell_size: list[float | None] | None, normal: int, position: float,
              axes: Any) -> Any:
    across, up = axes_in_slice(values.ndim, normal)
    if values.ndim == 3:
        values = values.take(round(position * (values.shape[2 - normal] - 1)), 2 - normal)
    width, height = (cell_size[across], cell_size[up]) if cell_size else (None, None)
    axes = axes or plt.subplots(layout="constrained")[1]
    picture = axes.imshow(values, origin="lower", interpolation="nearest",
                          aspect=height / width if width and height else 1)
    axes.set(xlabel=f"{'xyz'[across]} in cells", ylabel=f"{'xyz'[up]} in cells", facecolor=NOT_SOLVED)
    axes.figure.colorbar(picture, ax=axes, label="u")
    return axes


def cut(table: NDArray[Any], cells: NDArray[Any], normal: int, position: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """The polygons in which a plane cuts the hexahedra, and u on each. The table has x, y, z and u for each point."""
    along = table[:, normal]
    height = along - along.min() - np.ptp(along) * np.clip(position, 1e-9, 1 - 1e-9)
    is_above = (height > 0)[cells]
    edges = cells[is_above.any(axis=1) & ~is_above.all(axis=1)][:, HEXAHEDRON_EDGES]
    first, last = height[edges[..., 0]], height[edges[..., 1]]
    is_cut = (first > 0) != (last > 0)
    share = (first / np.where(is_cut, first - last, np.nan))[..., None]
    corners = ((1 - share) * table[edges[..., 0]] + share * table[edges[..., 1]])[..., [*axes_in_slice(3, normal), 3]]
    centres = np.nanmean(corners, axis=1, keepdims=True)

    # The corners go round the centre. The edges that are not cut sort last, and repeat the first corner.
    order = np.argsort(np.arctan2(*(corners - centres)[..., 1::-1].T).T, axis=1)
    order = np.where(np.take_along_axis(is_cut, order, 1), order, order[:, :1])
    return np.take_along_axis(corners[..., :2], order[..., None], 1), centres[:, 0, 2]


def draw_mesh(points: NDArray[Any], cells: NDArray[Any], solution: NDArray[Any], normal: int, position: float,
              axes: Any) -> Any:
    across, up = axes_in_slice(points.shape[1], normal)
    if points.shape[1] == 3:
        polygons, values = cut(np.column_stack([points, solution]), cells, normal, position)
    else:
        polygons, values = points[cells], solution[cells].mean(axis=1)
    axes = axes or plt.subplots(layout="constrained")[1]
    picture = axes.add_collection(PolyCollection(polygons, array=values, antialiased=False))
    axes.margins(0)
    axes.set(xlabel="xyz"[across], ylabel="xyz"[up], aspect="equal", facecolor=NOT_SOLVED)
    axes.figure.colorbar(picture, ax=axes, label="u")
    return axes
