"""Meshes as Gmsh and Abaqus write them, against closed forms."""

import subprocess

import meshio
import numpy as np
import pytest

from runner import level

DIRICHLET = "Boundary conditions/Dirichlet"

# Slabs of thickness 0.5 and 1.5 and section 1, in series.
SLABS = {2: "Rectangle(1) = {0, 0, 0, 0.5, 1}; Rectangle(2) = {0.5, 0, 0, 1.5, 1};",
         3: "Box(1) = {0, 0, 0, 0.5, 1, 1}; Box(2) = {0.5, 0, 0, 1.5, 1, 1};"}
MATERIALS = {"Coefficient/Model": "materials", "Coefficient/Materials": "steel: 4; dry sand: 0.5"}
CONDUCTANCE = 1 / (0.5 / 4 + 1.5 / 0.5)
DROP = {DIRICHLET: "left: 1; right: 0"}


def slabs(dim):
    cell, face = ("Surface", "Curve") if dim == 2 else ("Volume", "Surface")
    planes = {"left": 0, "seam": 0.5, "right": 2}
    return (f'SetFactory("OpenCASCADE"); {SLABS[dim]} Coherence; Mesh.MeshSizeMax = 0.7;\n'
            f'Physical {cell}("steel", 1) = {{1}}; Physical {cell}("dry sand", 2) = {{2}};\n'
            + "".join(f'Physical {face}("{name}") = {face} In BoundingBox{{{x - .01}, -1, -1, {x + .01}, 2, 2}};\n'
                      for name, x in planes.items()))


def mesh(adafac, script, dim=2, options="", extension="msh"):
    (adafac.folder / "mesh.geo").write_text(script + "\n")
    subprocess.run(["gmsh", f"-{dim}", "mesh.geo", "-o", f"mesh.{extension}", *options.split()], cwd=adafac.folder,
                   check=True, capture_output=True)
    return {"Dimension": dim, "Domain/Shape": "file", "Domain/File": adafac.folder / f"mesh.{extension}", **level(1)}


@pytest.mark.parametrize("dim, extra, options, ranks", [
    (2, "", "", 1), (2, "Recombine Surface{2};", "-bin", 2), (2, "", "-format msh22 -bin -order 2", 1),
    (2, "", "-format msh40", 1), (2, "", "-save_all -save_parametric", 1), (2, "", "-part 2", 1),
    (2, 'Physical Curve("every curve") = Curve{:}; Physical Surface("both") = {1, 2};', "-format msh22", 1),
    (3, "", "", 3), (3, "", "-order 2 -bin", 1), (3, "Mesh.SubdivisionAlgorithm = 2;", "-order 2", 1)])
def test_gmsh(adafac, dim, extra, options, ranks):
    summary = adafac.solve(mesh(adafac, slabs(dim) + extra, dim, options) | MATERIALS | DROP, ranks)
    assert summary["flux"]["right"] == pytest.approx(CONDUCTANCE, rel=1e-6) and summary["warnings"] == []


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("extension, options", [("inp", ""), ("inp", "-order 2"), ("vtk", ""), ("vtk", "-bin -order 2"),
                                                ("unv", ""), ("unv", "-order 2")])
def test_other_exports(adafac, dim, extension, options):
    settings = mesh(adafac, slabs(dim), dim, options, extension) | {DIRICHLET: "xmin: 1; xmax: 0"}
    assert adafac.solve(settings)["energy"] == pytest.approx(0.5, rel=1e-6)


@pytest.mark.parametrize("binary, dtype", [(False, "i8"), (True, "i8"), (True, "i2"), (True, "u2"), (True, "i1")])
def test_materials_in_vtk_5(adafac, binary, dtype):
    points = [(x, y, 0.) for y in (0, 1) for x in (0, 0.5, 2)]
    meshio.vtk.write(adafac.folder / "m.vtk", meshio.Mesh(points, [("quad", [(0, 1, 4, 3), (1, 2, 5, 4)])],
                                                          cell_data={"MaterialID": [np.array([1, 2], dtype)]}),
                     binary=binary)
    summary = adafac.solve({"Domain/Shape": "file", "Domain/File": adafac.folder / "m.vtk", **level(1), **MATERIALS,
                            "Coefficient/Materials": "1: 4; 2: 0.5", DIRICHLET: "xmin: 1; xmax: 0"})
    assert summary["energy"] == pytest.approx(CONDUCTANCE, rel=1e-6)


