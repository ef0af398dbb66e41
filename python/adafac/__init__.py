"""Effective coefficients with bounds, and solutions of -div(eps grad u) = f, by multigrid.

    result = adafac.upscale(scan, materials={0: 1.0, (1, 255): 0.0}, directions="z")
    result = adafac.solve("case.prm", {"Mesh/Initial level": 6})
"""

from ._calls import solve, upscale
from ._errors import InputError, ResultWarning, SolveError
from ._job import version as __version__
from ._result import Result

__all__ = ["InputError", "Result", "ResultWarning", "SolveError", "__version__", "solve", "upscale"]
