"""The tables of what a user waits for: default settings, from the start of the process to its end."""

import statistics
from pathlib import Path

import fields
import runner
from measure import HYPRE_SETTINGS, Bench, Table
from runner import ROOT, Run, Settings, listed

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


def upscaling_runs(bench: Bench, chosen: list[fields.Field]) -> Table:
    """One run each, from the file to the VTU output."""
    rows = [["Field", "Cycles", "Whole", *(name.capitalize() for name in PHASES), "Peak memory"]]
    for field in chosen:
        settings: Settings
        if field.file:
            case, settings = "scan.prm", {"Coefficient/File": field.file}
        else:
            written = field.problem(bench.folder)
            case, settings = "reservoir.prm", {"Domain/Cell size": listed(field.spacing), **{
                key: written[key] for key in ("Coefficient/File", "Coefficient/Cells")}}
        ours = run_plainly(bench, ROOT / "prm" / "cookbook" / case, {**settings, "Upscaling/Directions": field.axis})
        summary = ours.summary
        rows.append([field.name, str(summary["cycles"]), f"{ours.wall_seconds:.1f}",
                     *(f"{summary['seconds'][name]:.1f}" for name in PHASES),
                     f"{1e-9 * summary['peak_memory_bytes']:.2f} GB"])
    return rows
