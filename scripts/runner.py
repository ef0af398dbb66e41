"""Runs the adafac program and reads its output files. The program is $ADAFAC, or build/adafac."""

import csv
import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Mapping

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = Path(os.environ.get("ADAFAC", ROOT / "build" / "adafac"))

# Open MPI refuses root and more ranks than cores unless told otherwise. Its version 5 reads PRTE_ where 4 reads OMPI_.
ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    **os.environ,
}

Settings = Mapping[str, object]


@dataclass
class Run:
    status: int
    log: str
    directory: Path
    wall_seconds: float

    @property
    def summary(self) -> dict[str, Any]:
        if self.status not in (0, 2):
            raise RuntimeError(f"adafac ended with status {self.status}:\n{self.log[-2000:]}")
        return dict(json.loads((self.directory / "summary.json").read_text()))

    def column(self, name: str, file: str = "history.csv") -> list[float]:
        with open(self.directory / file, newline="") as table:
            return [float(row[name]) for row in csv.DictReader(table)]


def level(number: int) -> dict[str, object]:
    return {"Mesh/Initial level": number, "Mesh/Maximum level": number}


def listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))


def command(case: Path, settings: Settings, directory: Path, ranks: int = 1) -> list[str]:
    words = [os.environ.get("MPIEXEC", "mpiexec"), "-n", str(ranks)] if ranks > 1 else []
    words += [str(PROGRAM), str(case)]
    for key, value in [("Output/Directory", directory), *settings.items()]:
        words += ["--set", f"{key}={value}"]
    return words


def run(case: Path, settings: Settings, directory: Path, ranks: int = 1, timeout: float = 3600) -> Run:
    start = time.perf_counter()
    done = subprocess.run(command(case, settings, directory, ranks), env=ENVIRONMENT, timeout=timeout, text=True,
                          errors="replace", stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return Run(done.returncode, done.stdout, directory, time.perf_counter() - start)


def markdown_table(rows: list[list[str]]) -> str:
    """The first row is the header."""
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])
