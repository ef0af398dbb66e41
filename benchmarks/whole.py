"""The tables of what a user waits for: default settings, from the start of the process to its end."""

import math
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import fields
import runner
from measure import HYPRE_SETTINGS, TWO_POINT_SETTINGS, Bench, Table
from runner import PROGRAM, ROOT, Run, Settings, listed

DISC = {"Coefficient/Model": "expression", "Boundary conditions/Dirichlet": "xmin: 1; xmax: 0",
        "Coefficient/Expression": "if((x - 0.5)^2 + (y - 0.5)^2 < 0.04, 1e-5, 1)"}
PHASES = ("input", "mesh", "operators", "solve", "verify", "output")


def run_plainly(bench: Bench, case: Path, settings: Settings) -> Run:
    result = runner.run(case, settings, bench.folder / "whole")
    if not result.summary["converged"] or result.summary["fallback"]:
        raise RuntimeError(f"no plain convergence with {settings}")
    return result


def spread(ratios: list[float]) -> str:
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def medians(runs: list[dict[str, float]], names: tuple[str, ...]) -> list[str]:
    return [f"{statistics.median(run[name] for run in runs):.2f}" for name in names]


def whole_process(bench: Bench, shrink: int) -> Table:
    """Seconds. adafac and hypre take turns."""
    empty = bench.folder / "defaults.prm"
    empty.write_text("")
    heated = {"Boundary conditions/Dirichlet": "all: 0; ymin: 1"}
    columns = ("start and end", *PHASES[1:], "whole", "hypre")
    rows = [["Problem", *(name.capitalize() for name in columns[:-1]), "hypre", "Ratio (range)"]]
    for dim, level, name, settings in ((2, 11 - 2 * shrink, "checkerboard", heated), (2, 11 - 2 * shrink, "disc", DISC),
                                       (3, 7 - shrink, "checkerboard", heated)):
        problem, smaller = (bench.problem(dim, n, "checkerboard") | settings for n in (level, level - 1))
        solver = "pfmg" if dim == 2 else "boomeramg"
        options = bench.best_options(solver, smaller, HYPRE_SETTINGS[solver])
        run_plainly(bench, empty, problem)
        turns = []
        for _ in range(min(5, bench.repeats)):
            ours = run_plainly(bench, empty, problem)
            seconds = ours.summary["seconds"]
            turns.append({**seconds, "whole": ours.wall_seconds, "start and end": ours.wall_seconds - seconds["total"],
                          "hypre": bench.hypre(solver, problem, options, 1).seconds})
        rows.append([f"{2**level}^{dim}, {name}", *medians(turns, columns),
                     spread([turn["hypre"] / turn["whole"] for turn in turns])])
    return rows


def adaptive_run(bench: Bench, shrink: int) -> Table:
    """Seconds for all meshes of the L-shape, against PFMG on one regular mesh with as many unknowns as the last."""
    regular = bench.problem(2, 10 - 2 * shrink)
    options = bench.best_options("pfmg", regular, HYPRE_SETTINGS["pfmg"])
    columns = ("mesh", "operators", "solve", "all", "pfmg")
    rows = [["Patch size", "Meshes", "Unknowns", "Estimate", "Remeshing", "Operators", "Solve", "Together", "PFMG",
             "Ratio (range)"]]
    for size in ("auto", 4, 8, 32):
        settings = {"Mesh/Initial level": "auto", "Mesh/Patch size": size, "Output/Format": "none",
                    "Adaptivity/Maximum unknowns": 10**6 >> 4 * shrink}
        turns = []
        for _ in range(min(5, bench.repeats)):
            summary = run_plainly(bench, ROOT / "prm" / "l-shape.prm", settings).summary
            turns.append({**summary["seconds"], "all": sum(summary["seconds"][name] for name in columns[:3]),
                          "pfmg": bench.hypre("pfmg", regular, options, 1).seconds})
        rows.append([str(size), str(len(summary["meshes"])), f"{summary['unknowns']:,}",
                     f"{summary['meshes'][-1]['estimate']:.2e}", *medians(turns, columns),
                     spread([turn["pfmg"] / turn["all"] for turn in turns])])
    return rows


def upscale(bench: Bench, settings: Settings, schemes: str) -> Run:
    empty = bench.folder / "defaults.prm"
    empty.write_text("")
    return run_plainly(bench, empty, {**settings, "Upscaling/Schemes": schemes})


def bytes_of_libraries(bench: Bench) -> float:
    tiny = upscale(bench, {"Mesh/Initial level": 1, "Upscaling/Directions": "x"}, "q1")
    return float(tiny.summary["peak_memory_bytes"])


