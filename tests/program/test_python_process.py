"""How the Python package behaves in its process: signals, threads, MPI, memory and the terminal."""

import os
import pty
import subprocess
import sys
import textwrap

import pytest

import runner

PRELUDE = """
import os, signal, subprocess, sys, threading, time
import numpy as np
import adafac
eps = np.exp(np.random.default_rng(1).standard_normal((40, 70)))
endless = {"Mesh/Initial level": 9, "Boundary conditions/Dirichlet": "all: x * x", "Solver/Method": "additive",
           "Solver/Krylov": "none", "Solver/Damping": 1e-6, "Solver/Maximum cycles": 10**9}
"""


def command(script, ranks=1):
    # One node needs no TCP, about whose interfaces Open MPI 5 may print complaints.
    launcher = ["env", "OMPI_MCA_btl=^tcp", os.environ.get("MPIEXEC", "mpiexec"), "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, "-c", PRELUDE + textwrap.dedent(script)]


@pytest.fixture
def python(tmp_path):
    """Runs a script that must succeed, print nothing and leave no file."""
    def run(script, ranks=1):
        done = subprocess.run(command(script, ranks), env=runner.ENVIRONMENT, cwd=tmp_path, timeout=200, text=True,
                              stdin=subprocess.DEVNULL, capture_output=True)
        assert (done.returncode, done.stdout + done.stderr, list(tmp_path.iterdir())) == (0, "", [])
    return run


def test_ctrl_c_stops_a_solve_while_other_threads_run(python):
    python("""
        def interrupt():
            for _ in range(100):
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=interrupt).start()
        try:
            adafac.solve(settings=endless)
        except KeyboardInterrupt:
            assert adafac.upscale(eps).summary["converged"]
        else:
            sys.exit("It went on.")
        """)


@pytest.mark.parametrize("place", ["terminal", "notebook", "pipe"])
def test_progress(place):
    script = f"""
        if {place == "notebook"}:
            sys.modules["ipykernel"] = sys
        signal.signal(signal.SIGALRM, lambda *_: sys.exit())
        adafac.upscale(eps, progress=False)
        signal.alarm(3)
        adafac.solve(settings=endless)
        """
    reader, writer = pty.openpty() if place == "terminal" else os.pipe()
    subprocess.run(command(script), env=runner.ENVIRONMENT, stderr=writer, timeout=200, check=True)
    os.write(writer, b".")
    shown = os.read(reader, 1 << 16).decode()
    assert shown == "." if place == "pipe" else "\radafac: Solving, cycle " in shown and "\n" not in shown


def test_calls_from_several_threads(python):
    python("""
        from concurrent.futures import ThreadPoolExecutor
        found = list(ThreadPoolExecutor(4).map(lambda factor: adafac.upscale(factor * eps).bounds(), [1, 2, 4, 8]))
        assert np.allclose(found, np.outer([1, 2, 4, 8], found[0]))
        """)


def test_it_leaves_the_process_as_it_was(python):
    python(f"""
        def state():
            lines = open("/proc/self/status").read().splitlines()
            masks = [int(line.split()[1], 16) for line in lines if line.startswith(("SigIgn", "SigCgt"))]
            return (subprocess.check_output("env"), sys.getdlopenflags(),
                    [mask >> number - 1 & 1 for mask in masks for number in (signal.SIGTERM, signal.SIGPIPE)])

        signal.signal(signal.SIGTERM, print)
        before = state()
        adafac.upscale(eps)
        assert state() == before
        subprocess.run({command("adafac.upscale(eps)", 2)!r}, check=True)
        from mpi4py import MPI
        assert MPI.COMM_WORLD.allreduce(1) == 1
        """)


@pytest.mark.parametrize("level", ["multiple", "funneled"])
def test_beside_mpi4py(python, level):
    python(f"""
        import mpi4py
        mpi4py.rc.thread_level = {level!r}
        from mpi4py import MPI
        rank = MPI.COMM_WORLD.rank
        eps[:, 30:33] *= eps[:, 30:33] > 1
        calls = (lambda **own: adafac.upscale(eps, conditions="periodic", accuracy=1e-12, fields=True, **own),
                 lambda **own: adafac.solve(array=eps, settings={{"Boundary conditions/Dirichlet": "all: x"}}, **own))
        (upscaled, upscaled_alone), (solved, solved_alone) = ((call(), call(comm=MPI.COMM_SELF)) for call in calls)
        assert (upscaled.summary["ranks"], upscaled_alone.summary["ranks"]) == (3, 1) and "Ranks: 3" in upscaled.log
        assert np.allclose(np.diff(upscaled.field()), np.diff(upscaled_alone.field()), atol=1e-3, equal_nan=True)
        centres = [result.points[result.cells].mean(axis=1) @ [1, 1000] for result in (solved, solved_alone)]
        assert len(solved.points) == len(solved_alone.points)
        assert np.allclose(solved.solution[solved.cells[centres[0].argsort()]],
                           solved_alone.solution[solved_alone.cells[centres[1].argsort()]], atol=1e-5)

        for own in (dict(array=eps + rank), dict(array=eps, cell_size=1 + rank)):
            try:
                adafac.upscale(**own)
            except adafac.InputError as error:
                assert "COMM_SELF" in str(error)
            else:
                sys.exit("It took different problems for one.")
        assert MPI.COMM_WORLD.allreduce(1) == 3
        """, 3)


def test_the_libraries_solvers_and_a_large_array_under_mpirun(python):
    python("""
        for method in ("cg-amg", "cg-gmg"):
            result = adafac.solve(settings={"Solver/Method": method, "Boundary conditions/Dirichlet": "all: x"})
            assert np.allclose(result.solution, result.points[:, 0], atol=1e-6)

        # So large that each rank keeps only its part.
        layers = np.broadcast_to(1. + np.arange(1500)[:, None] % 3, (1500, 1500))
        assert abs(adafac.upscale(layers, directions="y", schemes="two-point").bounds()[0] - 18 / 11) < 1e-5
        """, 2)


def test_calls_do_not_grow_the_process(python):
    python("""
        resident = []
        for number in range(300):
            if number % 3 == 0:
                adafac.upscale(eps + number, fields=True)
            elif number % 3 == 1:
                adafac.solve(array=eps + number, settings={"Boundary conditions/Dirichlet": "all: x"})
            else:
                try:
                    adafac.upscale(-eps)
                except adafac.InputError:
                    pass
            resident.append(int(open("/proc/self/statm").read().split()[1]) * os.sysconf("SC_PAGE_SIZE"))
        assert max(resident[-30:]) - max(resident[30:60]) < 2e6 and threading.active_count() == 1
        """)
