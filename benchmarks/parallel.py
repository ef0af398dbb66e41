"""The tables on more than one core."""

import statistics
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
from scipy import ndimage

import runner
from measure import CASE, TOOLS, Bench, Table
from runner import Settings
from whole import spread

METHODS = ("adafac-jac", "adafac-sym", "multiplicative")


def two_cores(bench: Bench, shrink: int) -> Table:
    half = bench.problem(2, 12 - 2 * shrink)
    whole = half | {"Domain/Upper corner": "2, 1", "Domain/Subdivisions": "2, 1"}
    with ThreadPoolExecutor(2) as pool:
        halves = list(pool.map(lambda name: bench.adafac(half, name=name), ("left", "right")))
    independent = sum(timing.cycles / timing.work for timing in halves)
    rows = [["Run", "Operators + solve, per cycle", "Share of the throughput"],
            ["two independent halves", f"{1 / independent:.2f}", ""]]
    for name, timing in (("two ranks", bench.adafac(whole, ranks=2)),
                         ("two threads", bench.adafac(whole | {"Solver/Threads": 2}))):
        rows.append([name, f"{timing.work / timing.cycles:.2f}",
                     f"{100 * timing.cycles / timing.work / independent:.0f} %"])
    return rows


def communication(bench: Bench, shrink: int) -> Table:
    """Counts, not times: the busiest rank's, per cycle under CG, at 256^2 cells per rank."""
    runner.ENVIRONMENT["OMPI_MCA_mpi_yield_when_idle"] = "1"
    rows = [["Ranks", *(f"{m}: rounds, messages, kB" for m in METHODS), "Replicated vertices"]]
    for exponent in range(1, 4 if shrink else 7):
        mesh = bench.problem(2, 8 + exponent // 2) | {"Mesh/Patch size": 32, "Solver/Maximum cycles": 2}
        if exponent % 2:
            mesh |= {"Domain/Upper corner": "2, 1", "Domain/Subdivisions": "2, 1"}
        summaries = [runner.run(CASE, mesh | {"Solver/Method": m}, bench.folder / "run", 2**exponent).summary
                     for m in METHODS]
        counts = [summary["per_cycle"] for summary in summaries]
        rows.append([str(2**exponent), *(f"{c['rounds']:.0f}, {c['messages']:.0f}, {c['bytes'] / 1e3:.0f}"
                                         for c in counts), f"{summaries[0]['replicated_vertices']:,}"])
    del runner.ENVIRONMENT["OMPI_MCA_mpi_yield_when_idle"]
    return rows


def solve_with_latency(bench: Bench, settings: Settings, latency: float) -> tuple[float, int]:
    """The seconds and the cycles on two ranks. The library must not be loaded into the launcher."""
    words = runner.command(CASE, settings, bench.folder / "run", 2)
    words[3:3] = ["env", f"LD_PRELOAD={TOOLS / 'liblatency.so'}", f"ADAFAC_LATENCY={latency}"]
    with mock.patch.object(runner, "command", return_value=words):
        timing = bench.adafac(settings, 2, slow=True)
    return 1e-9 * timing.solve * timing.unknowns, timing.cycles


def latency_table(bench: Bench, problem: dict[str, object], solvers: dict[str, dict[str, object]],
                  latencies: tuple[float, ...] = (0., 1e-4, 1e-3)) -> Table:
    """The milliseconds to solve on two ranks, and the cycles."""
    rows = [["Latency", *solvers]]
    for latency in latencies:
        runs = [solve_with_latency(bench, problem | solver, latency) for solver in solvers.values()]
        rows.append([f"{1e3 * latency:g} ms", *(f"{1e3 * seconds:.0f} ({cycles})" for seconds, cycles in runs)])
    return rows


def with_latency(bench: Bench, shrink: int) -> Table:
    return latency_table(bench, bench.problem(2, 9 - 2 * shrink, "checkerboard"),
                         {method: {"Solver/Method": method} for method in ("auto", *METHODS)})


def stationary_with_latency(bench: Bench, shrink: int) -> Table:
    """At a contrast of 10, which the truncated restriction can take without CG."""
    problem = bench.problem(2, 9 - 2 * shrink, "checkerboard") | {"Coefficient/Contrast": 10, "Solver/Krylov": "none"}
    return latency_table(bench, problem, {
        "multiplicative": {"Solver/Method": "multiplicative"}, "adafac-jac": {},
        "adafac-jac, exact": {"Solver/Auxiliary restriction": "exact"},
        "asynchronous": {"Solver/Asynchronous": "true"}}, (0., 1e-3, 5e-3))


def half_empty_scan(bench: Bench, shrink: int) -> Table:
    """The seconds for mesh, operators and solve, if the sample fills only the lower half of the scan."""
    size = 192 >> 2 * shrink
    pores = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal((size,) * 3, np.float32), 2) > 0
    pores[size // 2:] = False
    np.save(bench.folder / "half.npy", pores)
    (bench.folder / "defaults.prm").write_text("")
    scan = {"Dimension": 3, "Domain/Shape": "grid", "Coefficient/File": bench.folder / "half.npy",
            "Output/Format": "none"}
    rows = [["Run", "One rank", "Two ranks", "Ratio (range)", "The same for two independent runs"]]
    for name, more in (("upscaling along x", {"Upscaling/Directions": "x"}),
                       ("one solve", {"Boundary conditions/Dirichlet": "xmin: 1; xmax: 0"})):
        def seconds(ranks: int, folder: str = "run") -> float:
            summary = runner.run(bench.folder / "defaults.prm", scan | more, bench.folder / folder, ranks).summary
            return float(sum(summary["seconds"][part] for part in ("mesh", "operators", "solve")))

        with ThreadPoolExecutor(2) as pool:
            turns = [(seconds(1), seconds(2), max(pool.map(seconds, (1, 1), ("left", "right"))))
                     for _ in range(bench.repeats)]
        rows.append([name, *(f"{statistics.median(turn[i] for turn in turns):.2f}" for i in (0, 1)),
                     spread([one / two for one, two, _ in turns]), spread([2 * one / both for one, _, both in turns])])
    return rows
