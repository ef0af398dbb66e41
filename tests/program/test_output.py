"""The command line and the output files, also when things go wrong."""

import binascii
import resource
import signal
import subprocess
import xml.etree.ElementTree as xml
from concurrent.futures import ThreadPoolExecutor

import meshio
import numpy as np
import pytest

import runner
from runner import PROGRAM, ROOT, level

JUMP = {"Coefficient/Model": "jump", "Coefficient/Contrast": 3, "Boundary conditions/Dirichlet": "xmin: 1; xmax: 0"}
ENDLESS = {**JUMP, **level(8), "Solver/Krylov": "none", "Solver/Coarsest level": 8, "Solver/Coarse solver": "jacobi",
           "Solver/Maximum cycles": 10**9, "Solver/Damping": 0.01}


def output_of(*arguments):
    return subprocess.run([PROGRAM, *arguments], check=True, capture_output=True, text=True).stdout


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def start_endless_run(adafac, directory):
    process = subprocess.Popen(runner.command(adafac.empty, ENDLESS, directory), text=True, stdout=subprocess.PIPE,
                               stderr=subprocess.STDOUT)
    assert any(line.split()[:1] == ["3"] for line in iter(process.stdout.readline, ""))
    return process


def test_help_and_version():
    assert "--set" in output_of("--help") and output_of("--version").startswith("adafac 1.")


def test_the_printed_parameters_are_a_valid_file(adafac, tmp_path):
    (tmp_path / "all.prm").write_text(output_of("--print-parameters"))
    assert adafac.solve(JUMP, case=tmp_path / "all.prm")["unknowns"] == 31 * 33


def test_lone_runs_do_not_disturb_each_other():
    # Open MPI 4 would give them one session directory, which each removes as it ends.
    with ThreadPoolExecutor(6) as pool:
        assert len(set(pool.map(output_of, ["--version"] * 24))) == 1


def test_the_manual_matches_the_program():
    assert (ROOT / "doc" / "parameters.md").read_text() == output_of("--print-parameters=markdown")


@pytest.mark.parametrize("dim, ranks", [(2, 1), (3, 3)])
def test_vtu_files_hold_every_cell_once_with_exact_fields(adafac, dim, ranks):
    result = adafac.run({**JUMP, **level(4), "Dimension": dim, "Output/Format": "vtu", "Solver/Tolerance": 1e-12},
                        ranks)
    record = xml.parse(result.directory / xml.parse(result.directory / "solution.pvd").find(".//DataSet").get("file"))
    pieces = [meshio.read(result.directory / piece.get("Source")) for piece in record.findall(".//Piece")]
    centres = set()
    for rank, piece in enumerate(pieces):
        x, corners = piece.points[:, 0], piece.points[piece.cells[0].data]
        centres |= set(map(tuple, corners.mean(1)))
        assert np.allclose(corners[:, :4, :2] - corners[:, :1, :2], np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) / 16)
        assert np.allclose(piece.point_data["solution"].ravel(), np.minimum(1 - x / 2, 1.5 * (1 - x)))
        assert np.allclose(piece.cell_data["coefficient"][0].ravel(), np.where(corners.mean(1)[:, 0] < 0.5, 1, 1 / 3))
        assert np.allclose(piece.cell_data["flux"][0], [0.5, 0, 0])
        assert (piece.cell_data["rank"][0] == rank).all() and (piece.cell_data["level"][0] == 4).all()
    assert len(pieces) == ranks and len(centres) == sum(len(piece.cells[0]) for piece in pieces) == 16**dim


@pytest.mark.parametrize("cells", [(1, 1), (2, 1), (3, 1), (4, 4), (2, 2, 2)])
def test_meshio_reads_any_count_with_any_python(adafac, monkeypatch, cells):
    # Older Pythons stop at the first padding. Recent ones go on, and then need whole groups of four letters.
    def decode(text):
        assert len(text.rstrip("=").replace("=", "")) % 4 == len(text.rstrip("=")) % 4
        return binascii.a2b_base64(text)

    monkeypatch.setattr("base64.b64decode", decode)
    result = adafac.run(adafac.grid(np.ones(cells), [1] * len(cells)) | {"Output/Format": "vtu"})
    mesh = meshio.read(result.directory / "solution-0000.0000.vtu")
    assert mesh.point_data["solution"].ravel() == pytest.approx(1 - mesh.points[:, 0] / cells[0])
    assert set(mesh.cell_data) == {"coefficient", "flux", "level", "rank"} and not mesh.field_data


