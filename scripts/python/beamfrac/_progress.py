"""A progress line on standard error, for work that turns out to be long."""

import sys
from collections.abc import Collection, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

QUIET_SECONDS = 2
# A batch job's log gets few updates.
LOG_SECONDS = 5


def progress(items: Collection[Item], work: str) -> Iterator[Item]:
    pause = 0.1 if sys.stderr and sys.stderr.isatty() else LOG_SECONDS
    yield from tqdm(items, work, leave=False, delay=QUIET_SECONDS, mininterval=pause, unit="")