def upscaling_runs(bench: Bench, shrink: int, chosen: list[fields.Field]) -> Table:
    """From the file to the VTU output, in turns with BoomerAMG's set-up and solve of the two-point system alone."""
    rows = [["Field", "Schemes", "Cycles", "Whole", *(name.capitalize() for name in PHASES), "Bytes per cell",
             "BoomerAMG", "Ratio (range)"]]
    libraries = bytes_of_libraries(bench)
    for field in chosen:
        field = field.halved().halved() if shrink else field
        along = {"Upscaling/Directions": field.axis}
        options = bench.best_options("boomeramg", field.halved().problem(bench.folder) | along, TWO_POINT_SETTINGS)
        settings, for_peer = field.upscaling(bench.folder), field.problem(bench.folder) | along
        axis = "xyz".index(field.axis)
        length = field.arrays[0].shape[2 - axis] * field.spacing[axis]
        volume = field.arrays[0].size * math.prod(field.spacing)
        turns: dict[str, list[dict[str, float]]] = {"two-point": [], "q1, two-point": []}
        for _ in range(min(3, bench.repeats)):
            peer = bench.hypre("boomeramg", for_peer, options, 1)
            for schemes, own in turns.items():
                ours = upscale(bench, settings, schemes)
                summary = ours.summary
                if abs(summary["effective"]["two-point"][axis][axis] * volume / length**2 / peer.energy - 1) > 1e-5:
                    raise RuntimeError(f"the solvers disagree on {field.name}")
                own.append({**summary["seconds"], "whole": ours.wall_seconds, "peer": peer.seconds,
                            "cycles": summary["cycles"],
                            "bytes": (summary["peak_memory_bytes"] - libraries) / field.arrays[0].size})
        rows += [[field.name, schemes, f"{own[0]['cycles']}", *medians(own, ("whole", *PHASES)),
                  f"{own[0]['bytes']:.0f}", f"{medians(own, ('peer',))[0]} ({listed(options)})",
                  spread([turn["peer"] / turn["whole"] for turn in own])] for schemes, own in turns.items()]
    return rows


def generated_upscaled(bench: Bench, shrink: int) -> Table:
    return upscaling_runs(bench, shrink, [fields.generated_reservoir(), fields.generated_scan()])


def from_python(bench: Bench, shrink: int, chosen: list[fields.Field]) -> Table:
    """Whole processes in turns, which both read a scan from a .npy file and write no solution."""
    rows = [["Scan", "The program", "Python", "Ratio (range)", "The program's memory", "Python's", "The array"]]
    path = bench.folder / "labels.npy"
    script = ("import sys, adafac, numpy\n"
              "result = adafac.upscale(numpy.load(sys.argv[1]), {0: 1, 1: 0}, directions='z')\n"
              "print(result.effective['q1'][2, 2], result.summary['peak_memory_bytes'])")
    environment = runner.ENVIRONMENT | {"PYTHONPATH": str(PROGRAM.parent / "python")}
    for field in (field for field in chosen if len(field.arrays) == 1):
        np.save(path, ((field.halved().halved() if shrink else field).arrays[0] == 0).astype(np.uint8))
        settings = {"Dimension": 3, "Domain/Shape": "grid", "Coefficient/File": path, "Output/Format": "none",
                    "Coefficient/Materials": "0: 1; 1: 0", "Upscaling/Directions": "z"}
        turns = []
        for _ in range(min(3, bench.repeats)):
            program = upscale(bench, settings, "q1, two-point")
            start = time.perf_counter()
            value, peak = map(float, subprocess.check_output([sys.executable, "-c", script, path],
                                                             env=environment).split())
            turns.append({"program": program.wall_seconds, "python": time.perf_counter() - start})
        if value != program.summary["effective"]["q1"][2][2]:
            raise RuntimeError(f"Python and the program disagree on {field.name}")
        rows.append([field.name, *medians(turns, ("program", "python")),
                     spread([turn["program"] / turn["python"] for turn in turns]),
                     *(f"{size / 1e6:.0f} MB" for size in (program.summary["peak_memory_bytes"], peak,
                                                           path.stat().st_size))])
    return rows


def generated_from_python(bench: Bench, shrink: int) -> Table:
    return from_python(bench, shrink, [fields.generated_scan(256 >> shrink)])


def scan_sizes(bench: Bench, shrink: int) -> Table:
    """One run each, with both bounds and the VTU output."""
    rows = [["Voxels", "Cycles", "Whole", "Nanoseconds per voxel", "Peak memory", "Bytes per voxel"]]
    libraries = bytes_of_libraries(bench)
    for edge in (n >> 3 * shrink for n in (128, 256, 512)):
        ours = upscale(bench, fields.generated_scan(edge).upscaling(bench.folder), "q1, two-point")
        peak = ours.summary["peak_memory_bytes"]
        rows.append([f"{edge}^3", str(ours.summary["cycles"]), f"{ours.wall_seconds:.1f}",
                     f"{1e9 * ours.wall_seconds / edge**3:.0f}", f"{1e-9 * peak:.2f} GB",
                     f"{(peak - libraries) / edge**3:.0f}"])
    return rows
