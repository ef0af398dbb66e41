"""The cycles on many ranks: simulated by SimGrid, or run on a cluster."""

import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable

import matplotlib.pyplot as plt
from matplotlib.ticker import LogLocator

import runner
from measure import CASE, Bench, Table
from parallel import solve_with_latency
from traces import Mesh, Plan, Trace

CYCLES: dict[str, tuple[Callable[[Trace], None], dict[str, object]]] = {
    "V-cycle": (Trace.v_cycle, {"Solver/Method": "multiplicative"}),
    "adafac-jac": (Trace.adafac_jac, {"Solver/Method": "adafac-jac"}),
    "adafac-sym": (Trace.adafac_sym, {"Solver/Method": "adafac-sym"}),
    "asynchronous": (Trace.asynchronous, {"Solver/Method": "adafac-jac", "Solver/Krylov": "none",
                                          "Solver/Asynchronous": "true"}),
}
# A contrast that the stationary cycle can take too.
PROBLEM = {"Coefficient/Model": "checkerboard", "Coefficient/Contrast": 10}

# The attributes of SimGrid's cluster, with one rank on each node. A message crosses two links at least.
NETWORKS = {
    "fat tree": 'bw="100Gbps" lat="0.5us" topology="FAT_TREE" topo_parameters="2;32,32;1,16;1,1"',
    "Ethernet": 'bw="10Gbps" lat="15us"',
}
STUDIES = [(scaling, depth) for scaling in ("weak", "strong") for depth in (0, 2)]
Curves = dict[tuple[str, int], dict[str, list[float]]]


