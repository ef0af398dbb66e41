"""Abaqus files as CAE lays them out, against closed forms."""

import numpy as np
import pytest

from runner import level

DIRICHLET = "Boundary conditions/Dirichlet"

# Two unit squares in series, of eps = 1 and 1/4.
CELLS = "*Node\n" + "".join(f"{n + 1}, {n % 3}., {n // 3}.\n" for n in range(6)) + \
    "*Element, type=DC2D4\n1, 1, 2, 5, 4\n2, 2, 3, 6, 5\n"
CONDUCTANCE = 0.2


def wall(adafac, assembly="", cells=CELLS, thickness=("", ""), conditions="xmin: 1; xmax: 0", end=""):
    (adafac.folder / "wall.inp").write_text(f"""*Heading
** Job name: Wall
*Part, name=Wall
{cells}*Elset, elset=Set-1
1,
*Elset, elset=Set-2, generate
2, 2, 1
*Solid Section, elset=Set-1, material=Brick
{thickness[0]},
*Solid Section, elset=Set-2, material=Wool
{thickness[1]},
*End Part
*Part, name=Unused
{CELLS}*End Part
*Assembly, name=Assembly
*Instance, name=Wall-1, part=Wall
*End Instance
{assembly}*End Assembly
*Material, name=Brick
*Conductivity
1.,
{end}""")
    return {"Domain/Shape": "file", "Domain/File": adafac.folder / "wall.inp", **level(1),
            "Coefficient/Materials": "Brick: 1; Wool: 0.25", DIRICHLET: conditions}


def ends(instance):
    return f"*Nset, nset=Hot, instance={instance}\n1, 4\n*Nset, nset=Cold, instance={instance}, generate\n3, 6, 3\n"


@pytest.mark.parametrize("cold, assembly, in_part", [
    ("Cold", "*Elset, elset=Set-1, instance=Wall-1\n2,\n*Surface, type=ELEMENT, name=Cold\nSet-1, S2\n", ""),
    ("Cold", "*Surface, name=Cold\nWall-1.Set-2, S2\n", ""),
    ("Set-3", "*Nset, nset=Set-3, instance=Wall-1\n3, 6\n", "*Nset, nset=Set-3\n1, 2, 4, 5\n"),
    ("Wall-1.Set-3", "*Nset, nset=Set-3, instance=Wall-1\n1, 4\n", "*Nset, nset=Set-3\n3, 6\n"),
    ("Set-3", "", "*Nset, nset=Set-3\n3, 6\n"), ("Cold", "*Nset, nset=Cold\nWall-1.3, Wall-1.6\n", ""),
    ("Cold", ends("Wall-1") + "*Elset, elset=Cold, instance=Wall-1\n2,\n", ""),
    ("xmax", "*Node\n1, 5., 0.5, 0.\n*Nset, nset=RP-1\n1,\n", "")])
def test_scopes_and_kinds_of_names(adafac, cold, assembly, in_part):
    summary = adafac.solve(wall(adafac, assembly, CELLS + in_part, conditions=f"xmin: 1; {cold}: 0"))
    assert summary["flux"][cold] == pytest.approx(CONDUCTANCE) and summary["warnings"] == []


def test_a_name_of_cells_in_two_scopes_needs_its_scope(adafac):
    settings = wall(adafac, "*Elset, elset=Set-1, instance=Wall-1\n2,\n")
    assert "Assembly.Set-1" in adafac.refusal(settings | {"Coefficient/Materials": "Set-1: 1; Set-2: 0.25"})
    summary = adafac.solve(settings | {"Coefficient/Materials": "Wall-1.Set-1: 1; Assembly.Set-1: 0.25"})
    assert summary["energy"] == pytest.approx(CONDUCTANCE)


@pytest.mark.parametrize("cells", ["*INCLUDE, INPUT=sub\\cells.inp\n",
                                   "*Node, input=sub/nodes\n*Element, type=DC2D4\n*Include, input=sub/elements\n"])
def test_included_files(adafac, cells):
    (adafac.folder / "sub").mkdir()
    assert "sub" in adafac.refusal(wall(adafac, cells=cells))
    lines = CELLS.splitlines(keepends=True)
    for name, part in {"cells.inp": lines, "nodes": lines[1:7], "elements": lines[8:]}.items():
        (adafac.folder / "sub" / name).write_text("".join(part))
    assert adafac.solve(wall(adafac, cells=cells), 2)["energy"] == pytest.approx(CONDUCTANCE)


