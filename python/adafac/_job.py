"""Runs the compiled solver on a thread of its own, so that this one can show its progress and take Ctrl-C."""

import atexit
import os
import sys
import time
import traceback
import zlib
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

# Python would bind all symbols of deal.II and Trilinos at once, which takes seconds.
flags = sys.getdlopenflags()
sys.setdlopenflags(flags & ~os.RTLD_NOW | os.RTLD_LAZY)
try:
    from . import _core
finally:
    sys.setdlopenflags(flags)

version = _core.version
atexit.register(_core.end_mpi)


class ProgressLine:
    """One line on stderr, which appears only if the work takes long, and is erased at its end."""

    def __init__(self, is_shown: bool) -> None:
        self.is_shown = is_shown
        self.start = time.monotonic()
        self.text = ""

    def show(self, activity: str) -> None:
        seconds = time.monotonic() - self.start
        if self.is_shown and seconds > 0.5:
            self.replace(f"adafac: {activity or 'Working'} ({int(seconds)} s)")

    def replace(self, text: str) -> None:
        # A notebook knows the carriage return, but not the code that erases a line.
        if text != self.text:
            print("\r" + text.ljust(len(self.text)), end="" if text else "\r", file=sys.stderr, flush=True)
        self.text = text


def is_watched() -> bool:
    """mpirun poses as a terminal for stdout only."""
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


def checksum(texts: list[bytes], arrays: list[NDArray[Any]]) -> int:
    total = zlib.crc32(repr((texts, [(array.shape, array.dtype.str) for array in arrays])).encode())
    for array in arrays:
        for part in array:
            # The padding of a long double is arbitrary.
            total = zlib.crc32(np.ascontiguousarray(part, float if part.itemsize > 8 else None).data, total)
    return total


def watch(job: _core.Job, work: Callable[[], None], line: ProgressLine) -> None:
    with ThreadPoolExecutor(1, "adafac") as pool:
        try:
            outcome = pool.submit(work)
            while not wait([outcome], 0.1).done:
                line.show(job.progress())
        except BaseException:
            job.stop()
            line.show("Stopping after this step")
            raise
        finally:
            pool.shutdown()
            line.replace("")
    outcome.result()


def run_job(case: bytes, settings: list[bytes], arrays: list[NDArray[Any]], keeps_arrays: bool,
            progress: bool | None, comm: Any) -> _core.Job:
    """Returns the finished job, which may not have converged."""
    allows_threads = _core.start_mpi()
    if comm is not None and not (hasattr(comm, "Allreduce") and comm):
        raise InputError(f"comm must be a communicator of mpi4py that this process belongs to, not {comm!r}.")
    job = _core.Job(None if comm is None else comm.py2f())
    for array in arrays:
        job.add_array(array.ctypes.data, array.dtype.str, array.shape[::-1], array.strides[::-1])

    def work() -> None:
        try:
            job.run(case, settings, keeps_arrays, checksum([case, *settings], arrays) if job.n_ranks > 1 else 0)
        except Exception:
            # The other ranks know nothing of this one, and would wait for ever.
            if job.n_ranks > 1:
                traceback.print_exc()
                job.abort()
            raise

    if allows_threads:
        watch(job, work, ProgressLine(job.rank == 0 and (is_watched() if progress is None else progress)))
    else:
        work()
    if job.refusal():
        raise InputError(job.refusal().decode(errors="replace"))
    return job
