"""Runs the experiments of Murray and Weinzierl, and the study of adaptive rates, and draws their figures.

The figures and tables.md go to build/results, or to --output. Runs that are already there are not repeated.
"""

import argparse
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import meshio
import numpy as np
from matplotlib.collections import PolyCollection

from readings import adaptive_readings, growth_readings, probe_readings, probes_beside_jump, true_probes
from runner import ROOT, Run, Settings, level
from study import METHODS, OPERATORS, Study, grid, material, outcome

COLOURS = dict(zip(METHODS, ["tab:red", "tab:green", "tab:blue", "tab:orange"]))


def regular_poisson(study: Study) -> None:
    methods = ["exponential", *METHODS]
    levels = {3: [3, 4, 5, 6], 2: [4, 6, 8]} if study.quick else {3: [3, 4, 5, 6, 7, 8], 2: [4, 6, 8, 10]}
    keys = [(k, n, method) for k in levels for n in levels[k] for method in methods]
    runs = study.run_all("paper/regular.prm", keys, lambda key: {
        "Mesh/Subdivision factor": key[0], **level(key[1]), "Solver/Method": key[2]})

    figure, axes = grid(2, len(methods), sharey=True)
    for (k, n, method), result in runs.items():
        panel = axes[3 - k][methods.index(method)]
        panel.semilogy(result.column("residual"), label=f"level {n}")
        panel.set(title=f"{method}, k = {k}", xlabel="cycle", ylim=(1e-8, 1e2))
    for row in axes:
        row[0].set_ylabel("residual")
        row[-1].legend()
    study.save(figure, "regular-poisson")
    study.table("Poisson on regular grids: cycles to 1e-8", [["k", "Level", "Unknowns", *methods]] + [
        [str(k), str(n), f"{runs[k, n, 'additive'].summary['unknowns']:,}", *(outcome(runs[k, n, m]) for m in methods)]
        for k in levels for n in levels[k]])


def adaptive_poisson(study: Study) -> None:
    finest = 5 if study.quick else 8
    runs = study.run_all("paper/adaptive.prm", METHODS, lambda method: {**study.adaptive, "Solver/Method": method})
    runs["regular grid, adafac-jac"] = study.run("paper/regular.prm", {
        "Mesh/Subdivision factor": 3, **level(finest), "Solver/Method": "adafac-jac"})

    # Halving reaches about the same cells with five more levels.
    runs["additive, k = 2"] = study.run("paper/adaptive.prm", {
        "Mesh/Subdivision factor": 2, "Mesh/Initial level": 3, "Mesh/Maximum level": finest + 5, "Mesh/Patch size": 2,
        "Adaptivity/Maximum steps": "auto", "Solver/Method": "additive"})

    figure, panel = plt.subplots(figsize=(7, 3.6), layout="constrained")
    for name, result in runs.items():
        panel.loglog(result.column("updates")[1:], result.column("residual")[1:], label=name,
                     color=COLOURS.get(name, "k" if name.startswith("regular") else "tab:grey"))
    panel.set(xlabel="vertex updates on all levels", ylabel="residual", ylim=(1e-9, 1e1))
    panel.legend()
    study.save(figure, "adaptive-poisson")

    regular = runs["regular grid, adafac-jac"].column("updates")[-1]
    rows = [["Run", "Cycles", "Unknowns", "Updates", "Saving"]]
    for name, result in runs.items():
        summary, updates = result.summary, result.column("updates")[-1]
        rows.append([name, outcome(result), f"{summary['unknowns']:,}", f"{updates:.2g}",
                     f"{regular / updates:.0f}" if summary["converged"] else ""])
    study.table(f"Adaptive Poisson down to level {finest}", rows)


def probe_at_jump(study: Study) -> None:
    finest = 4 if study.quick else 6
    common = probes_beside_jump(finest)
    true_value = true_probes(study, common)[0]
    keys = [(name, method, n) for name in OPERATORS for method in METHODS for n in range(finest)]
    runs = study.run_all("paper/probe.prm", keys, lambda key: {
        **common, **OPERATORS[key[0]], "Solver/Method": key[1], "Solver/Coarsest level": finest - key[2],
        "Solver/Tolerance": 0, "Solver/Maximum cycles": 80})

    figure, axes = grid(2, len(METHODS), sharex=True, sharey=True)
    values = {key: np.array(result.column("probe_1", "probes.csv")) / true_value for key, result in runs.items()}
    for (name, method, n), ratio in values.items():
        panel = axes[list(OPERATORS).index(name)][METHODS.index(method)]
        panel.plot(ratio, label=str(n), linewidth=1)
        panel.set(title=f"{method}, {name}", ylim=(-0.1, 1.7))
    axes[1][2].legend(fontsize="small", ncol=3, loc="upper center", title="correction levels")
    figure.supxlabel("cycle")
    figure.supylabel("probe over its true value")
    study.save(figure, "probe")


