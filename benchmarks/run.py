"""Measures adafac against its peers in one run. Run nothing else meanwhile. Results go to build/benchmark."""

import argparse
import json
import statistics
import math
import subprocess
from pathlib import Path
from typing import Callable

import matplotlib.pyplot as plt

import fields
import runner
from measure import FIELD_SETTINGS, TOOLS, Bench, Table
from meshes import gmsh_meshes, gmsh_refined, gmsh_sizes
from parallel import communication, half_empty_scan, stationary_with_latency, two_cores, with_latency
from runner import ROOT, listed, markdown_table
from scaling import measured_scaling, simulated_scaling, simulator_check
from whole import (adaptive_run, from_python, generated_from_python, generated_upscaled, scan_sizes, spread,
                   upscaling_runs, whole_process)


def against_hypre(bench: Bench, shrink: int) -> Table:
    rows = [["Problem", "Mesh + operators + solve", "Cycles", "PFMG", "BoomerAMG", "Ratio (range)"]]
    for dim, level in ((2, 11 - 2 * shrink), (3, 7 - shrink)):
        for field in ("constant", "checkerboard", "log-normal"):
            problem, smaller = bench.problem(dim, level, field), bench.problem(dim, level - 1, field)
            ours = bench.adafac(problem)
            peers = {solver: bench.best_hypre(solver, problem, smaller)
                     for solver in (("pfmg", "boomeramg") if dim == 2 else ("boomeramg",))}
            if any(abs(peer.energy / ours.energy - 1) > 1e-6 for peer, _ in peers.values()):
                raise RuntimeError(f"the solvers disagree on {problem}")
            cells = {name: f"{peer.work:.0f} ({', '.join(options)})" for name, (peer, options) in peers.items()}
            best = min(peer.work for peer, _ in peers.values())
            median, least, most = (best / (ours.mesh + work) for work in (ours.work, *ours.work_range[::-1]))
            rows.append([f"{2**level}^{dim}, {field}", f"{ours.mesh:.0f} + {ours.operators:.0f} + {ours.solve:.0f}",
                         str(ours.cycles), cells.get("pfmg", ""), cells["boomeramg"],
                         f"{median:.1f} ({least:.1f} to {most:.1f})"])
    return rows


