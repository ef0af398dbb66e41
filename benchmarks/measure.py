"""Timed runs of adafac and its peers on the benchmark's problems."""

import json
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Sequence

import numpy as np

import runner
from runner import PROGRAM, ROOT, Settings

CASE = ROOT / "benchmarks" / "case.prm"
TOOLS = PROGRAM.parent / "benchmarks"

# The candidates for hypre's best settings: (Jacobi weight, skip relaxation), and (aggressive levels, smoother,
# strength threshold).
HYPRE_SETTINGS: dict[str, list[tuple[str, ...]]] = {
    "pfmg": [("0.85", "0"), ("0.85", "1"), ("1.0", "0"), ("1.0", "1")],
    "boomeramg": [("1", "3", "0.25"), ("2", "3", "0.25"), ("1", "18", "0.25")],
}
FIELD_SETTINGS = [(levels, "3", threshold) for levels in "012" for threshold in ("0.25", "0.5", "0.7", "0.85")]
TWO_POINT_SETTINGS = [(levels, "3", threshold) for levels in "12" for threshold in ("0.25", "0.5")]
Options = tuple[str, ...]
Table = list[list[str]]


@dataclass
class Timing:
    """Medians, in nanoseconds per unknown."""

    unknowns: int
    cycles: int
    mesh: float
    operators: float
    solve: float
    process: float
    bytes_per_unknown: float
    energy: float
    work_range: tuple[float, float]

    @property
    def work(self) -> float:
        return self.operators + self.solve

    @property
    def seconds(self) -> float:
        return 1e-9 * self.unknowns * (self.mesh + self.work)


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder, self.repeats = folder, repeats

    def problem(self, dim: int, level: int, field: str = "constant") -> dict[str, object]:
        settings: dict[str, object] = {"Dimension": dim, **runner.level(level)}
        if field != "log-normal":
            return settings | {"Coefficient/Model": field, "Coefficient/Contrast": 1e3}
        path = self.folder / f"log-normal-{dim}-{level}.txt"
        if not path.exists():
            np.random.default_rng(1).lognormal(size=2**(dim * level)).tofile(path, "\n", "%.5g")
        return settings | {"Coefficient/Model": "grid file", "Coefficient/File": path,
                           "Coefficient/Cells": ", ".join([str(2**level)] * dim)}

    def median(self, once: Callable[[], dict[str, Any]], repeats: int, warm_up: bool) -> Timing:
        """A virtual machine's first touch of a page can cost more than the solve, hence the untimed first run."""
        results = []
        for _ in range(repeats + warm_up):
            start = time.perf_counter()
            results.append(once())
            results[-1]["seconds"]["process"] = time.perf_counter() - start
        last = results[-1]
        times = [1e9 * statistics.median(result["seconds"].get(part, 0) for result in results[warm_up:])
                 / last["unknowns"] for part in ("mesh", "operators", "solve", "process")]
        works = [1e9 * (result["seconds"]["operators"] + result["seconds"]["solve"]) / last["unknowns"]
                 for result in results[warm_up:]]
        return Timing(last["unknowns"], last["cycles"], times[0], times[1], times[2], times[3],
                      last.get("peak_memory_bytes", 0) / last["unknowns"], last["energy"], (min(works), max(works)))

    def adafac(self, settings: Settings, ranks: int = 1, slow: bool = False, name: str = "run") -> Timing:
        def once() -> dict[str, Any]:
            summary = runner.run(CASE, settings, self.folder / name, ranks).summary
            if not summary["converged"] or summary["fallback"]:
                raise RuntimeError(f"no plain convergence with {settings}")
            return summary

        return self.median(once, min(3, self.repeats) if slow else self.repeats, warm_up=not slow)

    def hypre(self, solver: str, settings: Settings, options: Options, repeats: int) -> Timing:
        def once() -> dict[str, Any]:
            words = [str(TOOLS / "hypre_peer"), str(CASE), solver, *options]
            result = json.loads(subprocess.check_output(words + [f"{key}={value}" for key, value in settings.items()],
                                                        env=runner.ENVIRONMENT))
            if not result["residual"] < (1.1e-5 if "Upscaling/Directions" in settings else 1.1e-8):
                raise RuntimeError(f"hypre did not converge with {words}")
            return dict(result)

        return self.median(once, repeats, warm_up=repeats > 1)

    def best_options(self, solver: str, problem: Settings, candidates: Sequence[Options]) -> Options:
        return min(candidates, key=lambda options: self.hypre(solver, problem, options, 1).work)

    def best_hypre(self, solver: str, settings: Settings, smaller: Settings) -> tuple[Timing, Options]:
        """Picks the settings on a smaller mesh of the same problem."""
        best = self.best_options(solver, smaller, HYPRE_SETTINGS[solver])
        return self.hypre(solver, settings, best, min(3, self.repeats)), best

    def triad(self) -> float:
        return float(subprocess.check_output([TOOLS / "triad"]))
