"""No false convergence, and no dependence on how the work is divided."""

import itertools

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

from runner import ROOT, level

FLOW = {"Boundary conditions/Dirichlet": "xmin: 1; xmax: 0"}


def as_probes(points):
    return {"Output/Probes": "; ".join(", ".join(map(str, point)) for point in points)}


def direct_solution(eps):
    """u for FLOW on square cells. Refinement with extended-precision differences makes it exact at any contrast."""
    n = len(eps)
    numbers = np.arange((n + 1)**2).reshape(n + 1, n + 1)
    corners = [(i, j, numbers[i:n + i, j:n + j].ravel()) for i in (0, 1) for j in (0, 1)]
    pairs = [(a, b, eps.ravel() * (4, -1, -2)[abs(i - k) + abs(j - m)] / 6)
             for (i, j, a), (k, m, b) in itertools.product(corners, repeat=2)]
    rows, columns, values = map(np.concatenate, zip(*pairs))
    free = numbers[1:-1].ravel()
    factors = scipy.sparse.linalg.splu(scipy.sparse.csc_matrix((values, (rows, columns)))[free][:, free])
    u = np.zeros(numbers.size, np.longdouble)
    u[numbers[0]] = 1
    for _ in range(6):
        residual = np.zeros_like(u)
        np.add.at(residual, rows, values * (u[rows] - u[columns]))
        u[free] += factors.solve(residual[free].astype(float))
    return u.astype(float).reshape(numbers.shape)


@pytest.mark.parametrize("contrast", [1e3, 1e6, 1e10])
@pytest.mark.parametrize("island_size, solver", [
    (1, {"Solver/Fallback": "false"}), (1, {"Solver/Method": "multiplicative"}), (5, {}),
    (5, {"Solver/Method": "adafac-jac"}), (5, {"Solver/Method": "adafac-sym"})])
