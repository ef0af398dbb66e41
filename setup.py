"""Lets pip build the Python package with CMake. JOBS and CMAKE_ARGS act as they do on ./quickstart."""

import importlib.util
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


def count_jobs() -> int:
    """A compiler takes up to 3 GB on deal.II's headers."""
    by_memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // (3 * 10**9)
    return int(os.environ.get("JOBS") or max(1, min(by_memory, len(os.sched_getaffinity(0)))))


class BuildWithCMake(build_ext):
    def build_extension(self, extension: Extension) -> None:
        options = [f"-DPython_EXECUTABLE={sys.executable}", "-DADAFAC_BUILD_TESTS=OFF"]
        if pybind11 := importlib.util.find_spec("pybind11"):
            options.append(f"-Dpybind11_ROOT={Path(pybind11.origin or '').parent}")
        options += shlex.split(os.environ.get("CMAKE_ARGS", ""))
        module = Path(self.get_ext_fullpath(extension.name)).resolve()
        for arguments in (["-S", str(ROOT), "-B", self.build_temp, *options],
                          ["--build", self.build_temp, "--target", "python_package", "--parallel", str(count_jobs())],
                          ["--install", self.build_temp, "--component", "wheel", "--prefix", str(module.parents[1])]):
            subprocess.run(["cmake", *arguments], check=True)
        if not module.exists():
            sys.exit("adafac needs pybind11 and Python's headers (Debian: pybind11-dev, python3-dev).")


setup(version=re.findall(r"project\(adafac VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
      ext_modules=[Extension("adafac._core", [])], cmdclass={"build_ext": BuildWithCMake})
