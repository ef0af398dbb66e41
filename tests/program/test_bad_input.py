"""Each refusal is one message with status 1. The parsers' own messages are unit tests."""

import subprocess

import pytest

import runner
from runner import ROOT, level

DIRICHLET = "Boundary conditions/Dirichlet"
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def eps(expression):
    return {"Coefficient/Model": "expression", "Coefficient/Expression": expression}


@pytest.mark.parametrize("settings, ranks, words", [
    (eps("if(x + y > 1.95, -1, 1)"), 3, ["is -1 at (0.98", "positive"]),
    (eps("1/(x > 0.1)"), 1, ["inf", "finite"]),
    ({**eps("1 - u"), DIRICHLET: "xmin: 0; xmax: 3"}, 2, ["where u is"]),
    (eps("1; 2; 3; 4"), 1, ["4 components"]),
    ({"Source/Expression": "sqrt(0.9 - y)"}, 2, ["Source/Expression", "finite"]),
    ({"Reaction/Expression": "0.9 - y"}, 2, ["Reaction/Expression", "negative"]),
    ({DIRICHLET: "all: log(1 - x)"}, 2, ["Dirichlet", "(1, "]),
    ({DIRICHLET: "zmin: 0"}, 1, ["zmin", "ymax"]),
    ({DIRICHLET: "xmin: 0", "Boundary conditions/Neumann": "0: 1"}, 1, ["same boundary"]),
    ({"Boundary conditions/Robin": "all: -1, 0"}, 1, ["Robin", "negative"]),
    ({"Source/Expression": "3*x"}, 2, ["imbalance is 1.5"]),
    ({"Domain/Shape": "l-shape", "Output/Probes": "0.5, 0.5"}, 2, ["0.5, 0.5", "outside"]),
    ({"Domain/Upper corner": "1, 1, 1"}, 1, ["Upper corner", "Dimension"]),
    ({"Mesh/Initial level": 4, "Mesh/Maximum level": 3}, 1, ["Maximum level", "Initial level"]),
    ({"Mesh/Patch size": 6}, 1, ["Patch size", "2, 4, 8"]),
    ({"Mesh/Subdivision factor": 3, "Mesh/Refine where": "x + y == 0", "Mesh/Maximum level": 24}, 2, ["24", "23"]),
    ({"Solver/Coarse operators": "sampled"}, 1, ["sampled", "Subdivision factor = 3"]),
    ({"Solver/Formulation": "htmg", "Solver/Coarse operators": "rediscretized"}, 1, ["htmg", "rediscretized"]),
    ({"Solver/Coarsest level": 6}, 1, ["Coarsest level"]),
    ({"Adaptivity/Strategy": "residual", "Adaptivity/Maximum unknowns": 10}, 2, ["1089", "Maximum unknowns"]),
    (level(25), 2, ["memory", "GB"]),
    ({**level(100), "Dimension": 3}, 1, ["memory"]),
    ({"Domain/Subdivisions": "1000000, 1000000"}, 1, ["Subdivisions", "memory"]),
    ({"Mesh/Refine where": "x + y == 0", "Mesh/Maximum level": 50}, 1, ["p4est", "50"]),
    ({"Output/Directory": ROOT / "quickstart" / "out"}, 2, ["quickstart/out"]),
])
def test_settings(adafac, settings, ranks, words):
    message = adafac.refusal(settings, ranks)
    assert all(word in message for word in words), message


@pytest.mark.parametrize("points, cells, element_type, words", [
    (SQUARE, [(0, 1, 2), (0, 2, 2)], 2, "collapsed"),
    ([(0, 0), (1, 0), (0.2, 0.2), (0, 1)], [(0, 1, 2, 3)], 3, "inverted"),
    (SQUARE + [(0.5, 0), (0.5, 1)], [(0, 1, 2, 3), (1, 4, 5, 2)], 3, "inverted"),
    (SQUARE, [(0, 1, 2, 77)], 3, "no such node"),
    (SQUARE + [(x + 2, y) for x, y in SQUARE], [(0, 1, 2, 3), (4, 5, 6, 7)], 3, "2 pieces"),
    ([(x, y, x * y) for x, y in SQUARE], [(0, 1, 2, 3)], 3, "plane"),
])
def test_meshes(adafac, points, cells, element_type, words):
    mesh = adafac.mesh(points, [(1, cell) for cell in cells], element_type)
    assert words in adafac.refusal({**mesh, DIRICHLET: "xmin: 0"}, ranks=2)


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.95])
def test_a_mesh_file_that_was_cut_short(adafac, tmp_path, share):
    text = (ROOT / "prm" / "cookbook" / "wall.msh").read_text()
    (tmp_path / "cut.msh").write_text(text[:int(share * len(text))])
    assert "cut.msh" in adafac.refusal({"Domain/Shape": "file", "Domain/File": tmp_path / "cut.msh"})


def test_an_abaqus_file_without_its_nodes(adafac, tmp_path):
    (tmp_path / "bad.inp").write_text("*NODE\n1, 0, 0\n*ELEMENT, TYPE=CPS4\n1, 1, 2, 3, 4\n")
    assert "bad.inp" in adafac.refusal({"Domain/Shape": "file", "Domain/File": tmp_path / "bad.inp"})


def test_an_empty_parameter_file(adafac):
    done = subprocess.run([runner.PROGRAM, adafac.empty], capture_output=True, text=True, cwd=adafac.folder)
    assert done.returncode == 1 and "is empty" in done.stderr


def run_with_data_limit(case, settings, directory):
    return subprocess.run(["prlimit", f"--data={600 << 20}", *runner.command(case, settings, directory)],
                          capture_output=True, text=True)


def test_a_ulimit_refuses_a_large_mesh_and_ends_an_adaptive_run(adafac, tmp_path):
    refused = run_with_data_limit(adafac.empty, level(13), tmp_path)
    assert refused.returncode == 1 and "memory" in refused.stderr
    capped = run_with_data_limit(ROOT / "prm" / "l-shape.prm", {
        "Adaptivity/Maximum unknowns": 10**9, "Mesh/Initial level": 5, "Mesh/Patch size": 8, "Output/Format": "none"},
        tmp_path)
    assert capped.returncode == 0 and "memory limit" in capped.stdout
