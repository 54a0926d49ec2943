"""The rows of the benchmark's table."""

import math
from dataclasses import dataclass

HEADER = "| name | work | measured |\n|---|---|---|"


@dataclass(frozen=True)
class Row:
    work: str
    measured: str

    def markdown(self, name: str) -> str:
        return f"| {name} | {self.work} | {self.measured} |"


def row(work: str, value: float, unit: str, detail: str = "") -> Row:
    return Row(work, f"{figure(value)} {unit}" + (f" ({detail})" if detail else ""))


def figure(value: float) -> str:
    """Three significant digits, or all those before the point."""
    if value == 0:
        return "0"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds >= 1 else f"{figure(1e3 * seconds)} ms"


def megabytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB"


def against(first_seconds: float, second_seconds: float) -> str:
    return f"{duration(first_seconds)} against {duration(second_seconds)}"
