"""Turns a dictionary of input keys into the values that TOML knows."""

import datetime
import inspect
import operator
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._run import Error

Case = Mapping[str, Any]

# The last names of the keys that may name a file.
FILE_KEYS = ("file", "schedule", "joints")
# Where astropy, pint, unyt, quantities and Brian keep a number's unit.
UNIT_ATTRIBUTES = ("unit", "units", "dim")
NO_UNIT = ("", "1", "dimensionless", "1.0 dimensionless")


def nested(case: Case) -> dict[str, Any]:
    """As TOML has it, in one order. A key that is None is left out, but its section is not."""
    keys: dict[str, Any] = {}
    for name, value in sorted(_flat(case), key=operator.itemgetter(0)):
        *sections, last = name.split(".")
        table = keys
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise Error(f"`{section}` is given both as a value and as the section of `{name}`")
        if value is None:
            continue
        if last in table:
            raise Error(f"`{name}` is given twice")
        is_path = last in FILE_KEYS and isinstance(value, str | os.PathLike)
        table[last] = _plain(name, Path(value).expanduser().absolute() if is_path else value)
    return keys


def own_unit(value: Any) -> str | None:
    """The unit that NumPy would drop from a number, a time, or one in a list or an array."""
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind in ("m", "M"):
        return str(value.dtype)
    if kind == "O":
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return next(filter(None, map(own_unit, value)), None)
    return _attached_unit(value)


def _attached_unit(value: Any) -> str | None:
    for unit in (getattr(value, name, None) for name in UNIT_ATTRIBUTES):
        if unit is not None and not inspect.isroutine(unit):
            return None if str(unit) in NO_UNIT else str(unit)
    return None


def _flat(case: Case, prefix: str = "") -> list[tuple[str, Any]]:
    pairs = []
    for key, value in case.items():
        if isinstance(value, Mapping) and value:
            pairs += _flat(value, f"{prefix}{key}.")
        else:
            pairs.append((f"{prefix}{key}", value))
    return pairs


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, datetime.timedelta | np.timedelta64):
        seconds = _seconds(name, value)
        return seconds if name.endswith("_seconds") else f"{seconds!r} s"
    if isinstance(value, np.datetime64 | datetime.date):
        raise Error(f"`{name}` has a date; subtract the start from it, to give a length of time")
    if unit := _attached_unit(value):
        raise Error(
            f"`{name}` has a number that carries its own unit, {unit}; write the two as a string, "
            'as in "20 MPa"'
        )
    # Entry by entry, since `tolist` turns a time into a count of its unit.
    if isinstance(value, np.ndarray) and not np.ma.isMaskedArray(value):
        return _plain(name, list(np.asarray(value)) if value.ndim else np.asarray(value)[()])
    if isinstance(value, np.void) and value.dtype.names:
        return [_plain(name, value[field]) for field in value.dtype.names]
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return [_plain(name, each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping) and not value:
        return {}
    if not isinstance(value, str | int | float):
        raise Error(f"`{name}` must be a number, a string or a list, not a {type(value).__name__}")
    return value


def _seconds(name: str, span: datetime.timedelta | np.timedelta64) -> float:
    # pandas keeps nanoseconds, which `total_seconds` rounds off.
    exact = getattr(span, "asm8", span)
    if isinstance(exact, datetime.timedelta):
        return exact.total_seconds()
    if np.isnat(exact) or np.datetime_data(exact.dtype)[0] in ("generic", "Y", "M"):
        raise Error(f"`{name}` has {span!r}, which is no fixed length of time; give it in seconds")
    return float(exact / np.timedelta64(1, "s"))
