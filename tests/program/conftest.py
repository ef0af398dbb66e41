import itertools

import numpy as np
import pytest

import runner
from runner import listed


class Program:
    """Runs adafac in a test's own folder, on an empty parameter file unless told otherwise."""

    def __init__(self, folder):
        self.folder = folder
        self.empty = folder / "empty.prm"
        self.empty.write_text("")
        self.numbers = itertools.count()

    def run(self, settings=None, ranks=1, case=None, directory=None, timeout=300):
        directory = directory or self.folder / f"run-{next(self.numbers)}"
        return runner.run(case or self.empty, {"Output/Format": "none", **(settings or {})}, directory, ranks, timeout)

    def solve(self, settings=None, ranks=1, case=None, fallback=None):
        """The summary of a run that the chosen solver must finish, or else the named fallback."""
        result = self.run(settings, ranks, case)
        assert result.status == 0 and result.summary["fallback"] == fallback, result.log[-2000:]
        return result.summary

    def refusal(self, settings=None, ranks=1, case=None):
        """The one message of a run that must end with status 1 and leave no file."""
        result = self.run(settings, ranks, case, timeout=60)
        assert result.status == 1, result.log[-2000:]
        messages = [line for line in result.log.splitlines() if line.startswith("Error: ")]
        assert len(messages) == 1 and "stacktrace" not in result.log.lower(), result.log
        assert not list(result.directory.rglob("*"))
        return messages[0]

    def field(self, values):
        """The settings for an array of cell values whose first index is x."""
        path = self.folder / f"field-{next(self.numbers)}.txt"
        path.write_text("\n".join(map(str, values.T.ravel())))
        return {"Dimension": values.ndim, "Coefficient/Model": "grid file", "Coefficient/File": path,
                "Coefficient/Cells": listed(values.shape)}

    def grid(self, eps, spacing, axis=0):
        """The settings for one cell per value, with a flow along an axis. eps may have one array per axis."""
        dim = len(spacing)
        arrays = dict(zip(["PERMX", "PERMY", "PERMZ"], eps if eps.ndim > dim else [eps]))
        path = self.folder / f"field-{next(self.numbers)}.inc"
        path.write_text("".join(f"{key}\n{listed(values.T.ravel())} /\n" for key, values in arrays.items()))
        cells, name = eps.shape[-dim:], "xyz"[axis]
        return {"Dimension": dim, "Coefficient/Model": "grid file", "Coefficient/File": path, "Mesh/Initial level": 0,
                "Coefficient/Keyword": listed(arrays), "Coefficient/Cells": listed(cells),
                "Domain/Subdivisions": listed(cells), "Domain/Upper corner": listed(np.multiply(cells, spacing)),
                "Boundary conditions/Dirichlet": f"{name}min: 1; {name}max: 0"}

    def deck(self, eps, spacing):
        """The settings for Domain/Shape = grid. An axis has one width, or one for each cell."""
        dim = len(spacing)
        cells = (*eps.shape[-dim:], 1)[:3]
        arrays = dict(zip(["PERMX", "PERMY", "PERMZ"], eps if eps.ndim > dim else [eps]))
        arrays |= {f"D{name}V": np.broadcast_to(h, n) for name, h, n in zip("XYZ", (*spacing, 1), cells)}
        path = self.folder / f"deck-{next(self.numbers)}.data"
        path.write_text(f"DIMENS\n{listed(cells)} /\n"
                        + "".join(f"{key}\n{listed(values.T.ravel())} /\n" for key, values in arrays.items()))
        return {"Dimension": dim, "Domain/Shape": "grid", "Coefficient/File": path}

    def mesh(self, points, cells, element_type=3, boundary=()):
        """The settings for a Gmsh file. Cells and boundary lines are (id, vertices), with vertices counted from 0."""
        elements = [(1, *line) for line in boundary] + [(element_type, *cell) for cell in cells]
        path = self.folder / f"mesh-{next(self.numbers)}.msh"
        path.write_text("\n".join([
            "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(points)),
            *(f"{n + 1} {' '.join(map(str, (*p, 0)[:3]))}" for n, p in enumerate(points)),
            "$EndNodes", "$Elements", str(len(elements)),
            *(f"{n + 1} {kind} 2 {tag} {tag} {' '.join(str(v + 1) for v in vertices)}"
              for n, (kind, tag, vertices) in enumerate(elements)), "$EndElements"]))
        return {"Domain/Shape": "file", "Domain/File": path}


@pytest.fixture
def adafac(tmp_path):
    return Program(tmp_path)