def mesh_of(scaling: str, depth: int, ranks: int) -> Mesh:
    """Weak scaling has 256^2 cells for each rank before the refinement, or twice that."""
    return Mesh(8 + ranks.bit_length() // 2 if scaling == "weak" else 11, depth)


def traces_of(plan: Plan, cycle: str) -> list[Trace]:
    traces = [Trace(plan, rank) for rank in range(plan.ranks)]
    for trace in traces:
        CYCLES[cycle][0](trace)
    return traces


def replay(traces: list[Trace], network: str, speed: float, folder: Path) -> float:
    """The seconds for one cycle, at so many operations per second."""
    folder.mkdir(exist_ok=True)
    for trace in traces:
        lines = ["init", *trace.lines, "finalize"]
        (folder / str(trace.rank)).write_text("".join(f"{trace.rank} {line}\n" for line in lines))
    (folder / "traces").write_text("".join(f"{folder / str(trace.rank)}\n" for trace in traces))
    (folder / "hosts").write_text("".join(f"node{trace.rank}\n" for trace in traces))
    (folder / "platform.xml").write_text(
        '<?xml version="1.0"?>\n<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">\n<platform version="4.1">'
        f'<cluster id="all" prefix="node" suffix="" radical="0-1023" speed="{speed}f" {network}/></platform>\n')
    # No send is buffered: SimGrid 3.32 searches a list of all such sends for each, which takes minutes on 1024 ranks.
    settings = ["network/model:CM02", "network/crosstraffic:0", "smpi/send-is-detached-thresh:0",
                "contexts/stack-size:64"]
    done = subprocess.run(["smpirun", "-no-privatize", "-np", str(len(traces)), "-platform", "platform.xml",
                           "-hostfile", "hosts", "-replay", "traces",
                           *(f"--cfg={setting}" for setting in settings)],
                          cwd=folder, capture_output=True, text=True)
    if not (found := re.search(r"Simulation time (\S+)", done.stderr)):
        raise RuntimeError(f"SimGrid failed:\n{done.stderr[-2000:]}")
    return float(found[1])


def best_runs(bench: Bench, mesh: Mesh, latency: float = 0.) -> dict[str, tuple[float, int]]:
    """The seconds and cycles on two ranks: the best of several turns, or a slow minute would count against one."""
    once = Bench(bench.folder, 1)
    turns = [{cycle: solve_with_latency(once, PROBLEM | mesh.settings() | method, latency)
              for cycle, (_, method) in CYCLES.items()} for _ in range(bench.repeats)]
    return {cycle: min(turn[cycle] for turn in turns) for cycle in CYCLES}


def calibrate(bench: Bench, mesh: Mesh) -> dict[str, tuple[int, float]]:
    """The cycles on two ranks, and the operations per second of the busier one."""
    return {cycle: (cycles, cycles * max(trace.operations for trace in traces_of(Plan(mesh, 2), cycle)) / seconds)
            for cycle, (seconds, cycles) in best_runs(bench, mesh).items()}


def draw(curves: dict[str, Curves], ranks: list[int], title: str, path: Path) -> Table:
    figure, axes = plt.subplots(len(curves), len(STUDIES), figsize=(13, 0.4 + 3 * len(curves)), squeeze=False,
                                sharex=True, sharey="col", layout="constrained")
    rows = [["Network", f"ms on {ranks[0]} and {ranks[-1]} ranks", *CYCLES]]
    for row, (network, studies) in zip(axes, curves.items()):
        for panel, ((scaling, depth), by_cycle) in zip(row, studies.items()):
            mesh = "adaptive" if depth else "regular"
            for cycle, seconds in by_cycle.items():
                panel.loglog(ranks, [1e3 * time for time in seconds], "o-", label=cycle)
            panel.set(title=f"{network}: {scaling}, {mesh}", xlabel="ranks")
            panel.set_xticks(ranks, map(str, ranks))
            panel.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
            panel.minorticks_off()
            rows.append([network, f"{scaling}, {mesh}", *(f"{1e3 * seconds[0]:.0f}, {1e3 * seconds[-1]:.1f}"
                                                          for seconds in by_cycle.values())])
        row[0].set_ylabel("milliseconds to solve")
    axes[0][0].legend()
    figure.suptitle(title)
    figure.savefig(path, dpi=80)
    return rows


def simulator_check(bench: Bench, shrink: int) -> Table:
    """The derived messages must be the program's, and the table compares the times on two ranks."""
    for mesh, ranks in ((Mesh(8), 4), (Mesh(7, 2), 3), (Mesh(9), 16))[:3 - shrink]:
        for cycle, (_, method) in CYCLES.items():
            settings = PROBLEM | mesh.settings() | method | {"Solver/Maximum cycles": 2}
            counted = runner.run(CASE, settings, bench.folder / "run", ranks).summary["per_cycle"]
            traces = traces_of(Plan(mesh, ranks), cycle)
            derived = {name: max(trace.counts[name] for trace in traces) for name in traces[0].counts}
            if any(counted[name] != count for name, count in derived.items()):
                raise RuntimeError(f"{cycle} on {mesh} and {ranks} ranks: derived {derived}, but counted {counted}")

    mesh = Mesh(9 - shrink)
    measured = calibrate(bench, mesh)
    rows = [["Latency", *(f"{cycle}: run, simulated" for cycle in CYCLES)]]
    for latency in (1e-4, 1e-3):
        rows.append([f"{1e3 * latency:g} ms"])
        for cycle, (real, _) in best_runs(bench, mesh, latency).items():
            cycles, speed = measured[cycle]
            simulated = cycles * replay(traces_of(Plan(mesh, 2), cycle), f'bw="100Gbps" lat="{latency / 2}s"', speed,
                                        bench.folder / "replay")
            rows[-1].append(f"{1e3 * real:.0f}, {1e3 * simulated:.0f} ms ({simulated / real - 1:+.0%})")
    return rows


def simulated_scaling(bench: Bench, shrink: int) -> Table:
    ranks = [2, 16] if shrink else [2, 4, 16, 64, 256, 1024]

    meshes = {depth: Mesh(10 - 2 * shrink, depth) for depth in (0, 2)}
    measured = {depth: calibrate(bench, mesh) for depth, mesh in meshes.items()}

    # More ranks share more levels, which are then late. From 32 on, all are that may be.
    late_cycles = {(depth, count): runner.run(CASE, PROBLEM | mesh.settings() | CYCLES["asynchronous"][1],
                                              bench.folder / "run", count).summary["cycles"]
                   for depth, mesh in meshes.items() for count in {min(32, count) for count in ranks}}
    print("Cycles and operations per second:", measured, "Asynchronous cycles by depth and ranks:", late_cycles)

    curves: dict[str, Curves] = {network: {study: {cycle: [] for cycle in CYCLES} for study in STUDIES}
                                 for network in NETWORKS}

    def simulate(study: tuple[str, int], count: int) -> None:
        plan = Plan(mesh_of(*study, count), count)
        for cycle in CYCLES:
            traces, (cycles, speed) = traces_of(plan, cycle), measured[study[1]][cycle]
            cycles = late_cycles[study[1], min(32, count)] if cycle == "asynchronous" else cycles
            for name, network in NETWORKS.items():
                folder = bench.folder / f"replay-{study[0]}-{study[1]}"
                curves[name][study][cycle].append(cycles * replay(traces, network, speed, folder))

    for count in ranks:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(simulate, STUDIES, [count] * len(STUDIES)))
    return draw(curves, ranks, "Simulated with SimGrid, and not measured", bench.folder / "scaling.png")


def measured_scaling(bench: Bench, shrink: int, most_ranks: int) -> Table:
    """The same figure from real runs, which $MPIEXEC starts."""
    ranks = [count for count in (2, 4, 16, 64, 256, 1024, 4096) if count <= most_ranks]

    def seconds(study: tuple[str, int], method: dict[str, object], count: int) -> float:
        mesh = mesh_of(*study, count)
        timing = bench.adafac(PROBLEM | Mesh(mesh.level - 2 * shrink, mesh.depth).settings() | method, count, slow=True)
        return 1e-9 * timing.solve * timing.unknowns

    curves = {study: {cycle: [seconds(study, method, count) for count in ranks]
                      for cycle, (_, method) in CYCLES.items()} for study in STUDIES}
    return draw({"this cluster": curves}, ranks, "Measured", bench.folder / "scaling-measured.png")
