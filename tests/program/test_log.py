"""What a user sees while the program and quickstart run."""

import os
import pty
import re
import subprocess

import pytest

import runner
from runner import ROOT

CHECKERBOARD = ROOT / "prm" / "checkerboard.prm"
SMALL = {"Adaptivity/Maximum unknowns": 3000}


def rows(log, n_columns):
    words = [line.split() for line in log.splitlines()]
    return [row for row in words if len(row) == n_columns and row[0].isdigit()]


def read_terminal_until(terminal, wanted):
    text = ""
    while wanted not in text:
        text += os.read(terminal, 4096).decode()
    return text


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_adaptive_run_has_one_line_per_mesh(adafac, ranks):
    result = adafac.run(SMALL, ranks, CHECKERBOARD)
    meshes = result.summary["meshes"]
    assert [list(map(int, row[:4])) for row in rows(result.log, 6)] == [
        [n, mesh["unknowns"], mesh["finest_level"], mesh["cycles"]] for n, mesh in enumerate(meshes)]
    assert not rows(result.log, 3) and len(result.log.splitlines()) < len(meshes) + 45
    assert result.column("cycle") == list(range(result.summary["cycles"] + 1))
    assert "\r" not in result.log and "\033" not in result.log


def test_every_cycle_is_shown_on_request(adafac):
    result = adafac.run({**SMALL, "Output/Every cycle": "true"}, case=CHECKERBOARD)
    assert [int(row[0]) for row in rows(result.log, 3)] == list(range(1, result.summary["cycles"] + 1))


def test_a_mesh_that_fails_has_its_line_and_advice(adafac):
    result = adafac.run({"Solver/Maximum cycles": 2}, case=CHECKERBOARD)
    assert result.status == 2 and len(rows(result.log, 5)) == 1 and "more Solver/Maximum cycles" in result.log


def test_a_terminal_shows_a_slow_read_and_erases_that_line(adafac, tmp_path):
    # The coefficient file is a pipe, so the read lasts until the test has seen the line.
    os.mkfifo(tmp_path / "eps.txt")
    settings = {"Coefficient/Model": "grid file", "Coefficient/File": tmp_path / "eps.txt", "Coefficient/Cells": "1, 1",
                "Boundary conditions/Dirichlet": "xmin: 1; xmax: 0"}
    terminal, screen = pty.openpty()
    process = subprocess.Popen(["timeout", "60", *runner.command(adafac.empty, settings, tmp_path / "out")],
                               stdout=screen, stderr=screen, env={**runner.ENVIRONMENT, "TERM": "xterm"})
    os.close(screen)
    text = read_terminal_until(terminal, "Reading the input (1 s)")
    (tmp_path / "eps.txt").write_text("2\n")
    text += read_terminal_until(terminal, "The results are in")
    assert process.wait() == 0
    assert "Reading the input" not in re.sub("[^\n]*\r\033\\[K", "", text)


@pytest.mark.parametrize("status", [0, 3])
@pytest.mark.parametrize("on_terminal", [False, True])
def test_quickstart_shows_the_noise_of_a_step_only_if_it_fails(tmp_path, status, on_terminal):
    log = tmp_path / "log"
    log.write_text("an earlier step\n")
    script = f'source scripts/quietly.sh; log=$0; quietly Working sh -c "echo noise; exit {status}"'
    done = subprocess.run(["bash", "-euc", script, log], cwd=ROOT, text=True, stderr=subprocess.PIPE,
                          stdout=pty.openpty()[1] if on_terminal else subprocess.PIPE)
    assert done.returncode == status and log.read_text() == "an earlier step\nnoise\n"
    assert done.stderr.splitlines()[:1] == (["noise"] if status else [])
    assert on_terminal or done.stdout == "Working\n"
