"""What a run returns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Doubles = NDArray[np.float64]


class Result:
    """A converged run, which prints as the program's results do.

    Tensors and lists of axes run x, y, z. What was not computed is not a number.

    Attributes:
        summary: All that summary.json holds.
        log: What the program would have printed.
    """

    __module__ = "adafac"

    def __init__(self, summary: dict[str, Any], report: str, log: str, arrays: dict[str, NDArray[Any]]) -> None:
        self.summary, self.log = summary, log
        self._report, self._arrays = report, arrays

    def __repr__(self) -> str:
        return self._report

    @property
    def effective(self) -> dict[str, Doubles]:
        """The effective tensor by scheme. On the diagonal, "two-point" is a lower bound and "q1" an upper one."""
        return self._by_scheme("effective")

    @property
    def effective_error(self) -> dict[str, Doubles]:
        """The estimated error that the end of the iteration leaves in `effective`."""
        return self._by_scheme("effective_error")

    @property
    def tortuosity(self) -> dict[str, Doubles]:
        """By scheme and axis, the mean of eps over the effective value. Here "two-point" is the upper bound."""
        return self._by_scheme("tortuosity")

    @property
    def porosity(self) -> float:
        """The share of the volume that conducts, isolated pores included."""
        return float(self._of_upscaling("porosity"))

    def bounds(self, direction: str | None = None) -> tuple[float, float]:
        """The lower and the upper bound of the effective coefficient along an axis, by default the first one solved."""
        axis = self._axis(direction)
        lower, upper = (float(self.effective[scheme][axis, axis]) if scheme in self.effective else np.nan
                        for scheme in ("two-point", "q1"))
        return lower, upper

    def field(self, direction: str | None = None, scheme: str | None = None) -> NDArray[np.float32]:
        """A solution of upscaling, indexed like the sample, and not a number where that is inactive or isolated.

        "two-point", which is the default if it was solved, has a value for each cell, and "q1" for each vertex.
        """
        scheme = scheme or max(self.effective)
        if scheme not in self.effective:
            raise InputError(f"The scheme {scheme!r} was not solved. Allowed: {', '.join(self.effective)}.")
        return self._array(f"solution_{scheme}_{'xyz'[self._axis(direction)]}")

    @property
    def points(self) -> Doubles:
        """The coordinates of the vertices of the active cells, a row for each."""
        return self._of_mesh("points")

    @property
    def solution(self) -> Doubles:
        """u at `points`."""
        return self._of_mesh("solution")

    @property
    def cells(self) -> NDArray[np.int64]:
        """For each active cell, the rows of `points` at its corners, in VTK's order."""
        return self._of_mesh("cells")

    @property
    def coefficient(self) -> Doubles:
        """eps on `cells`: a value, the diagonal, or else xx, yy, xy in 2D and xx, yy, zz, xy, yz, xz in 3D."""
        return self._of_mesh("coefficient")

    @property
    def flux(self) -> Doubles:
        """-eps grad u at the centres of `cells`."""
        return self._of_mesh("flux")

    def plot(self, direction: str | None = None, scheme: str | None = None, *, normal: str | None = None,
             position: float = 0.5, axes: Any = None) -> Any:
        """Draws the solution with matplotlib, and returns the Axes.

        Args:
            direction, scheme: Of upscaling, as for field().
            normal: In 3D, the axis that the slice is across. By default it is the last one that is not the direction.
            position: Of the slice, from 0 to 1 along that axis.
            axes: Where to draw. None opens a figure.
        """
        from ._plot import draw_grid, draw_mesh

        if normal not in (None, "x", "y", "z") or not 0 <= position <= 1:
            raise InputError(f"A slice needs a normal of x, y or z and a position from 0 to 1, not {normal!r} and "
                             f"{position!r}.")
        if "effective" not in self.summary:
            return draw_mesh(self.points, self.cells, self.solution, "xyz".index(normal or "z"), position, axes)
        axis = self._axis(direction)
        axes = draw_grid(self.field(direction, scheme), self.summary.get("cell_size"),
                         "xyz".index(normal or "zzy"[axis]), position, axes)
        axes.set_title(f"Driven along {'xyz'[axis]}")
        return axes

    def _of_upscaling(self, key: str) -> Any:
        if key not in self.summary:
            raise AttributeError(f"Only upscaling has a result {key!r}.")
        return self.summary[key]

    def _by_scheme(self, key: str) -> dict[str, Doubles]:
        return {scheme: np.array(values, float) for scheme, values in self._of_upscaling(key).items()}

    def _axis(self, direction: str | None) -> int:
        tensor = next(iter(self.effective.values()))
        solved = [name for name, value in zip("xyz", tensor.diagonal()) if not np.isnan(value)]
        if direction not in (None, *solved):
            raise InputError(f"The direction {direction!r} was not solved. Allowed: {', '.join(solved)}.")
        return "xyz".index(direction or solved[0])

    def _of_mesh(self, name: str) -> NDArray[Any]:
        if "effective" in self.summary:
            raise AttributeError(f"Upscaling has no {name!r}. Its solutions come from field().")
        return self._array(name)

    def _array(self, name: str) -> NDArray[Any]:
        if not self._arrays:
            raise AttributeError("The solution was not kept. Run again with fields=True.")
        return self._arrays[name]