def test_prisms_beside_hexahedra(adafac):
    script = f'SetFactory("OpenCASCADE"); {SLABS[2]} Coherence; Mesh.MeshSizeMax = 0.7; Recombine Surface{{1}};\n' \
             "Extrude{0, 0, 3}{Surface{1, 2}; Layers{2}; Recombine;}"
    assert adafac.solve(mesh(adafac, script, 3) | {DIRICHLET: "xmin: 1; xmax: 0"})["energy"] == pytest.approx(1.5)


def test_abaqus_keeps_labels_and_digits(adafac):
    nodes = [f"{10 * j + i + 1}, {7654321098 + x}, {y}."
             for j, y in enumerate((0, 1)) for i, x in enumerate((0, .5, 2))]
    (adafac.folder / "m.inp").write_text("\n".join([
        "*Node", *nodes, "*Element, type=CPS4", "9, 2, 3, 13, 12", "4, 1, 2, 12, 11", "*Elset, elset=steel", "4",
        '*Elset, elset="dry sand"', "9", "*Nset, nset=left", "1, 11", "*Nset, nset=right", "3, 13",
        "*Step", "*Node Output", "NT", "*End Step", ""]))
    summary = adafac.solve({"Domain/Shape": "file", "Domain/File": adafac.folder / "m.inp"} | MATERIALS | DROP)
    assert summary["energy"] == pytest.approx(CONDUCTANCE, rel=1e-5)


@pytest.mark.parametrize("dim, ranks, extra", [
    (2, 1, {}), (3, 2, {}), (2, 3, {"Mesh/Refine where": "x < 0.49 & y < 0.3"}), (2, 2, {"Solver/Method": "cg-amg"})])
def test_an_electrode_inside_feeds_both_sides(adafac, dim, ranks, extra):
    flux = adafac.solve(mesh(adafac, slabs(dim), dim) | MATERIALS | extra | {
        DIRICHLET: "left: 0; right: 0; seam: 1", "Mesh/Maximum level": 3}, ranks)["flux"]
    assert [flux["left"], flux["right"], flux["seam"]] == pytest.approx([8, 1 / 3, -8 - 1 / 3], rel=1e-5)


def test_sources_and_reactions_by_material(adafac):
    settings = mesh(adafac, slabs(2))
    heated = adafac.solve(settings | {"Source/Expression": 1, "Source/Materials": "steel: 8*x",
                                      DIRICHLET: "left: 0"}, 2)
    assert heated["flux"]["left"] == pytest.approx(1 + 1.5, rel=1e-6)
    absorbing = adafac.solve(settings | level(4) | {"Reaction/Materials": "dry sand: 4", DIRICHLET: "left: 1"})
    assert -absorbing["flux"]["left"] == pytest.approx(1 / (0.5 + 1 / (2 * np.tanh(3))), rel=1e-3)


@pytest.mark.parametrize("at, ranks", [((0.5, 0.5), 3), ((0.43, 0.52), 1)])
def test_a_point_source_gives_the_fundamental_solution(adafac, at, ranks):
    exact = f"-3/(4*pi)*log((x - {at[0]})^2 + (y - {at[1]})^2)"
    summary = adafac.solve(level(7) | {"Source/Points": f"{at[0]}, {at[1]}: 3", DIRICHLET: f"all: {exact}",
                                       "Output/Probes": f"{at[0] + 0.25}, {at[1]}"}, ranks)
    assert summary["probes"][0] == pytest.approx(-3 / (2 * np.pi) * np.log(0.25), rel=1e-3)
    assert sum(summary["flux"].values()) == pytest.approx(3, rel=1e-6)