def test_arrays_of_many_blocks_are_whole_on_any_threads(adafac):
    # The solution's digits are stored as they are, and the mesh is deflated.
    eps = np.random.default_rng(1).lognormal(size=700)
    settings = {**adafac.grid(np.tile(eps[:, None], 500), (1, 1)), "Output/Format": "vtu", "Solver/Tolerance": 1e-12}
    exact = 1 - np.cumsum([0, *1 / eps]) / (1 / eps).sum()
    for threads in (1, 3):
        path = adafac.run({**settings, "Solver/Threads": threads}).directory / "solution-0000.0000.vtu"
        mesh = meshio.read(path)
        first_corners = np.rint(mesh.points[mesh.cells[0].data[:, 0], :2]).astype(int)
        assert len(np.unique(first_corners @ [500, 1])) == len(first_corners) == 700 * 500
        assert np.allclose(mesh.point_data["solution"].ravel(), exact[np.rint(mesh.points[:, 0]).astype(int)])
        assert np.allclose(mesh.cell_data["coefficient"][0].ravel(), eps[first_corners[:, 0]])
        assert path.stat().st_size < 50 * len(first_corners)


def test_the_history_has_a_row_per_cycle(adafac):
    result = adafac.run({**JUMP, **level(3), "Output/Probes": "0.5, 0.5", "Output/Probe history": "true",
                         "Solver/Method": "adafac-jac"})
    summary = result.summary
    assert result.column("residual")[0] == 1 and result.column("residual")[-1] == summary["residual"]
    assert result.column("updates") == [n * (7 * 9 + 3 * 5 + 1 * 3) for n in range(summary["cycles"] + 1)]
    assert result.column("probe_1", "probes.csv")[::summary["cycles"]] == [0, summary["probes"][0]]


def test_saved_parameters_repeat_the_run_from_an_awkward_path(adafac, tmp_path):
    directory = tmp_path / 'a "b" <c> & #d'
    first = adafac.run({**JUMP, **adafac.field(np.arange(1, 7).reshape(2, 3))}, directory=directory).column("residual")
    (directory / "history.csv").unlink()
    output_of(directory / "parameters.prm")
    assert runner.Run(0, "", directory, 0).column("residual") == first


def test_a_new_result_replaces_the_old_pieces_and_nothing_else(adafac, tmp_path):
    directory = tmp_path / "out"
    adafac.run({**JUMP, "Output/Format": "vtu"}, 2, directory=directory)
    (directory / "solution-mine.vtu").write_text("keep")
    adafac.run({**JUMP, "Output/Format": "vtu"}, 1, directory=directory)
    assert sorted(path.name for path in directory.glob("*.vtu")) == ["solution-0000.0000.vtu", "solution-mine.vtu"]


def test_divergence_writes_everything_and_gives_advice(adafac):
    result = adafac.run({**JUMP, **level(8), "Solver/Method": "additive", "Solver/Krylov": "none",
                         "Solver/Damping": 2, "Output/Format": "vtu"}, ranks=2)
    assert result.status == 2 and result.summary["status"] == "diverged" and "Krylov = cg" in result.log
    assert (result.directory / "solution.pvd").exists()


def test_sigterm_ends_the_run_with_its_outputs(adafac, tmp_path):
    process = start_endless_run(adafac, tmp_path / "out")
    process.send_signal(signal.SIGTERM)
    process.communicate(timeout=60)
    summary = runner.Run(process.returncode, "", tmp_path / "out", 0).summary
    assert process.returncode == 2 and summary["status"] == "interrupted" and summary["cycles"] >= 3
    assert (tmp_path / "out" / "solution.pvd").exists()


def test_a_failed_write_is_reported_and_keeps_the_earlier_result(adafac, tmp_path):
    directory = tmp_path / "out"
    adafac.run({**JUMP, "Output/Format": "vtu"}, directory=directory)
    before = contents(directory)
    process = start_endless_run(adafac, directory)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (20000, 20000))
    process.send_signal(signal.SIGTERM)
    assert "cannot write" in process.communicate(timeout=60)[0] and process.returncode == 1
    assert contents(directory) == before