def test_floating_islands_agree_with_a_direct_solve(adafac, contrast, island_size, solver):
    random = np.random.default_rng(island_size)
    islands = np.kron(random.random((64, 64)) < 0.15, np.ones((island_size, island_size)))[:64, :64]
    eps = 1e-20 * contrast**islands
    vertices = random.integers(0, 65, (200, 2))
    summary = adafac.solve({**FLOW, **level(6), **adafac.field(eps), **as_probes(vertices / 64), **solver},
                           1 + island_size // 5)
    assert summary["probes"] == pytest.approx(direct_solution(eps)[tuple(vertices.T)], abs=2e-6)


@pytest.mark.parametrize("contrast", [3e7, 1e8, 1e9, 1e10])
def test_two_islands_that_the_cycle_cannot_tell_apart(adafac, contrast):
    eps = np.ones((64, 64))
    eps[20:30, 10:50] = eps[31:41, 10:50] = contrast
    eps[20:30, 30] = 1
    vertices = np.array([(25, 20), (25, 40), (35, 20)])
    summary = adafac.solve({**FLOW, **level(6), **adafac.field(eps), **as_probes(vertices / 64),
                            "Solver/Fallback": "false"})
    assert summary["probes"] == pytest.approx(direct_solution(eps)[tuple(vertices.T)], abs=2e-6)
    assert summary["cycles"] < 100


@pytest.mark.parametrize("cells, layer, value, more", [
    ((100, 77), 50, 1e-7, {}), ((100, 77), 50, 1e-10, {}), ((20, 20, 20), 6, 1e-10, {}), ((100, 77), 0, 1e-10, {}),
    ((101, 77), 50, 1e-9, {"Solver/Initial guess": "1 - x/101"}),
    ((2, 1), 0, 1e-7, {"Solver/Initial guess": "1 - x/2"}),
    ((100, 77), 50, 1e-9, {"Mesh/Refine where": "x + y < 9", "Mesh/Maximum level": 2})])
def test_the_flux_through_a_tight_layer(adafac, cells, layer, value, more):
    eps = np.ones(cells)
    eps[layer] = value
    summary = adafac.solve(adafac.deck(eps, [1] * len(cells)) | FLOW | more, 2 if more else 1)
    wanted = np.prod(cells[1:]) / (cells[0] - 1 + 1 / value)
    found = [-summary["flux"]["xmin"], summary["flux"]["xmax"], summary["energy"]]
    assert found == pytest.approx([wanted] * 3, rel=1e-5, abs=0) and summary["warnings"] == []


@pytest.mark.parametrize("more", [{"Boundary conditions/Dirichlet": "xmin: 1e6 + 1; xmax: 1e6"},
                                  {"Solver/Norm": "euclidean"}, {"Solver/Method": "cg-amg"}])
def test_a_flux_that_is_not_accurate_is_called_so(adafac, more):
    eps = np.ones((100, 77))
    eps[50] = 1e-12
    summary = adafac.solve(adafac.deck(eps, (1, 1)) | FLOW | more)
    assert summary["flux"]["xmin"] != pytest.approx(-77e-12, rel=1e-5, abs=0)
    assert any("less accurate" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("porosity, anchor", [(0.6, {"Reaction/Expression": 1e-13, "Source/Expression": "1e-13"}),
                                              (1, {"Reaction/Expression": 1e-13, "Source/Expression": "1e-13"}),
                                              (1, {"Boundary conditions/Robin": "all: 1e-13, 1e-13"})])
def test_a_weak_term_alone_fixes_the_level(adafac, porosity, anchor):
    eps = 1.0 * (np.random.default_rng(1).random((70, 50)) < porosity)
    summary = adafac.solve(adafac.deck(eps, (1, 1)) | anchor | {"Output/Exact solution": 1}, 2)
    assert summary["errors"]["max"] < 1e-6 and summary["warnings"] == []


def test_a_high_contrast_alone_does_not_tighten_the_tolerance(adafac):
    # u is near 0 where eps is high, so that its digits can carry the flux.
    summary = adafac.solve({**level(8), "Coefficient/Model": "jump", "Coefficient/Contrast": 1e12,
                            "Boundary conditions/Dirichlet": "xmin: 0; xmax: 1",
                            "Output/Exact solution": "max(0, 2*x - 1)"})
    assert summary["status"] == "converged" and summary["residual"] > 1e-11 and summary["errors"]["max"] < 1e-6


@pytest.mark.parametrize("scale", [1e-17, 1, 1e15])
@pytest.mark.parametrize("dim, tensor", [(2, "1"), (3, "1; 30; 1")])
def test_single_precision_changes_only_the_speed(adafac, dim, tensor, scale):
    rough = "; ".join(f"{scale} * {factor} * 10^(2*sin(40*x*y + 9*z))" for factor in tensor.split("; "))
    problem = {"Dimension": dim, **level(13 - 3 * dim), "Coefficient/Model": "expression", "Solver/Tolerance": 1e-13,
               "Reaction/Expression": f"{scale} * (x > 0.7)",
               "Coefficient/Expression": rough, "Boundary conditions/Dirichlet": f"xmin: {scale}^4; xmax: 0"}
    single, double = adafac.run(problem, 2), adafac.run({**problem, "Solver/Precision": "double"})
    assert "single precision" in single.log and "single precision" not in double.log
    assert single.status == 0 and single.summary["verified_residual"] < 1e-12
    assert single.summary["energy"] == pytest.approx(double.summary["energy"], rel=1e-11, abs=0)
    assert single.summary["cycles"] <= 1.25 * double.summary["cycles"]


def test_a_stall_falls_back_and_says_so(adafac):
    field = {**FLOW, **level(6), **adafac.field(1e8**(1.0 * (np.random.default_rng(1).random((64, 64)) < 0.1))),
             "Solver/Method": "adafac-jac"}
    rescued = adafac.run(field)
    assert rescued.status == 0 and rescued.summary["fallback"] == "multiplicative"
    assert "Falling back" in rescued.log
    alone = adafac.run({**field, "Solver/Fallback": "false", "Solver/Maximum cycles": rescued.summary["cycles"]})
    assert alone.status == 2 and not alone.summary["converged"] and "Try" in alone.log


@pytest.mark.parametrize("n, fallback", [(4, "direct"), (6, "amg")])
def test_the_fallbacks_keep_a_linear_solution_at_a_hanging_edge(adafac, n, fallback):
    summary = adafac.solve({
        "Dimension": 3, "Domain/Shape": "l-shape", "Mesh/Initial level": n - 2, "Mesh/Maximum level": n - 1,
        "Mesh/Patch size": 2**(n - 2), "Mesh/Refine where": "x*y < -0.5 & z > 0.5", "Solver/Damping": 2,
        "Boundary conditions/Dirichlet": "all: x + 2*y + 3*z", "Output/Exact solution": "x + 2*y + 3*z",
        "Coefficient/Model": "expression", "Coefficient/Expression": "1; 100; 1"}, 2, fallback=fallback)
    assert summary["errors"]["max"] < 1e-5


@pytest.mark.parametrize("method", ["multiplicative", "cg-amg", "cg-gmg"])
def test_scaling_eps_and_f_together_changes_nothing(adafac, method):
    plain, scaled = (adafac.solve({
        "Coefficient/Model": "expression", "Coefficient/Expression": f"{scale} * (1 + 99*(x > 0.3))",
        "Source/Expression": f"{scale} * y", "Boundary conditions/Dirichlet": "xmin: 0", "Domain/Subdivisions": "3, 3",
        "Solver/Method": method, "Output/Probes": "0.6, 0.4"}) for scale in (1, 1e-20))
    assert scaled["probes"] == pytest.approx(plain["probes"], rel=1e-9) and scaled["cycles"] == plain["cycles"]


@pytest.mark.parametrize("settings", [{}, {"Boundary conditions/Dirichlet": "all: 0"}, {"Solver/Method": "cg-amg"},
                                      {"Adaptivity/Strategy": "residual"}, {"Adaptivity/Strategy": "curvature"}])
def test_zero_data_give_zero_at_once(adafac, settings):
    summary = adafac.solve({**settings, "Output/Probes": "0.5, 0.5"})
    assert (summary["cycles"], summary["probes"], summary["verified_residual"]) == (0, [0], 0)


def test_round_off_counts_as_converged(adafac):
    result = adafac.run({**FLOW, "Solver/Tolerance": 0, "Output/Exact solution": "1 - x"})
    assert result.status == 0 and "round-off" in result.log and result.summary["errors"]["max"] < 1e-14


@pytest.mark.parametrize("dim, k, n, size", [(2, 2, 8, 64), (2, 3, 5, "auto"), (3, 2, 5, 32), (3, 3, 3, 27)])
def test_the_largest_patches_can_be_verified(adafac, dim, k, n, size):
    summary = adafac.solve({**FLOW, **level(n), "Dimension": dim, "Mesh/Subdivision factor": k,
                            "Mesh/Patch size": size})
    assert summary["verified_residual"] == pytest.approx(summary["residual"], rel=1e-3)


@pytest.mark.parametrize("norm", ["scaled", "euclidean"])
def test_the_verification_agrees_where_hanging_vertices_meet_a_jump(adafac, norm):
    summary = adafac.solve({"Solver/Norm": norm}, case=ROOT / "prm" / "checkerboard.prm")
    assert summary["verified_residual"] == pytest.approx(summary["residual"], rel=0.2)


def test_deep_refinement_keeps_the_solution_exact(adafac):
    summary = adafac.solve({**FLOW, "Mesh/Initial level": 3, "Mesh/Maximum level": 30, "Mesh/Patch size": 4,
                            "Mesh/Refine where": "abs(x - 0.5) + abs(y - 0.5) < 1e-14",
                            "Output/Exact solution": "1 - x"}, ranks=2)
    assert summary["meshes"][0]["finest_level"] == 30 and summary["errors"]["max"] < 1e-7


@pytest.mark.parametrize("seed", range(8))
def test_random_cases_ignore_ranks_threads_kernel_and_patch_size(adafac, seed):
    random = np.random.default_rng(seed)
    dim, adaptive = 2 + seed % 2, seed // 2 % 2 == 0
    k = 3 if seed >= 6 else 2
    initial = 6 - dim - (k - 2)
    case = {**FLOW, **adafac.field(np.exp(random.normal(size=random.integers(2, 9, dim)))), **level(initial),
            **as_probes(random.random((10, dim))), "Source/Expression": "x*y", "Mesh/Subdivision factor": k,
            "Domain/Subdivisions": ", ".join(map(str, random.integers(1, 3, dim))), "Mesh/Patch size": k,
            "Solver/Method": random.choice(["adafac-jac", "adafac-pi", "afacx", "exponential", "multiplicative"]),
            "Solver/Krylov": random.choice(["cg", "none"]), "Solver/Maximum cycles": 6}
    if adaptive:
        case |= {"Mesh/Maximum level": initial + 2, "Mesh/Refine where": f"x^2 + y^2 + z^2 < {random.random() / 4}"}
    other = {"Solver/Threads": 2, "Solver/Kernel": random.choice(["tuned", "fe-evaluation"]),
             "Solver/Formulation": random.choice(["fas", "htmg"]), "Mesh/Patch size": k if adaptive else k**2}
    first, second = adafac.run(case), adafac.run(case | other, ranks=int(random.integers(2, 6)))
    assert second.column("residual") == pytest.approx(first.column("residual"), rel=1e-8)
    for key in ("unknowns", "probes", "flux", "energy", "verified_residual"):
        assert second.summary[key] == pytest.approx(first.summary[key], rel=1e-8)


@pytest.mark.parametrize("method", ["adafac-jac", "multiplicative", "cg-amg", "cg-gmg"])
def test_ranks_without_cells(adafac, method):
    summary = adafac.solve({**FLOW, **level(2), "Mesh/Patch size": 4, "Solver/Method": method, "Output/Format": "vtu",
                            "Source/Expression": "x", "Adaptivity/Strategy": "residual", "Mesh/Maximum level": 3}, 3)
    assert sum(summary["flux"].values()) == pytest.approx(0.5, rel=1e-6)


@pytest.mark.parametrize("method", ["additive", "adafac-pi", "exponential", "afacx", "afacc", "hierarchical-basis",
                                    "bpx", "multiplicative", "adafac-sym"])
def test_every_method_has_the_right_fixed_point_on_an_adaptive_mesh(adafac, method):
    for krylov in ("cg", "none"):
        summary = adafac.solve({**FLOW, "Mesh/Initial level": 2, "Mesh/Maximum level": 4, "Mesh/Patch size": 2,
                                "Mesh/Refine where": "x + y < 0.3", "Solver/Method": method, "Solver/Krylov": krylov,
                                "Solver/Damping": 0.4, "Output/Exact solution": "1 - x"})
        assert summary["errors"]["max"] < 1e-6
