"""The keys that fix a crack, as the program writes them into a record."""

from typing import Any

FREE_SECTIONS = ("stop", "solver", "output")


def dotted(table: dict[str, Any]) -> dict[str, Any]:
    """The values of nested tables by their full names, such as `lattice.size`."""
    keys: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, dict):
            keys |= {f"{name}.{key}": each for key, each in dotted(value).items()}
        else:
            keys[name] = value
    return keys


def identity_in_format_1(input: dict[str, Any]) -> dict[str, Any]:
    """What later formats store as `identity`. Format 1 is frozen, and so is this rule."""
    fixed = dotted({name: value for name, value in input.items() if name not in FREE_SECTIONS})
    return {key: single(value) for key, value in fixed.items() if not key.endswith(".file")}


def single(value: Any) -> Any:
    """`[40, 40]` and `40` are the same size."""
    is_twice = isinstance(value, list) and len(value) == 2 and value[0] == value[1]
    return value[0] if is_twice else value
