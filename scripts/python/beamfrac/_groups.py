"""Sorts runs into groups that differ only in their seeds."""

from collections.abc import Collection, Sequence
from typing import Any

from ._run import Run

# These do not change how a crack grows.
IGNORED = ("seed", "stop", "solver", "output")


def group(runs: Sequence[Run], ignoring: Collection[str] = ()) -> dict[str, list[Run]]:
    """Each group's label gives the keys in which it differs from the others."""
    groups: list[tuple[dict[str, str], list[Run]]] = []
    for run in runs:
        own = {key: value for key, value in _settings(run).items() if key not in ignoring}
        members = next((members for settings, members in groups if settings == own), None)
        if members is None:
            groups.append((own, [run]))
        else:
            members.append(run)
    groups.sort(key=lambda each: each[1][0].size)
    keys = dict.fromkeys(key for settings, _ in groups for key in settings)
    differing = [key for key in keys if len({settings.get(key) for settings, _ in groups}) > 1]
    return {
        ", ".join(f"{key} = {settings[key]}" for key in differing if key in settings): members
        for settings, members in groups
    }


def _settings(run: Run) -> dict[str, str]:
    settings: dict[str, str] = {}
    for section, value in run.input.items():
        if section in IGNORED:
            continue
        if isinstance(value, dict):
            settings |= {f"{section}.{key}": _text(each) for key, each in value.items()}
        else:
            settings[section] = _text(value)
    return settings


def _text(value: Any) -> str:
    is_twice = isinstance(value, list) and len(value) == 2 and value[0] == value[1]
    return str(value[0] if is_twice else value).replace("'", "")
