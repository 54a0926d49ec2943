"""The files of an analysis, told apart from any others in its folder."""

import re
from pathlib import Path

TABLES = re.compile(r"(summary|dimension|volume|bursts|waits|collapse(-[0-9]+)?)\.csv")
# How the first line of each of those tables begins.
HEADINGS = tuple(
    heading.encode()
    for heading in (
        "group,settings,runs,",
        "group,beams,radius,slope,",
        "group,radius,unit_volume",
        "group,beams,density,count",
        "group,time,density,count",
        "x_name,y_name,size,x,y",
    )
)


def remove_results(out: Path) -> None:
    """Removes the tables of an earlier analysis and their pictures, and leaves any other file."""
    for table in list(out.glob("*.csv")):
        if TABLES.fullmatch(table.name) and table.is_file() and _has_our_heading(table):
            if table.stem.startswith("collapse"):
                table.with_suffix(".png").unlink(missing_ok=True)
            if table.stem == "summary":
                table.with_name("analysis.png").unlink(missing_ok=True)
            table.unlink()


def _has_our_heading(table: Path) -> bool:
    with table.open("rb") as file:
        return file.readline().startswith(HEADINGS)
