"""Turns Python's values into the program's settings and arrays."""

import os
from typing import Any, Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Settings = Mapping[str, object]
Field = ArrayLike | tuple[ArrayLike, ...]


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes)) and getattr(value, "ndim", 1) > 0


def text_of(value: Any) -> str:
    """As a .prm file has it."""
    if isinstance(value, (np.generic, np.ndarray)):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return "; ".join(f"{label_of(key)}: {text_of(entry)}" for key, entry in value.items())
    if is_list(value):
        items = list(value)
        return ("; " if any(map(is_list, items)) else ", ").join(map(text_of, items))
    return str(value)


def label_of(key: object) -> str:
    if isinstance(key, tuple):
        return "..".join(map(label_of, key))
    return text_of(int(key) if isinstance(key, (bool, np.bool_)) else key)


def flatten(settings: Settings, section: str = "") -> Iterator[tuple[str, str]]:
    """A dict is a section at the top level, and elsewhere a list of entries."""
    for key, value in settings.items():
        if isinstance(value, Mapping) and "/" not in f"{section}{key}":
            yield from flatten(value, f"{key}/")
        else:
            yield f"{section}{key}", text_of(value)


def arrays_of(field: Field) -> list[NDArray[Any]]:
    """One array, or one per axis. What is an array already is not copied."""
    is_tensor = isinstance(field, tuple) and len(field) > 0 and all(getattr(part, "ndim", 0) >= 2 for part in field)
    parts: Iterable[Any] = field if isinstance(field, tuple) and is_tensor else [field]
    return [checked_array(part) for part in parts]


def checked_array(values: Any) -> NDArray[Any]:
    if isinstance(values, (str, bytes, os.PathLike)):
        raise InputError(f"{values!r} is no array. Read the file first, or name it as Coefficient/File in solve().")
    if np.ma.is_masked(values):
        raise InputError("The array has masked cells. Give them a value, as with array.filled(0) for inactive ones.")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"The values are no array: {error}") from None
    if array.ndim not in (2, 3) or array.size == 0 or max(array.shape) > 10**9:
        raise InputError(f"The array has the shape {array.shape}. Allowed: [y, x] and [z, y, x], with no axis empty.")
    if array.dtype.kind not in "biuf":
        raise InputError(f"The array holds values of the type {array.dtype}. "
                         "Allowed: booleans, integers and real numbers.")
    return array