def shell(dim):
    """Between the radii 0.5 and 1."""
    shape, cell, face = ("Disk", "Surface", "Curve") if dim == 2 else ("Sphere", "Volume", "Surface")
    return (f'SetFactory("OpenCASCADE"); {shape}(1) = {{0, 0, 0, 1}}; {shape}(2) = {{0, 0, 0, 0.5}};\n'
            f"BooleanDifference(3) = {{{cell}{{1}}; Delete;}}{{{cell}{{2}}; Delete;}}; Physical {cell}(1) = {{3}};\n"
            f"core[] = {face} In BoundingBox{{-.6, -.6, -.6, .6, .6, .6}}; rim[] = {face}{{:}}; rim[] -= core[];\n"
            f'Physical {face}("core") = core[]; Physical {face}("rim") = rim[]; Mesh.MeshSizeMin = 0.3;\n'
            "Mesh.MeshSizeMax = 0.3;")


@pytest.mark.parametrize("dim, finest, capacity, tolerance", [(2, 2, 2 * np.pi / np.log(2), 1e-3),
                                                              (3, 1, 4 * np.pi, 1e-2)])
def test_refinement_follows_second_order_geometry(adafac, dim, finest, capacity, tolerance):
    settings = mesh(adafac, shell(dim), dim, "-order 2") | {DIRICHLET: "core: 1; rim: 0"}
    errors = [abs(adafac.solve(settings | level(n), 2)["energy"] / capacity - 1) for n in (finest - 1, finest)]
    assert errors[1] < min(tolerance, errors[0] / 2)


def volume(adafac, settings, finest):
    """What a unit source sends through the boundary, extrapolated from two levels."""
    heated = settings | {"Source/Expression": 1, DIRICHLET: "all: 0"}
    coarse, fine = (sum(adafac.solve(heated | level(n))["flux"].values()) for n in (finest - 1, finest))
    return fine + (fine - coarse) / 3


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("dim, recombine, layers", [
    (2, "", ""), (2, "Recombine;", ""), (3, "", "Layers{1}; Recombine;"), (3, "Recombine;", "Layers{1}; Recombine;")])
def test_third_order(adafac, dim, recombine, layers, incomplete):
    # A quarter of a tube in four steps. Second order would miss its volume by 5e-5.
    script = ("Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Line(1) = {1, 2}; Transfinite Curve{1} = 2;\n"
              f"ring[] = Extrude{{{{0, 0, 1}}, {{0, 0, 0}}, Pi/2}}{{Curve{{1}}; Layers{{4}}; {recombine}}};\n"
              f"Mesh.SecondOrderIncomplete = {incomplete};"
              + (dim - 2) * f"Extrude{{0, 0, 1}}{{Surface{{ring[1]}}; {layers}}}")
    try:
        settings = mesh(adafac, script, dim, "-order 3")
    except subprocess.CalledProcessError as error:
        if b"not implemented for prisms" in error.stderr:
            pytest.skip("This version of Gmsh cannot make prisms of third order.")
        raise
    assert volume(adafac, settings, 3) == pytest.approx(3 * np.pi / 4, rel=2e-5)


def test_tetrahedra_of_third_order(adafac):
    # The unit cube under a cubic map, which these elements hold exactly. Its determinant is 1 + y^2 + y z.
    script = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMin = 2;'
    settings = mesh(adafac, script, 3, "-order 3 -format msh22")
    lines = settings["Domain/File"].read_text().splitlines()
    for i in range(lines.index("$Nodes") + 2, lines.index("$EndNodes")):
        number, x, y, z = map(float, lines[i].split())
        lines[i] = f"{number:.0f} {x * (1 + y * y + y * z)} {y} {z}"
    settings["Domain/File"].write_text("\n".join(lines) + "\n")
    assert volume(adafac, settings, 3) == pytest.approx(1 + 1 / 3 + 1 / 4, rel=1e-6)


