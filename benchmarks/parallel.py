"""The tables on more than one core."""

import math
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import runner
from measure import CASE, Bench, Table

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


def over_tcp(bench: Bench, shrink: int) -> Table:
    """Milliseconds to solve the checkerboard on two ranks, over the loopback address and over shared memory."""
    # Open MPI 5 calls vader sm, but knows the old name too.
    transports = {"TCP": {"OMPI_MCA_btl": "tcp,self", "OMPI_MCA_btl_tcp_if_include": "127.0.0.1/8"},
                  "shared memory": {"OMPI_MCA_btl": "vader,self"}}
    rows = [["Cells", "Transport", *(f"{method} (cycles)" for method in METHODS)]]
    for level in range(5, 8 if shrink else 12):
        problem = bench.problem(2, level, "checkerboard") | {"Mesh/Patch size": min(64, 2**(level - 1))}
        for name, variables in transports.items():
            with mock.patch.dict(runner.ENVIRONMENT, OMPI_MCA_pml="ob1", **variables):
                timings = [bench.adafac(problem | {"Solver/Method": m}, ranks=2, slow=True) for m in METHODS]
            rows.append([f"{2**level}^2", name, *(f"{1e-6 * t.solve * t.unknowns:.3g} ({t.cycles})" for t in timings)])
    return rows


def projection(bench: Bench, shrink: int) -> Table:
    """The unknowns per rank below which adAFAC wins, if each round and each step of a reduction costs one latency."""
    problem = bench.problem(2, 11 - 2 * shrink, "checkerboard")
    ours, v_cycle = (bench.adafac(problem | {"Solver/Method": m}) for m in ("adafac-jac", "multiplicative"))
    print(f"adafac-jac: {ours.cycles} cycles in {ours.solve:.0f} ns per unknown; "
          f"V(1,1): {v_cycle.cycles} in {v_cycle.solve:.0f}")

    def break_even(ranks: int, latency: float, v_cycle_time: float) -> str:
        def rounds(holders: float) -> int:
            return 2 * math.ceil(math.log(max(2, holders), 8) - 1e-9) - 1

        for exponent in range(15, 2, -1):
            # Level l's patches of 32^2 cells have ranks / 4^(l - 5) holders.
            levels = range(exponent + round(math.log(ranks, 4)) + 1)
            waits = (ours.cycles * (rounds(ranks) + math.log2(ranks)), v_cycle.cycles * (
                2 * sum(rounds(ranks / 4**max(0, n - 5)) for n in levels) + math.log2(ranks)))
            if 4**exponent * (ours.solve - v_cycle_time) < latency * (waits[1] - waits[0]):
                return "any size" if exponent == 15 else f"{2**exponent}^2"
        return "never"

    return [["Ranks", "Latency", "Against our V(1,1)", "Against one twice as fast"]] + [
        [f"{ranks:,}", f"{latency} us", *(break_even(ranks, 1e3 * latency, v_cycle.solve / n) for n in (1, 2))]
        for ranks in (64, 4096, 262144) for latency in (2, 30)]
