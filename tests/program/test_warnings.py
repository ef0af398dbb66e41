"""Input that the mesh cannot see is warned of, and input that it sees is not."""

import numpy as np
import pytest

from runner import level

FLOW = {"Boundary conditions/Dirichlet": "xmin: 1; xmax: 0"}
DISC = "(x - 0.5)^2 + (y - 0.5)^2"


@pytest.mark.parametrize("settings, words", [
    ({"Source/Expression": f"if({DISC} < 1e-8, 1e8, 0)"}, "source integrates to nothing"),
    ({"Source/Expression": "if((x - 0.3)^2 + (y - 0.3)^2 < 1e-8, 1e8, 0)"}, "source integrates to nothing"),
    ({"Source/Expression": f"exp(-({DISC}) / 1e-6)"}, "source integrates to nothing"),
    ({"Reaction/Expression": f"{DISC} < 1e-8"}, "Reaction/Expression is zero"),
    ({"Coefficient/Model": "expression", "Coefficient/Expression": "if(abs(x - 0.5) < 1e-3, 1e-6, 1)"}, "should jump"),
    ({"Coefficient/Model": "needle", "Coefficient/Contrast": 10}, "should jump"),
    ({"Boundary conditions/Neumann": "ymin: abs(x - 0.5) < 1e-4"}, "'ymin' is zero"),
    ({"Boundary conditions/Dirichlet": "ymax: abs(x - 0.3) < 1e-4"}, "'ymax' is zero"),
    ({"Mesh/Refine where": "abs(x - 0.3) < 0.01"}, "marks nothing"),
    ({"Mesh/Refine where": "x > 2", "Adaptivity/Strategy": "residual"}, "marks nothing"),
    ({"Mesh/Refine where": "x < 0.3", **level(4)}, "no effect"),
])
def test_formulas(adafac, settings, words):
    result = adafac.run({**FLOW, **settings}, ranks=2)
    assert result.status == 0 and len(result.summary["warnings"]) == 1
    assert words in result.summary["warnings"][0] and "Warning: " + result.summary["warnings"][0] in result.log


@pytest.mark.parametrize("shape, words", [((100, 16), "coarser than the 100 x 16"), ((8, 3), "cuts the 8 x 3"),
                                          ((4, 4, 33), "Subdivisions = 4, 4, 33")])
def test_a_file_that_does_not_fit_the_mesh(adafac, shape, words):
    assert words in adafac.solve({**FLOW, **adafac.field(np.ones(shape))})["warnings"][0]


def test_a_table_with_swapped_axes(adafac, tmp_path):
    np.savetxt(tmp_path / "rows.txt", np.ones((8, 4)))
    settings = {**FLOW, **adafac.field(np.ones((8, 4))), "Coefficient/File": tmp_path / "rows.txt"}
    assert "8 rows of 4 columns" in adafac.solve(settings)["warnings"][0]


def test_what_the_mesh_sees_gives_no_warning(adafac):
    summary = adafac.solve({**FLOW, **adafac.field(np.ones((6, 32))), "Domain/Subdivisions": "3, 2",
                            "Domain/Upper corner": "0.9, 0.7", "Source/Expression": "sin(2*pi*x) / sqrt(x^2 + y^2)",
                            "Reaction/Expression": "x > 0.8", "Boundary conditions/Neumann": "ymin: y; ymax: x < 0.1",
                            "Mesh/Refine where": "x + y < 0.01"}, ranks=2)
    assert summary["warnings"] == []
