"""The tables of meshes from Gmsh: a plate with holes and an insert, in triangles and in tetrahedra."""

import json
import statistics
import subprocess
import time
from pathlib import Path

import runner
from measure import TOOLS, Bench, Table
from runner import ROOT
from whole import run_plainly, spread


def plate(bench: Bench, dim: int, n_elements: int, split: bool = False) -> Path:
    """It has roughly so many elements."""
    path = bench.folder / f"plate-{dim}-{n_elements}{'-split' * split}.msh"
    if not path.exists():
        numbers = {"solid": dim - 2, "h": ((4.436, 1.76)[dim - 2] / n_elements) ** (1 / dim), "split": int(split)}
        options = [word for name, value in numbers.items() for word in ("-setnumber", name, str(value))]
        subprocess.run(["gmsh", f"-{dim}", *options, ROOT / "benchmarks" / "plate.geo", "-o", path], check=True,
                       capture_output=True)
    return path


def heated(bench: Bench, dim: int, n_elements: int, level: int = 0) -> dict[str, object]:
    return {"Dimension": dim, "Domain/Shape": "file", "Domain/File": plate(bench, dim, n_elements),
            "Coefficient/Model": "materials", "Coefficient/Materials": "plate: 1; insert: 100",
            "Boundary conditions/Dirichlet": "hot: 1; cold: 0", **runner.level(level)}


def defaults(bench: Bench) -> Path:
    path = bench.folder / "defaults.prm"
    path.write_text("")
    return path


def gmsh_meshes(bench: Bench, shrink: int) -> Table:
    """Whole processes in turns. The peer gets the mesh already split."""
    rows = [["Mesh", "Cells", "adafac", "Peer", "Ratio (range)", "adafac's memory", "Peer's memory", "Ratio"]]
    for dim, n_elements in ((2, 100000 >> 6 * shrink), (3, 110000 >> 6 * shrink)):
        command = [TOOLS / "mesh_peer", str(dim), plate(bench, dim, n_elements, True), bench.folder / "peer.vtu"]
        turns = []
        for _ in range(min(3, bench.repeats)):
            ours = run_plainly(bench, defaults(bench), heated(bench, dim, n_elements))
            start = time.perf_counter()
            peer = json.loads(subprocess.check_output([str(word) for word in command], env=runner.ENVIRONMENT))
            turns.append((ours.wall_seconds, time.perf_counter() - start))
        if f"split into {peer['cells']} " not in ours.log:
            raise RuntimeError("the programs have different meshes")
        memory = ours.summary["peak_memory_bytes"], peer["peak_memory_bytes"]
        rows.append([f"{peer['cells'] // (dim + 1):,} {('triangles', 'tetrahedra')[dim - 2]}", f"{peer['cells']:,}",
                     *(f"{statistics.median(times):.1f} s" for times in zip(*turns)),
                     spread([theirs / own for own, theirs in turns]), *(f"{1e-9 * size:.2f} GB" for size in memory),
                     f"{memory[1] / memory[0]:.2f}"])
    return rows


def gmsh_sizes(bench: Bench, shrink: int) -> Table:
    """One whole process each."""
    rows = [["Elements", "Unknowns", "One rank", "Memory", "Two ranks", "Memory of both"]]
    for dim in (2, 3):
        for n_elements in (1000,) if shrink else (10**4, 10**5, 10**6):
            runs = [runner.run(defaults(bench), heated(bench, dim, n_elements), bench.folder / f"ranks-{ranks}", ranks)
                    for ranks in (1, 2)]
            rows.append([f"{n_elements:,} {('triangles', 'tetrahedra')[dim - 2]}", f"{runs[0].summary['unknowns']:,}"])
            for run in runs:
                rows[-1] += ([f"{run.wall_seconds:.1f} s", f"{1e-9 * run.summary['peak_memory_bytes']:.2f} GB"]
                             if run.status == 0 else [f"status {run.status}", ""])
    return rows


def gmsh_refined(bench: Bench, shrink: int) -> Table:
    rows = [["Elements", "Level", "Unknowns", "adafac: operators + solve", "Cycles", "cg-amg: operators + solve",
             "Iterations", "Ratio"]]
    for dim, n_elements, level in ((2, 100000, 1), (2, 30000, 2), (3, 30000, 1), (3, 5000, 2)):
        problem = heated(bench, dim, max(300, n_elements >> 8 * shrink), level)
        ours, peer = (bench.adafac(problem | {"Solver/Method": method}, slow=True) for method in ("auto", "cg-amg"))
        rows.append([f"{n_elements:,} {('triangles', 'tetrahedra')[dim - 2]}", str(level), f"{ours.unknowns:,}",
                     f"{ours.operators:.0f} + {ours.solve:.0f}", str(ours.cycles),
                     f"{peer.operators:.0f} + {peer.solve:.0f}", str(peer.cycles), f"{peer.work / ours.work:.1f}"])
    return rows
