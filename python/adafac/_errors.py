"""What the package raises and warns of."""


class InputError(ValueError):
    """Bad input or a failed file operation. All ranks raise it together."""

    __module__ = "adafac"


class SolveError(RuntimeError):
    """The solve has diverged, run out of cycles or failed its verification. `log` has the program's whole log."""

    __module__ = "adafac"
    log = ""


class ResultWarning(UserWarning):
    """The run has finished, but may not be the one that you meant."""

    __module__ = "adafac"
