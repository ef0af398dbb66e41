"""The cycles on many ranks: simulated by SimGrid, or run on a cluster."""

import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable

import matplotlib.pyplot as plt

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
    settings = ["network/model:CM02", "network/crosstraffic:0", "smpi/async-small-thresh:65536",
                "contexts/stack-size:64"]
    done = subprocess.run(["smpirun", "-no-privatize", "-np", str(len(traces)), "-platform", "platform.xml",
                           "-hostfile", "hosts", "-replay", "traces",
                           *(f"--cfg={setting}" for setting in settings)],
                          cwd=folder, capture_output=True, text=True)
    if not (found := re.search(r"Simulation time (\S+)", done.stderr)):
        raise RuntimeError(f"SimGrid failed:\n{done.stderr[-2000:]}")
    return float(found[1])


def calibrate(bench: Bench, cycle: str, mesh: Mesh) -> tuple[int, float]:
    """The cycles of a real run on two ranks, and the operations per second of its busier rank."""
    seconds, cycles = solve_with_latency(bench, PROBLEM | mesh.settings() | CYCLES[cycle][1], 0.)
    return cycles, cycles * max(trace.operations for trace in traces_of(Plan(mesh, 2), cycle)) / seconds


def draw(curves: dict[str, Curves], ranks: list[int], title: str, path: Path) -> Table:
    figure, axes = plt.subplots(len(curves), len(STUDIES), figsize=(13, 0.4 + 3 * len(curves)), squeeze=False,
                                sharex=True, sharey="col", layout="constrained")
    rows = [["Network", "Scaling", "Mesh", *(f"{cycle} on {ranks[-1]} ranks" for cycle in CYCLES)]]
    for row, (network, studies) in zip(axes, curves.items()):
        for panel, ((scaling, depth), by_cycle) in zip(row, studies.items()):
            mesh = "adaptive" if depth else "regular"
            for cycle, seconds in by_cycle.items():
                panel.loglog(ranks, seconds, "o-", label=cycle)
            panel.set(title=f"{network}: {scaling}, {mesh}", xlabel="ranks")
            rows.append([network, scaling, mesh, *(f"{1e3 * seconds[-1]:.3g} ms" for seconds in by_cycle.values())])
        row[0].set_ylabel("seconds to solve")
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
    rows = [["Latency", *(f"{cycle}: run, simulated" for cycle in CYCLES)]]
    for latency in (1e-4, 1e-3):
        rows.append([f"{1e3 * latency:g} ms"])
        for cycle, (_, method) in CYCLES.items():
            cycles, speed = calibrate(bench, cycle, mesh)
            real, _ = solve_with_latency(bench, PROBLEM | mesh.settings() | method, latency)
            simulated = cycles * replay(traces_of(Plan(mesh, 2), cycle), f'bw="100Gbps" lat="{latency / 2}s"', speed,
                                        bench.folder / "replay")
            rows[-1].append(f"{1e3 * real:.0f}, {1e3 * simulated:.0f} ms ({simulated / real - 1:+.0%})")
    return rows


def simulated_scaling(bench: Bench, shrink: int) -> Table:
    ranks = [2, 16] if shrink else [2, 16, 64, 256, 1024]

    # The best of several turns, or a slow minute of the host would count against one cycle.
    turns = [{(cycle, depth): calibrate(bench, cycle, Mesh(10 - 2 * shrink, depth))
              for cycle in CYCLES for depth in (0, 2)} for _ in range(min(3, bench.repeats))]
    measured = {key: max(turn[key] for turn in turns) for key in turns[0]}
    print("Cycles:", {key: cycles for key, (cycles, _) in measured.items()})

    curves: dict[str, Curves] = {network: {study: {cycle: [] for cycle in CYCLES} for study in STUDIES}
                                 for network in NETWORKS}

    def simulate(study: tuple[str, int], count: int) -> None:
        plan = Plan(mesh_of(*study, count), count)
        for cycle in CYCLES:
            traces, (cycles, speed) = traces_of(plan, cycle), measured[cycle, study[1]]
            for name, network in NETWORKS.items():
                folder = bench.folder / f"replay-{study[0]}-{study[1]}"
                curves[name][study][cycle].append(cycles * replay(traces, network, speed, folder))

    # The last size takes longer than all the others, so the figure grows as they come in.
    for done, count in enumerate(ranks, 1):
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(simulate, STUDIES, [count] * len(STUDIES)))
        rows = draw(curves, ranks[:done], "Simulated with SimGrid, and not measured", bench.folder / "scaling.png")
        (bench.folder / "simulated_scaling.md").write_text(runner.markdown_table(rows) + "\n")
    return rows


def measured_scaling(bench: Bench, most_ranks: int) -> Table:
    """The same figure from real runs, which $MPIEXEC starts."""
    ranks = [count for count in (2, 4, 16, 64, 256, 1024, 4096) if count <= most_ranks]

    def seconds(study: tuple[str, int], method: dict[str, object], count: int) -> float:
        timing = bench.adafac(PROBLEM | mesh_of(*study, count).settings() | method, count, slow=True)
        return 1e-9 * timing.solve * timing.unknowns

    curves = {study: {cycle: [seconds(study, method, count) for count in ranks]
                      for cycle, (_, method) in CYCLES.items()} for study in STUDIES}
    return draw({"this cluster": curves}, ranks, "Measured", bench.folder / "scaling-measured.png")
