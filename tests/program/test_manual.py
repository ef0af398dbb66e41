"""Runs the manual: each page's blocks in their order, in a copy of the project with the present build."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from runner import ENVIRONMENT, PROGRAM, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("doc/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]
COMPILED = [*ROOT.glob("tests/unit/*.cc"), *ROOT.glob("examples/*/*.cc")]
NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"

# They would rebuild or change the machine, so here they do nothing. The consumer tests build, install and run pip.
IDLE_PROGRAMS = ("cmake", "ctest", "sudo", "apt-get")
SKIPPED = [r"spe_perm\.dat", r"^venv/bin/pip install"]
if not shutil.which("pvbatch"):
    SKIPPED.append("pvbatch")
if not os.environ.get("ADAFAC_WHOLE_MANUAL"):
    SKIPPED.append(r"^\./quickstart (benchmark|reproduce)|^sbatch")


def blocks_of(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


def bare(code):
    return re.sub(r"//.*|\s", "", code)


class Reader:
    """Has a method for each kind of block."""

    def __init__(self, folder):
        self.folder, self.script, self.printed = folder, "", ""
        for name in ("prm", "scripts", "benchmarks"):
            shutil.copytree(ROOT / name, folder / name)
        shutil.copy(ROOT / "quickstart", folder)
        for name in ("build", "doc", "bin"):
            (folder / name).mkdir()
        for name in ("adafac", "benchmarks", "python", "tests"):
            (folder / "build" / name).symlink_to(PROGRAM.parent / name)
        programs = {**dict.fromkeys(IDLE_PROGRAMS, ""), "python3": f'exec {sys.executable} "$@"',
                    "sbatch": f'SLURM_NTASKS=4 MPIEXEC={ENVIRONMENT.get("MPIEXEC", "mpiexec")} bash "$@" --quick'}
        for name, line in programs.items():
            (folder / "bin" / name).write_text(f"#!/bin/sh\n{line}\n")
            (folder / "bin" / name).chmod(0o755)
        (folder / "common.prm").write_text("set Dimension = 2")

    def run(self, *words):
        done = subprocess.run(words, cwd=self.folder, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                              env={**ENVIRONMENT, "PATH": f"{self.folder / 'bin'}:{os.environ['PATH']}"})
        assert done.returncode == 0, f"{words[-1]}\n{done.stdout[-1000:]}{done.stderr[-2000:]}"
        self.printed = done.stdout

    def sh(self, text):
        for command in text.replace("\\\n", "").splitlines():
            if "pvbatch" in command:
                self.run("build/adafac", "prm/checkerboard.prm")
            if not any(re.search(pattern, command) for pattern in SKIPPED):
                command = re.sub(r"^\./quickstart (benchmark|reproduce)", r"\g<0> --quick", command)
                self.run("bash", "-ec", command.replace("/usr/bin/python3", sys.executable))

    def prm(self, text):
        """A file that names itself is for a later command."""
        name = re.match(r"# (\w+\.prm)", text)
        (self.folder / (name[1] if name else "snippet.prm")).write_text(text)
        if not name:
            self.run("build/adafac", "snippet.prm", "--print-parameters")

    def python(self, text):
        self.script += text

    def run_script(self):
        if self.script:
            self.run(sys.executable, "-W", "error::UserWarning", "-c", self.script)

    def output(self, text):
        """Its lines are among those just printed, up to the last digits."""
        self.run_script()
        printed = [(re.sub(NUMBER, "#", line).split(), [float(number) for number in re.findall(NUMBER, line)])
                   for line in self.printed.splitlines()]
        for line in text.splitlines():
            numbers = pytest.approx([float(number) for number in re.findall(NUMBER, line)], rel=1e-4)
            assert (re.sub(NUMBER, "#", line).split(), numbers) in printed, f"{line}\nis not in\n{self.printed}"

    def cpp(self, text):
        """The unit tests or a tutorial compile and run it, word for word."""
        assert any(bare(text) in bare(path.read_text()) for path in COMPILED), text

    def cmake(self, text):
        lines = (ROOT / "tests" / "consumer" / "CMakeLists.txt").read_text().splitlines()
        assert set(text.splitlines()) <= {line.strip() for line in lines}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_blocks(page, tmp_path):
    reader = Reader(tmp_path)
    for kind, text in blocks_of(page):
        assert kind in ("sh", "prm", "python", "output", "cpp", "cmake", "text"), f"a block of no known kind:\n{text}"
        if kind != "text":
            getattr(reader, kind)(text)
    reader.run_script()


def test_links():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], \
                f"{page.name} links to {target}#{anchor}"
