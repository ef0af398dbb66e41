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


@pytest.mark.parametrize("keys, eps", [({}, 1), ({"Expression": 2}, 2), ({"Materials": "0: 3"}, 3), ({"File": 0}, 5),
                                       ({"File": 0, "Materials": "5: 7"}, 7)])
def test_the_model_follows_the_keys(adafac, keys, eps):
    np.save(adafac.folder / "k.npy", np.full((4, 4), 5.))
    settings = {f"Coefficient/{key}": value or adafac.folder / "k.npy" for key, value in keys.items()}
    summary = adafac.solve(FLOW | settings)
    assert summary["flux"]["xmax"] == pytest.approx(eps) and summary["warnings"] == []


UPSCALING = {"Upscaling/Directions": "x", "Boundary conditions/Dirichlet": ""}


@pytest.mark.parametrize("settings, key, value", [
    ({"Coefficient/Model": "constant"}, "Coefficient/Materials", "0: 3"), ({}, "Coefficient/Contrast", 10),
    ({"Coefficient/Materials": "0: 3"}, "Coefficient/Expression", 2), ({}, "Domain/File", "a.msh"),
    ({"Domain/Shape": "l-shape"}, "Domain/Subdivisions", "2, 2"), ({}, "Mesh/Maximum level", 7),
    ({}, "Adaptivity/Coarsen fraction", 0.1), ({}, "Adaptivity/curvature/Vertices", "refinable"),
    ({"Solver/Method": "cg-amg"}, "Solver/Norm", "paper"), ({"Solver/Method": "additive"}, "Solver/Pre-smoothing", 2),
    ({"Solver/Smoother": "lines"}, "Solver/Damping", 0.5), ({}, "Upscaling/Conditions", "periodic"),
    (UPSCALING, "Solver/Coarsest level", 2), (UPSCALING, "Output/Probes", "0.5, 0.5")])
def test_a_key_without_effect_is_named(adafac, settings, key, value):
    warnings = adafac.solve(FLOW | settings | {key: value})["warnings"]
    assert len(warnings) == 1 and warnings[0].startswith(f"{key} is set, but has no effect")


@pytest.mark.parametrize("settings", [{"Coefficient/Expression": "1 + x"}, {"Solver/Method": "cg-amg"}, UPSCALING,
                                      {"Adaptivity/Strategy": "residual", "Adaptivity/Maximum steps": 1}])
def test_what_a_run_resolves_is_not_taken_for_a_change(adafac, settings):
    first = adafac.run(FLOW | settings)
    assert first.summary["warnings"] == adafac.solve(case=first.directory / "parameters.prm")["warnings"] == []


def test_a_case_without_data_and_a_scan_of_one_material(adafac):
    assert "u is 0 everywhere" in adafac.solve({"Boundary conditions/Dirichlet": "all: 0"})["warnings"][0]
    np.save(adafac.folder / "k.npy", np.eye(4, dtype="u1"))
    scan = {"Coefficient/File": adafac.folder / "k.npy", "Coefficient/Materials": "0..127: 1; 128..255: 0.1"}
    assert "one entry" in adafac.solve(scan | UPSCALING)["warnings"][0]
    assert "Channel" in adafac.solve(scan | UPSCALING | {"Coefficient/Channel": 0})["warnings"][0]


@pytest.mark.parametrize("settings", [FLOW, UPSCALING])
def test_an_extreme_contrast(adafac, settings):
    summary = adafac.solve(settings | {"Coefficient/Model": "jump", "Coefficient/Contrast": 1e13})
    assert summary["warnings"][0].startswith("At a contrast of 1e+13")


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
