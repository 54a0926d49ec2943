"""Names the machine and the build, without which the figures mean little."""

import os
import platform
import re
from pathlib import Path

from .bench import Bench, execute


def describe(bench: Bench) -> str:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    build = ", ".join(execute(bench.binary, "--version").stdout.splitlines())
    return f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GiB. {build}."


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    text = listing.read_text() if listing.exists() else ""
    found = re.search(r"^model name\s*: (.+)$", text, re.MULTILINE)
    return found[1] if found else platform.machine()
