"""Local refinement with Mesh/Subdivision factor = 3."""

import meshio
import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

from direct import stiffness
from runner import ROOT

LINEAR = "x + 2*y + 3*z"
THREE = {"Mesh/Subdivision factor": 3, "Mesh/Initial level": 1, "Mesh/Patch size": 3, "Solver/Tolerance": 1e-11}
EXACT = {**THREE, "Boundary conditions/Dirichlet": f"all: {LINEAR}", "Output/Exact solution": LINEAR}
PAPER = ROOT / "prm" / "paper" / "adaptive.prm"
METHODS = ["auto", "additive", "adafac-pi", "adafac-jac", "adafac-sym", "afacc", "afacx", "bpx", "exponential",
           "hierarchical-basis", "multiplicative", "cg-amg"]


def pieces(result, step=0):
    return [meshio.read(path) for path in sorted(result.directory.glob(f"solution-{step:04}.*.vtu"))]


def levels_by_finest_cell(meshes, dim, finest):
    """The level of the mesh in each cell of a regular grid on the unit box."""
    levels = np.zeros([3**finest] * dim, int)
    for mesh in meshes:
        corners = np.rint(mesh.points[mesh.cells[0].data][:, :, :dim] * 3**finest).astype(int)
        for low, high, level in zip(corners.min(axis=1), corners.max(axis=1), mesh.cell_data["level"][0].ravel()):
            levels[tuple(map(slice, low, high))] += level
    return levels


