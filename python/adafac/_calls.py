"""The two ways to start a run."""

import json
import os
import re
import textwrap
import warnings
from typing import Any, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, ResultWarning, SolveError
from ._input import Field, Settings, arrays_of, flatten, text_of
from ._job import run_job
from ._result import Result


def upscale(array: Field, materials: Mapping[Any, float | Sequence[float]] | str | None = None,
            cell_size: float | Sequence[float] | None = None, directions: str | Sequence[str] = "all",
            conditions: str = "sealed", schemes: str | Sequence[str] = ("q1", "two-point"), accuracy: float = 1e-6, *,
            settings: Settings | None = None, fields: bool = False, progress: bool | None = None,
            comm: Any = None) -> Result:
    """The effective coefficient of a sample, between a lower and an upper bound.

    Args:
        array: Labels, or values of eps, indexed [z, y, x] or [y, x]. A cell with eps = 0 does not conduct. A tuple of
            one array per axis, from x on, is a diagonal tensor.
        materials: eps by label or by range of values, both ends included: {0: 1.0, (1, 255): 0.0}. It may have one
            entry per axis. None takes the array's values as eps.
        cell_size: One width, or one for x, y and z. None is cubes.
        directions: "all", or axes such as "z" or "xz".
        conditions: "sealed", "linear" or "periodic". The last two also give the entries off the diagonal.
        schemes: "two-point" gives the lower bound, and "q1" the upper one.
        accuracy: The relative error at which each solve stops.
        settings: Further parameters, as for solve().
        fields: Whether to keep the solutions, for Result.field() and Result.plot(). Each takes 4 bytes per cell.
        progress, comm: As for solve().

    Raises:
        InputError, SolveError: As solve() does.
    """
    arrays = arrays_of(array)
    axes = text_of(directions).strip()
    if not axes:
        raise InputError("directions names no axis.")
    own: dict[str, object] = {
        **grid_of(arrays), "Upscaling/Directions": list(axes) if re.fullmatch("[xyz]+", axes) else axes,
        "Upscaling/Conditions": conditions, "Upscaling/Schemes": schemes, "Upscaling/Accuracy": accuracy}
    if materials is not None:
        if not text_of(materials):
            raise InputError("materials has no entry. Pass None to take the array's values as eps.")
        own["Coefficient/Materials"] = materials
    if cell_size is not None:
        own["Domain/Cell size"] = cell_size
    return run(b"", [own, settings or {}], arrays, fields, progress, comm)


def solve(case: str | os.PathLike[str] | None = None, settings: Settings | None = None, *, array: Field | None = None,
          fields: bool = True, progress: bool | None = None, comm: Any = None) -> Result:
    """Runs a case as the program does.

    Args:
        case: A .prm or JSON file. None starts from the defaults.
        settings: They override the case: {"Mesh/Initial level": 6}. Values may be numbers, texts, paths, lists, or
            dicts such as {"xmin": 1, "xmax": 0}. Files are written only if Output/Directory is among them.
        array: It stands in for Coefficient/File, as in upscale(). Without a case, its cells are the mesh.
        fields: Whether to keep the mesh and the solution.
        progress: Whether long work shows a line on stderr. None shows it in a terminal and in a notebook.
        comm: The mpi4py communicator whose ranks work together. None is all ranks. They pass the same arguments, and
            each gets the whole result.

    Raises:
        InputError: With the program's message.
        SolveError: If the solve does not converge.
    """
    if case is not None and not (isinstance(case, (str, bytes, os.PathLike)) and os.fspath(case)):
        raise InputError("case must name a parameter file. Without one, call solve(settings={...}).")
    arrays = [] if array is None else arrays_of(array)
    own: Settings = {} if not arrays else grid_of(arrays) if case is None else {"Coefficient/File": ""}
    return run(os.fsencode(case or ""), [own, settings or {}], arrays, fields, progress, comm)


def grid_of(arrays: list[NDArray[Any]]) -> dict[str, object]:
    return {"Dimension": arrays[0].ndim, "Domain/Shape": "grid"}


def run(case: bytes, settings: list[Settings], arrays: list[NDArray[Any]], fields: bool, progress: bool | None,
        comm: Any) -> Result:
    if not all(isinstance(part, Mapping) for part in settings):
        raise InputError('settings must be a dict, such as {"Mesh/Initial level": 6}.')
    pairs = [pair for part in settings for pair in flatten(part)]
    writes = any(re.fullmatch(r"\W*output\W+directory\W*", key.lower()) for key, _ in pairs)
    lines = [os.fsencode(f"{key}={text}") for key, text in [("Output/Write files", text_of(writes)), *pairs]]
    job = run_job(case, lines, arrays, bool(fields), progress, comm)

    summary, log = json.loads(job.summary()), job.log().decode(errors="replace")
    for message in summary["warnings"] + re.findall(r"^ +Warning: (.*)", log, re.MULTILINE):
        warnings.warn(message, ResultWarning, stacklevel=3)
    if not summary["converged"]:
        # The log has a paragraph on how it ended and what to try.
        reason = re.search(r"^  (Did not converge|The iteration diverged).*(\n  [A-Z].*)*", log, re.MULTILINE)
        error = SolveError(textwrap.dedent(reason[0]) if reason else f"Did not converge: {summary['status']}.")
        error.log = log
        raise error
    return Result(summary, textwrap.dedent(job.report().decode(errors="replace")).strip(), log,
                  {name: np.asarray(values).reshape(values.shape) for name, values in job.take_arrays().items()})