@pytest.mark.parametrize("degrees", [90, 30])
def test_an_instance_is_moved_and_then_turned(adafac, degrees):
    second = f"*Instance, name=Wall-2, part=Wall\n5., 0., 0.\n4., 0., 0., 4., 0., 1., {degrees}.\n*End Instance\n"
    along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    seam = (4, 0) + 2 * along + 0.5 * along[::-1] * (-1, 1)
    summary = adafac.solve(wall(adafac, second + ends("Wall-1") + ends("Wall-2"), conditions="Hot: 1; Cold: 0")
                           | {"Output/Probes": f"1, 0.5; {seam[0]}, {seam[1]}"})
    assert [summary["energy"], *summary["probes"]] == pytest.approx([2 * CONDUCTANCE, 0.8, 0.8])


def test_the_thickness_of_a_section_weighs_every_term(adafac):
    settings = wall(adafac, thickness=(0.5, 2))
    assert adafac.solve(settings)["energy"] == pytest.approx(1 / (1 / 0.5 + 4 / 2))
    cooled = adafac.solve(settings | {DIRICHLET: "xmin: 1", "Boundary conditions/Robin": "xmax: 3, 0"})
    assert cooled["flux"]["xmax"] == pytest.approx(1 / (1 / 0.5 + 4 / 2 + 1 / (3 * 2)))
    heated = adafac.solve(settings | {DIRICHLET: "xmin: 0", "Source/Expression": "x", "Source/Materials": "Wool: 3",
                                      "Boundary conditions/Neumann": "ymax: 1"}, 2)
    assert heated["flux"]["xmin"] == pytest.approx(0.5 * 0.5 + 2 * 3 + 0.5 + 2)
    absorbing = adafac.solve(settings | {DIRICHLET: "", "Source/Expression": 6, "Reaction/Expression": 2,
                                         "Output/Exact solution": 3})
    assert absorbing["errors"]["max"] < 1e-6


def test_c3d27_has_its_centre_before_its_faces(adafac):
    corners = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])
    parts = "0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37 01234567 0123 4567 0154 1265 2376 0374".split()
    nodes = [corners[list(map(int, part))].mean(axis=0) for part in parts]
    nodes[22][2] += 0.09
    labels = [str(n) for n in range(1, 28)]
    (adafac.folder / "m.inp").write_text("\n".join([
        "*Node", *(f"{n}, {x}, {y}, {z}" for n, (x, y, z) in enumerate(nodes, 1)), "*Element, type=C3D27",
        "1, " + ", ".join(labels[:15]) + ",", ", ".join(labels[15:])]))
    summary = adafac.solve({"Dimension": 3, "Domain/Shape": "file", "Domain/File": adafac.folder / "m.inp",
                            "Source/Expression": 1, DIRICHLET: "zmin: 0"})
    assert summary["flux"]["0"] + summary["flux"]["zmin"] == pytest.approx(1 + 0.09 * 4 / 9, rel=1e-4)


@pytest.mark.parametrize("changes, settings, words", [
    ({"end": "*Step\n*Heat Transfer, steady state\n*Sfilm\nA, F, 1., 2.\n*End Step\n"}, {}, "*SFILM"),
    ({}, {"Coefficient/Materials": ""}, "conductivities"),
    ({"assembly": "*Nset, nset=Cold, instance=Wall-1\n3, 6, 1\n", "conditions": "ymax: x; Cold: 0"}, {}, "no face"),
    ({"cells": CELLS + "*Element, type=DC1D2, elset=Wire\n3, 1, 2\n*Solid Section, elset=Wire, material=Copper\n"}, {},
     "do not conduct")])
def test_what_is_not_read_is_warned_of(adafac, changes, settings, words):
    warnings = adafac.solve(wall(adafac, **changes) | settings)["warnings"]
    assert len(warnings) == 1 and words in warnings[0]


@pytest.mark.parametrize("changes, words", [
    ({"assembly": "*Tie, name=A\nB, C\n"}, "*TIE"), ({"cells": CELLS.replace("DC2D4", "COH2D4")}, "COH2D4"),
    ({"assembly": "*Nset, nset=A, instance=Wall-9\n1\n"}, "Wall-9"), ({"cells": "*Include, input=wall.inp\n"}, "part")])
def test_refusals(adafac, changes, words):
    assert words in adafac.refusal(wall(adafac, **changes))