def materials(study: Study) -> None:
    exponents = [1, 3, 5] if study.quick else [1, 2, 3, 4, 5]
    variants = [(method, name) for name in OPERATORS for method in METHODS]
    meshes: dict[str, Settings] = {"adaptive": study.adaptive, "regular": level(4 if study.quick else 6)}
    for mesh, mesh_settings in meshes.items():
        rows = [["Coefficient", "Contrast", *(f"{method}, {name}" for method, name in variants)]]
        for model in ("jump", "needle", "checkerboard"):
            runs = study.run_all(f"paper/{mesh}.prm", [(e, *v) for e in exponents for v in variants], lambda key: {
                **mesh_settings, **material(model, key[0]), "Solver/Method": key[1], **OPERATORS[key[2]]})
            rows += [[model, f"1e{e}", *(outcome(runs[(e, *v)]) for v in variants)] for e in exponents]
            draw_histories(study, f"{mesh}-{model}", runs, exponents, "updates" if mesh == "adaptive" else "cycle")
        study.table(f"Cycles to 1e-8 on {mesh} meshes", rows)


def draw_histories(study: Study, name: str, runs: dict[Any, Run], exponents: list[int], abscissa: str) -> None:
    figure, axes = grid(2, len(exponents), sharex=True, sharey=True)
    for (exponent, method, operators), result in runs.items():
        for row, column in enumerate(("residual", "residual_max")):
            panel = axes[row][exponents.index(exponent)]
            panel.semilogy(result.column(abscissa)[1:], result.column(column)[1:], color=COLOURS[method], linewidth=1,
                           linestyle="-" if operators == "BoxMG" else "--", label=f"{method}, {operators}")
            panel.set(ylim=(1e-9, 1e3), xscale="log" if abscissa == "updates" else "linear")
        axes[0][exponents.index(exponent)].set_title(f"contrast 1e{exponent}")
    axes[0][0].set_ylabel("residual, paper's norm")
    axes[1][0].set_ylabel("residual, maximum norm")
    axes[1][0].legend(fontsize="x-small", ncol=2, loc="upper center", columnspacing=0.8)
    figure.supxlabel("vertex updates on all levels" if abscissa == "updates" else "cycle")
    figure.suptitle(name.replace("-", " mesh, "))
    study.save(figure, name)


def mesh_pictures(study: Study) -> None:
    runs = study.run_all("paper/adaptive.prm", ["constant", "jump", "needle", "checkerboard"], lambda model: {
        **study.adaptive, **material(model, 3), "Output/Format": "vtu"})
    figure, axes = grid(1, 4)
    for panel, (model, result) in zip(axes[0], runs.items()):
        mesh = meshio.read(next(result.directory.glob("*.vtu")))
        high = mesh.cell_data["coefficient"][0].ravel() == 1
        panel.add_collection(PolyCollection(mesh.points[mesh.cells[0].data][:, :, :2], edgecolors="k", linewidths=0.2,
                                            facecolors=np.where(high, "lightblue", "white")))
        panel.set(title=f"{model}: {result.summary['unknowns']:,} unknowns", aspect="equal", xticks=[], yticks=[])
    study.save(figure, "meshes")


def adaptive_rates(study: Study) -> None:
    problems = {"l-shape": 2, "kellogg": 2, "fichera": 3}
    runs = {name: study.run_all(f"{name}.prm", ["adaptive", "uniform"], lambda kind: {
        "Output/Format": "none", "Adaptivity/Maximum unknowns": 60000 if study.quick else 2000000,
        "Solver/Verify": "false", "Mesh/Refine where": "1" if kind == "uniform" else ""}) for name in problems}

    figure, axes = grid(1, 3)
    rows = [["Problem", "Optimal", "Adaptive", "Uniform"]]
    for panel, (name, dim) in zip(axes[0], problems.items()):
        rows.append([name, f"{1 / dim:.2f}"])
        for kind, result in runs[name].items():
            unknowns, estimates = np.array([(m["unknowns"], m["estimate"]) for m in result.summary["meshes"]]).T
            panel.loglog(unknowns, estimates, ".-", label=kind)

            # Once a singularity has reached the last level, its share of the error stops falling.
            levels = np.array([mesh["finest_level"] for mesh in result.summary["meshes"]])
            growing = np.arange(len(levels)) <= (levels.argmax() if levels.max() == 31 else len(levels))
            late = growing & (unknowns > unknowns[growing][-1] / 30)
            rows[-1].append(f"{-np.polyfit(np.log(unknowns[late]), np.log(estimates[late]), 1)[0]:.2f}")
            if kind == "adaptive":
                panel.loglog(unknowns, 0.6 * estimates[-1] * (unknowns / unknowns[-1])**(-1 / dim), "k:",
                             label=f"N^(-1/{dim})")
        panel.set(title=name, xlabel="unknowns N")
        panel.legend()
    axes[0][0].set_ylabel("error estimate")
    study.save(figure, "rates")

    # The energy of the L-shape is known, and what a mesh lacks of it is the square of the true error.
    rows.append(["l-shape, true error", "0.50"])
    for result in runs["l-shape"].values():
        unknowns, lack = np.array([(m["unknowns"], 0.2140758036 - m["energy"]) for m in result.summary["meshes"]]).T
        late = unknowns > unknowns[-1] / 30
        rows[-1].append(f"{-np.polyfit(np.log(unknowns[late]), np.log(lack[late]) / 2, 1)[0]:.2f}")
    study.table("The rate s in error ~ N^-s", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="coarser meshes and fewer contrasts: a few minutes")
    parser.add_argument("--output", type=Path, default=ROOT / "build" / "results")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    study = Study(arguments.output, arguments.quick)
    for experiment in (regular_poisson, adaptive_poisson, probe_at_jump, probe_readings, materials, adaptive_readings,
                       growth_readings, mesh_pictures, adaptive_rates):
        experiment(study)
    print(f"The figures are in {study.output}")


if __name__ == "__main__":
    main()
