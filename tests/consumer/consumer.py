"""Uses the package as pip has installed it."""

import importlib.metadata
import sys
from pathlib import Path

import adafac

folder = Path(adafac.__file__).parent
assert Path(sys.prefix) in folder.parents and (folder / "py.typed").exists()
assert adafac.__version__ == importlib.metadata.version("adafac")
libraries = {line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines() if "libadafac" in line}
assert libraries == {str(folder / "libadafac.so.1")}, libraries

# Two layers in series.
for bound in adafac.upscale([[1, 3], [1, 3]], directions="x").bounds():
    assert abs(bound - 1.5) < 1e-6