def constrained_solution(levels, eps):
    """Galerkin on the finest regular grid, within the functions that are d-linear on each cell of the mesh."""
    dim, finest = levels.ndim, levels.max()
    matrix, vertices = stiffness(eps, [3.0**-finest] * dim)
    shape = np.add(levels.shape, 1)
    around = np.pad(levels, 1, mode="edge")
    coarsest = np.min([around[tuple(vertices + np.array(c)[:, None])] for c in np.ndindex(*[2] * dim)], axis=0)
    width = 3**(finest - coarsest)
    shares = vertices % width / width
    interpolation = sum(scipy.sparse.csr_matrix((
        np.prod(np.where(corner, shares, 1 - shares), axis=0),
        (np.arange(len(width)), np.ravel_multi_index((vertices // width + corner) * width, shape, mode="clip"))),
        matrix.shape) for corner in (np.array(c)[:, None] for c in np.ndindex(*[2] * dim)))
    basis = interpolation @ interpolation
    free = ~shares.any(axis=0) & (vertices[0] > 0) & (vertices[0] < shape[0] - 1)
    data, basis = basis @ (1.0 * (vertices[0] == 0)), basis[:, free]
    u = data - basis @ scipy.sparse.linalg.spsolve((basis.T @ matrix @ basis).tocsc(), basis.T @ (matrix @ data))
    return u.reshape(shape), free.sum()


@pytest.mark.parametrize("dim, method, ranks", [(2, method, 1 + n % 3) for n, method in enumerate(METHODS)]
                         + [(3, "auto", 3), (3, "adafac-jac", 1), (3, "cg-amg", 2)])
def test_every_method_finds_the_constrained_solution(adafac, dim, method, ranks):
    finest = 6 - dim
    eps = np.random.default_rng(dim).lognormal(size=[3] * dim)
    result = adafac.run({**THREE, **adafac.field(eps), "Mesh/Maximum level": finest, "Solver/Method": method,
                         "Mesh/Refine where": "x + z < 0.4 & y < 0.1", "Output/Format": "vtu",
                         "Boundary conditions/Dirichlet": "xmin: 1; xmax: 0"}, ranks)
    assert result.status == 0 and result.summary["fallback"] is None and result.summary["verified_residual"] < 1e-9
    meshes = pieces(result)
    levels = levels_by_finest_cell(meshes, dim, finest)
    assert levels.min() < levels.max() == finest
    u, n_unknowns = constrained_solution(levels, np.kron(eps, np.ones([3**(finest - 1)] * dim)))
    assert result.summary["unknowns"] == n_unknowns
    for mesh in meshes:
        at = tuple(np.rint(mesh.points[:, :dim] * 3**finest).astype(int).T)
        assert mesh.point_data["solution"].ravel() == pytest.approx(u[at], abs=1e-7)


@pytest.mark.parametrize("dim, finest, coarsen", [(2, 6, 0), (2, 6, 0.6), (3, 4, 0.85)])
def test_meshes_are_balanced_and_the_same_on_any_ranks(adafac, dim, finest, coarsen):
    settings = {"Dimension": dim, "Mesh/Maximum level": finest, "Adaptivity/Coarsen fraction": coarsen,
                "Mesh/Refine where": "x + y + z == 0", "Adaptivity/Refine fraction": 0.3 / dim, "Solver/Verify": "true",
                "Boundary conditions/Dirichlet": "all: 0; ymin: 1 + x + 2*z"}
    serial = adafac.solve(settings, case=PAPER)
    result = adafac.run({**settings, "Output/Format": "vtu", "Output/Every mesh": "true"}, 3, PAPER)
    assert [m["unknowns"] for m in result.summary["meshes"]] == [m["unknowns"] for m in serial["meshes"]]
    assert result.status == 0 and result.summary["energy"] == pytest.approx(serial["energy"], rel=1e-9)

    coarsened, earlier = False, 0
    for step in range(1, len(serial["meshes"])):
        meshes = pieces(result, step)
        patches = [len(mesh.cells[0]) // 3**dim for mesh in meshes]
        assert len(patches) == 3 and max(patches) - min(patches) <= 1
        levels = levels_by_finest_cell(meshes, dim, finest)
        around = np.lib.stride_tricks.sliding_window_view(levels, [2] * dim)
        assert np.ptp(around, axis=tuple(range(dim, 2 * dim))).max() <= 1
        coarsened, earlier = coarsened or (levels < earlier).any(), levels
    assert coarsened == (coarsen > 0)


@pytest.mark.parametrize("solver", [{}, {"Solver/Method": "cg-amg"}, {"Solver/Kernel": "fe-evaluation"}])
@pytest.mark.parametrize("mesh", [
    {"Domain/Shape": "l-shape", "Mesh/Refine where": "x^2 + y^2 == 0", "Mesh/Maximum level": 23},
    {"Domain/Shape": "l-shape", "Dimension": 3, "Mesh/Refine where": "x*y < -0.5 & z > 0.5", "Mesh/Maximum level": 2},
    {"Domain/Subdivisions": "13, 11", "Mesh/Initial level": 0, "Mesh/Patch size": 9, "Mesh/Maximum level": 2,
     "Mesh/Refine where": "x > 0.99 & y < 0.01"},
    {"Domain/Subdivisions": "4, 5, 7", "Dimension": 3, "Mesh/Initial level": 0, "Mesh/Maximum level": 2,
     "Mesh/Refine where": "x + y + z > 2.99"}])
def test_linear_solutions_on_several_roots_and_padded_boxes(adafac, mesh, solver):
    summary = adafac.solve({**EXACT, **mesh, **solver}, ranks=2)
    assert summary["meshes"][0]["finest_level"] == mesh["Mesh/Maximum level"]
    assert summary["errors"]["max"] < 1e-8 and summary["verified_residual"] < 1e-9
    assert sum(summary["flux"].values()) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("strategy", ["residual", "curvature"])
def test_a_linear_solution_marks_nothing_at_hanging_faces_of_turned_cells(adafac, dim, strategy):
    points = [(x, y, z) for z in range(dim - 1) for y in range(2) for x in range(3)]
    cells = [(0, 1, 4, 3), (5, 4, 1, 2)] if dim == 2 else [(0, 1, 4, 3, 6, 7, 10, 9), (8, 11, 5, 2, 7, 10, 4, 1)]
    mesh = adafac.mesh(points, [(1, cell) for cell in cells], element_type=3 if dim == 2 else 5)
    settings = {**EXACT, **mesh, "Dimension": dim, "Mesh/Maximum level": 3,
                "Mesh/Refine where": "abs(x - 2/3) + y + z < 1e-9 | x + y + z == 0"}
    summary = adafac.solve({**settings, "Adaptivity/Strategy": strategy}, ranks=3)
    assert len(summary["meshes"]) == 3 and summary["unknowns"] == adafac.solve(settings)["unknowns"]
    assert summary["errors"]["max"] < 1e-8 and summary["meshes"][-1]["cycles"] <= 3


def test_refinement_crosses_a_periodic_seam(adafac):
    def energy(shift):
        corners = " | ".join(f"y + abs(x - {shift} - {x}) < 1e-9" for x in ("1/9", "1/3"))
        return adafac.solve({**THREE, "Mesh/Initial level": 2, "Mesh/Maximum level": 5, "Mesh/Refine where": corners,
                             "Boundary conditions/Periodic": "x", "Boundary conditions/Dirichlet": "ymin: 0",
                             "Source/Expression": f"2 + sin(2*pi*(x - {shift}))"}, ranks=2)["energy"]

    assert energy("0") == pytest.approx(energy("1/3"), rel=1e-10)


def test_the_l_shape_converges_at_the_optimal_rate_within_the_maximum(adafac):
    meshes = adafac.solve({**THREE, "Mesh/Maximum level": 15, "Adaptivity/Maximum unknowns": 40000}, ranks=2,
                          case=ROOT / "prm" / "l-shape.prm")["meshes"]
    unknowns, lack = np.array([(m["unknowns"], 0.2140758036 - m["energy"]) for m in meshes if m["unknowns"] > 500]).T
    assert 32000 < unknowns[-1] <= 40000 and -np.polyfit(np.log(unknowns), np.log(lack) / 2, 1)[0] > 0.45


def test_sampled_coarse_operators_see_only_the_middle_cells(adafac):
    def history(operators, eps):
        return adafac.run({**adafac.field(eps), "Mesh/Initial level": 2, "Solver/Coarse operators": operators,
                           "Solver/Maximum cycles": 3, "Solver/Transfer": "linear"},
                          case=PAPER.with_name("regular.prm")).column("residual")

    # Each coarse cell of the first field has its mean in the middle.
    sloped = 1 + np.add.outer(np.arange(9), np.arange(9)) / 4
    assert history("sampled", sloped) == pytest.approx(history("rediscretized", sloped), rel=1e-9)
    assert history("sampled", sloped**3) != pytest.approx(history("rediscretized", sloped**3), rel=1e-3)


def test_the_readings_of_the_curvature_criterion(adafac):
    def last_mesh(**options):
        settings = {f"Adaptivity/curvature/{key}": value for key, value in options.items()}
        return adafac.solve({"Mesh/Maximum level": 4, "Mesh/Refine where": "", "Adaptivity/Cycles between steps": 0,
                             "Boundary conditions/Dirichlet": "all: x^2 + y^3", "Source/Expression": "-2 - 6*y",
                             "Adaptivity/Maximum steps": "auto", **settings}, case=PAPER)["meshes"][-1]

    # The derivative is largest at the top on any mesh. A difference shrinks there, so other patches get their turn.
    regular = (3**4 - 1)**2
    assert last_mesh()["unknowns"] < last_mesh(Measure="difference")["unknowns"] <= regular
    assert last_mesh(Vertices="refinable")["unknowns"] == regular


@pytest.mark.parametrize("method", ["additive", "adafac-pi", "adafac-jac"])
def test_the_papers_adaptive_poisson_converges(adafac, method):
    summary = adafac.solve({"Mesh/Maximum level": 6, "Solver/Method": method, "Output/Probes": "0.5, 0.5"}, case=PAPER)
    assert summary["cycles"] < 90 and summary["probes"][0] == pytest.approx(0.25, abs=5e-3)
