"""Runs on a field file. The solution's file shows what was read, and where."""

import meshio
import numpy as np
import pytest

# Indexed [z, y, x], as these formats are.
VALUES = np.random.default_rng(1).integers(1, 100, (5, 18, 35))


def on_grid(path, dim=3):
    return {"Dimension": dim, "Domain/Shape": "grid", "Coefficient/File": path,
            "Boundary conditions/Dirichlet": "all: y"}


def expect(adafac, path, wanted, spacing=1, origin=0, warning=None, **more):
    """The run must put these values into cells of this size, with no warning or with one that has these words."""
    settings = {key.replace("__", "/").replace("_", " "): value for key, value in more.items()}
    result = adafac.run(on_grid(path, wanted.ndim) | settings | {"Output/Format": "vtu"})
    assert result.status == 0, result.log
    warnings = [text for text in result.summary["warnings"] if "are taken as eps" not in text]
    assert [warning in text for text in warnings] == [True] if warning else warnings == [], warnings
    assert result.summary["cell_size"] == pytest.approx(np.broadcast_to(spacing, wanted.ndim))
    mesh = meshio.read(result.directory / "solution-0000.0000.vtu")
    centres = mesh.points[mesh.cells[0].data].mean(axis=1)[:, :wanted.ndim]
    found = np.zeros(wanted.shape)
    found[tuple(((centres - origin) / spacing).astype(int).T[::-1])] = mesh.cell_data["coefficient"][0]
    assert found == pytest.approx(wanted, rel=1e-14) and len(centres) == np.count_nonzero(wanted)
    return result