def test_a_number_that_is_a_name_means_the_name(adafac):
    script = f'SetFactory("OpenCASCADE"); {SLABS[2]} Coherence;\n'
    settings = {"Coefficient/Materials": "1: 4; 2: 0.5", DIRICHLET: "xmin: 1; xmax: 0"}
    for extension in ("msh", "unv"):
        swapped = mesh(adafac, script + 'Physical Surface("2") = {2}; Physical Surface("1") = {1};', 2, "", extension)
        assert adafac.solve(swapped | settings)["energy"] == pytest.approx(CONDUCTANCE)
    unnamed = mesh(adafac, script + 'Physical Surface(1) = {2}; Physical Surface("1", 2) = {1};')
    assert "as its name" in adafac.refusal(unnamed | settings)


def test_a_group_with_the_name_of_a_side_takes_its_place(adafac):
    settings = mesh(adafac, slabs(2).replace('"seam"', '"xmax"')) | {DIRICHLET: "left: 1; xmax: 0"}
    assert adafac.solve(settings)["energy"] == pytest.approx(2)


@pytest.mark.parametrize("offset, warns", [(3e-7, False), (1e-4, True)])
def test_a_side_that_is_not_quite_plane(adafac, offset, warns):
    points = [(x + offset * (x > 0 and y < 2), y / 2) for y in range(4) for x in (0, 2)]
    settings = adafac.mesh(points, [(1, [n, n + 1, n + 3, n + 2]) for n in (0, 2, 4)]) | level(1)
    summary = adafac.solve(settings | {DIRICHLET: "xmin: 1; xmax: 0"})
    assert ["just beside" in warning for warning in summary["warnings"]] == [True] * warns
    assert warns or summary["energy"] == pytest.approx(0.75)


@pytest.mark.parametrize("name, start, words", [
    ("m.med", b"\x89HDF\r\n\x1a\n", "MED"), ("m.exo", b"CDF\2", "Exodus"), ("m", b"<VTKFile type=", "VTU")])
def test_another_format_is_named_with_a_way_to_convert_it(adafac, name, start, words):
    (adafac.folder / name).write_bytes(start)
    message = adafac.refusal({"Domain/Shape": "file", "Domain/File": adafac.folder / name})
    assert words in message and ("meshio convert" in message or "gmsh FILE" in message)


def test_a_probe_on_a_curved_boundary_and_balanced_neumann_data(adafac):
    settings = mesh(adafac, shell(2), 2, "-order 2") | level(3)
    probes = adafac.solve(settings | {"Boundary conditions/Neumann": "core: 2; rim: -1",
                                      "Output/Probes": "0.3, 0.4; -0.8, 0.6"})["probes"]
    assert probes[0] - probes[1] == pytest.approx(np.log(2), rel=2e-3)
    assert "imbalance" in adafac.refusal(settings | {"Boundary conditions/Neumann": "core: 2; rim: -1.5"})


def test_parts_that_only_touch_are_warned_of(adafac):
    summary = adafac.solve(mesh(adafac, f'SetFactory("OpenCASCADE"); {SLABS[2]}') | {DIRICHLET: "xmin: 1; xmax: 0"})
    assert any("share no face" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("settings, words", [
    ({DIRICHLET: "lefft: 1"}, ["lefft", "left"]),
    ({**MATERIALS, **DROP, "Coefficient/Materials": "steel: 1"}, ["dry sand"]),
    ({**DROP, "Source/Materials": "gravel: 1"}, ["gravel", "steel"]),
    ({**DROP, "Boundary conditions/Neumann": "seam: 1"}, ["seam", "inside"]),
    ({**DROP, "Source/Points": "3, 0.5: 1"}, ["Source/Points", "outside"]),
    ({**DROP, **level(16)}, ["Initial level = "]),
    ({**DROP, "Dimension": 3}, ["Dimension"])])
def test_refusals(adafac, settings, words):
    message = adafac.refusal(mesh(adafac, slabs(2)) | settings, 2)
    assert all(word in message for word in words), message


def test_a_script_is_never_run(adafac):
    (adafac.folder / "m.msh").write_text(f'Point(1) = {{0, 0, 0}};\nSystemCall "touch {adafac.folder}/ran";\n')
    assert "m.msh" in adafac.refusal({"Domain/Shape": "file", "Domain/File": adafac.folder / "m.msh"})
    assert not (adafac.folder / "ran").exists()