def on_fields(bench: Bench, shrink: int, chosen: list[fields.Field]) -> Table:
    """Seconds. The two solvers take turns, so that a change in the host's load hits both."""
    rows = [["Field", "Unknowns", "adafac", "Cycles", "Peak memory", "BoomerAMG", "Its iterations", "Ratio"]]
    for field in chosen:
        field = field.halved().halved() if shrink else field
        options = bench.best_options("boomeramg", field.halved().problem(bench.folder), FIELD_SETTINGS)
        problem = field.problem(bench.folder)
        pairs = [(bench.adafac(problem, slow=True), bench.hypre("boomeramg", problem, options, 1))
                 for _ in range(min(3, bench.repeats))]
        if any(abs(peer.energy / ours.energy - 1) > 1e-6 for ours, peer in pairs):
            raise RuntimeError(f"the solvers disagree on {field.name}")
        pairs.sort(key=lambda pair: pair[1].seconds / pair[0].seconds)
        ratios = [peer.seconds / ours.seconds for ours, peer in pairs]
        ours, peer = pairs[len(pairs) // 2]
        rows.append([field.name, f"{ours.unknowns:,}", f"{ours.seconds:.1f} s", str(ours.cycles),
                     f"{1e-9 * ours.bytes_per_unknown * ours.unknowns:.2f} GB",
                     f"{peer.seconds:.1f} s ({listed(options)})", str(peer.cycles),
                     f"{ratios[len(pairs) // 2]:.1f} ({ratios[0]:.1f} to {ratios[-1]:.1f})"])
    return rows


def generated_fields(bench: Bench, shrink: int) -> Table:
    return on_fields(bench, shrink, [fields.generated_reservoir(), fields.generated_scan()])


def odd_sizes(bench: Bench, shrink: int) -> Table:
    rows = [["Cells", "Cycles", "Mesh + operators + solve", "Against the nearest power of two"]]
    for dim, edges in ((2, (1500, 2049)), (3, (65, 101, 129))):
        for edge in (n >> shrink for n in edges):
            odd = bench.adafac({"Dimension": dim, "Domain/Subdivisions": listed([edge] * dim), **runner.level(0)})
            even = bench.adafac(bench.problem(dim, round(math.log2(edge))))
            rows.append([f"{edge}^{dim}", str(odd.cycles), f"{odd.mesh + odd.work:.0f}",
                         f"{(odd.mesh + odd.work) / (even.mesh + even.work):.2f}"])
    return rows


def against_baselines(bench: Bench, shrink: int) -> Table:
    level = 11 - 2 * shrink
    problems = {"regular": bench.problem(2, level),
                "adaptive": bench.problem(2, level - 2) | {"Mesh/Maximum level": level + 2,
                                                           "Mesh/Refine where": "y < 1/16 - 1e-9"}}
    rows = [["Mesh", "Unknowns", "adafac-jac", "cg-gmg", "Ratio", "cg-amg", "Ratio"]]
    for name, problem in problems.items():
        ours = bench.adafac(problem | {"Solver/Method": "adafac-jac"})
        rows.append([name, f"{ours.unknowns:,}", f"{ours.process:.0f}"])
        for method in ("cg-gmg", "cg-amg"):
            peer = bench.adafac(problem | {"Solver/Method": method}, slow=True)
            rows[-1] += [f"{peer.process:.0f}", f"{peer.process / ours.process:.1f}"]
    return rows


def in_users_program(bench: Bench, program: str, meshes: list[tuple[int, int, int]]) -> Table:
    """Set-up and solve in one process, in which the preconditioners take turns. The peer is its fastest setting."""
    rows = [["Element", "DoFs", "adafac: set-up + solve", "Iterations", "Peer: set-up + solve", "Iterations", "Ratio"]]
    for dim, degree, level in meshes:
        words = [str(word) for word in (TOOLS / program, dim, degree, level, min(3, bench.repeats))]
        runs = [json.loads(line) for line in subprocess.check_output(words, env=runner.ENVIRONMENT).splitlines()]
        if any(abs(run["energy"] / runs[0]["energy"] - 1) > 1e-6 for run in runs):
            raise RuntimeError(f"the solvers disagree in {words}")
        runs.sort(key=lambda run: run["setup"] + run["solve"])
        by_name = {name: [run for run in runs if run["name"] == name] for name in {run["name"] for run in runs}}
        medians = {name: own[len(own) // 2] for name, own in by_name.items()}
        ours = medians.pop("adafac")
        peer = min(medians.values(), key=lambda run: run["setup"] + run["solve"])
        times = [f"{1e9 * run['setup'] / run['dofs']:.0f} + {1e9 * run['solve'] / run['dofs']:.0f}"
                 for run in (ours, peer)]
        rows.append([f"Q{degree}, {dim}D", f"{ours['dofs']:,}", times[0], str(ours["iterations"]),
                     f"{times[1]} ({peer['name']})", str(peer["iterations"]),
                     f"{(peer['setup'] + peer['solve']) / (ours['setup'] + ours['solve']):.1f}"])
    return rows


def assembled_program(bench: Bench, shrink: int) -> Table:
    levels = {2: (8, 7, 7, 6), 3: (6, 5, 4, 3)}
    return in_users_program(bench, "assembled_program", [(dim, degree, 3 if shrink else level) for dim in levels
                                                         for degree, level in enumerate(levels[dim], 1)])


def matrix_free_program(bench: Bench, shrink: int) -> Table:
    meshes = ((2, 1, 8), (2, 2, 7), (2, 4, 6), (3, 2, 4), (3, 4, 3))
    return in_users_program(bench, "matrix_free_program",
                            [(dim, degree, 3 if shrink else level) for dim, degree, level in meshes])


def time_steps(bench: Bench, shrink: int) -> Table:
    """Medians over the steps, which the two programs take in turns."""
    words = [str(word) for word in (TOOLS / "heat_program", 5 if shrink else 10, 14, bench.folder / "heat")]
    steps = [json.loads(line) for line in subprocess.check_output(words, env=runner.ENVIRONMENT).splitlines()]
    rows = [["Source", "Unknowns", "adafac", "Of that in the solver", "Cycles", "Peer", "Iterations", "Ratio (range)"]]
    for moves, name in enumerate(("fixed", "moving")):
        own = [step for step in steps if step["moves"] == moves]
        median = {key: statistics.median(step[key] for step in own) for key in own[0]}
        rows.append([name, f"{own[0]['unknowns']:,}",
                     *(f"{1e3 * median[key]:.0f} ms" for key in ("adafac", "in_solve")),
                     f"{median['cycles']:.0f}", f"{1e3 * median['peer']:.0f} ms", f"{median['iterations']:.0f}",
                     spread([step["peer"] / step["adafac"] for step in own])])
    return rows


def bandwidth(bench: Bench, shrink: int) -> Table:
    cycle = bench.adafac(bench.problem(2, 12 - 2 * shrink) | {"Solver/Krylov": "none"})
    triad = bench.triad()
    per_cycle = cycle.solve / cycle.cycles
    return [["Unknowns", "Stationary adafac-jac cycle", "Triad element", "Ratio"],
            [f"{cycle.unknowns:,}", f"{per_cycle:.2f}", f"{triad:.2f}", f"{per_cycle / triad:.1f}"]]


def sizes(bench: Bench, shrink: int) -> Table:
    rows = [["Mesh", "Unknowns", "Cycles", "Per cycle", "Operators + solve", "Bytes per unknown"]]
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
    for panel, dim, levels in ((axes[0], 2, range(9, 13 - 2 * shrink)), (axes[1], 3, range(6, 9 - shrink))):
        problems = {f"{2**level}^{dim}": bench.problem(dim, level) for level in levels}
        solver, options = ("pfmg", ("0.85", "0")) if dim == 2 else ("boomeramg", ("1", "3", "0.25"))
        peers = [bench.hypre(solver, problem, options, 2) for problem in list(problems.values())[:-1]]
        if dim == 2 and not shrink:
            problems["6144^2"] = bench.problem(2, 11) | {"Domain/Subdivisions": "3, 3"}
        ours = {name: bench.adafac(problem) for name, problem in problems.items()}
        for label, timings in (("adafac", list(ours.values())), (f"hypre {solver}", peers)):
            panel.loglog([t.unknowns for t in timings], [1e3 / t.work for t in timings], "o-", label=label)
        panel.set(title=f"Poisson in {dim}D, one core", xlabel="unknowns")
        panel.legend()

        ours[f"{2**levels[-1]}^{dim}, checkerboard"] = bench.adafac(bench.problem(dim, levels[-1], "checkerboard"))
        if dim == 2:
            ours[f"{3**(8 - 2 * shrink)}^2, k = 3"] = bench.adafac(
                bench.problem(2, 8 - 2 * shrink) | {"Mesh/Subdivision factor": 3}, slow=True)
        rows += [[name, f"{t.unknowns:,}", str(t.cycles), f"{t.solve / t.cycles:.1f}", f"{t.work:.0f}",
                  f"{t.bytes_per_unknown:.0f}"] for name, t in ours.items()]
    axes[0].set_ylabel("million unknowns solved per second")
    figure.savefig(bench.folder / "throughput.png", dpi=80)
    return rows


def main() -> None:
    parts = {part.__name__: part for part in (
        whole_process, generated_upscaled, generated_from_python, scan_sizes, adaptive_run, against_hypre,
        generated_fields, odd_sizes, against_baselines, assembled_program, matrix_free_program, gmsh_meshes,
        gmsh_sizes, gmsh_refined, time_steps, bandwidth, sizes, two_cores, communication, with_latency,
        stationary_with_latency, half_empty_scan, simulator_check, simulated_scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small meshes, one repeat: a test of the benchmark")
    parser.add_argument("--only", nargs="*", choices=list(parts), default=list(parts))
    parser.add_argument("--repeats", type=int, default=7, help="the most runs behind one median")
    parser.add_argument("--spe10", type=Path, help="also measure model 2 of SPE10, from its spe_perm.dat")
    parser.add_argument("--scan", type=Path, help="also measure a TIFF stack in which 0 marks the pores")
    parser.add_argument("--cluster", type=int, metavar="RANKS", help="also measure the scaling up to so many ranks")
    parser.add_argument("--output", type=Path, default=ROOT / "build" / "benchmark")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    bench = Bench(arguments.output.resolve(), 1 if arguments.quick else max(1, arguments.repeats))
    print("Times are seconds for whole runs and fields, milliseconds with latency, and else nanoseconds per unknown.")
    files = ((fields.read_spe10, arguments.spe10), (fields.read_scan, arguments.scan))
    own = [read(path) for read, path in files if path]
    chosen: dict[str, Callable[[Bench, int], Table]] = {name: parts[name] for name in arguments.only}
    if own:
        chosen["own_fields_upscaled"] = lambda bench, shrink: upscaling_runs(bench, shrink, own)
        chosen["own_fields"] = lambda bench, shrink: on_fields(bench, shrink, own)
        chosen["own_fields_from_python"] = lambda bench, shrink: from_python(bench, shrink, own)
    if arguments.cluster:
        chosen["measured_scaling"] = lambda bench, shrink: measured_scaling(bench, shrink, arguments.cluster)
    for name, part in chosen.items():
        table = markdown_table(part(bench, int(arguments.quick)))
        (arguments.output / f"{name}.md").write_text(table + "\n")
        print(f"\n{name}\n{table}", flush=True)


if __name__ == "__main__":
    main()
