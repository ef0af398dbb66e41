"""What the paper's experiments share: cached runs, their outcomes, and the files for figures and tables."""

import hashlib
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Callable, Iterable, TypeVar

import matplotlib.pyplot as plt

from runner import PROGRAM, ROOT, Run, Settings, markdown_table, run

Key = TypeVar("Key")
PAPERS_METHODS = ["additive", "adafac-pi", "adafac-jac"]
METHODS = [*PAPERS_METHODS, "adafac-sym"]
OPERATORS: dict[str, Settings] = {
    "linear": {"Solver/Transfer": "linear", "Solver/Coarse operators": "rediscretized"},
    "BoxMG": {"Solver/Transfer": "boxmg", "Solver/Coarse operators": "galerkin"},
}


class Study:
    def __init__(self, output: Path, quick: bool) -> None:
        self.output, self.quick = output, quick
        self.tables: list[str] = []
        self.adaptive: Settings = {"Mesh/Maximum level": 5 if quick else 8}

    def run(self, case: str, settings: Settings) -> Run:
        path = ROOT / "prm" / case
        inputs = (case, sorted(settings.items()), path.read_text(), PROGRAM.stat().st_mtime)
        directory = self.output / "runs" / hashlib.sha1(repr(inputs).encode()).hexdigest()[:12]
        if (directory / "summary.json").exists():
            return Run(0, "", directory, 0)
        result = run(path, settings, directory)
        if not (directory / "summary.json").exists():
            raise RuntimeError(f"{case} failed with {settings}:\n{result.log[-2000:]}")
        return result

    def run_all(self, case: str, keys: Iterable[Key], settings_of: Callable[[Key], Settings]) -> dict[Key, Run]:
        listed = list(keys)
        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
            return dict(zip(listed, pool.map(lambda key: self.run(case, settings_of(key)), listed)))

    def save(self, figure: Any, name: str) -> None:
        figure.savefig(self.output / f"{name}.png", dpi=80)
        plt.close(figure)

    def table(self, title: str, rows: list[list[str]]) -> None:
        self.tables.append(f"{title}\n\n{markdown_table(rows)}\n")
        print(self.tables[-1], flush=True)
        (self.output / "tables.md").write_text("\n".join(self.tables))


def grid(rows: int, columns: int, **options: object) -> Any:
    return plt.subplots(rows, columns, figsize=(3.1 * columns + 0.6, 2.9 * rows + 0.3), squeeze=False,
                        layout="constrained", **options)


def outcome(result: Run) -> str:
    """The cycles to converge; "div" if the residual blew up or ends above twice its least; else the last one."""
    summary = result.summary
    if summary["converged"]:
        return str(summary["cycles"])
    if summary["status"] == "diverged" or summary["residual"] > 2 * min(result.column("residual")):
        return "div"
    return f"({summary['residual']:.0e})".replace("e-0", "e-")


def material(model: str, exponent: int) -> Settings:
    return {"Coefficient/Model": model, "Coefficient/Contrast": 10**exponent}
