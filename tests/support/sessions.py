"""Whether MPI's ranks can share a core with strangers. As a program, it gives status 0 if so."""

import os
import subprocess
import sys

COUNT_YIELDS = """
import os, time
yields, end = 0, time.monotonic() + 0.2
while time.monotonic() < end:
    os.sched_yield()
    yields += 1
print(yields)
"""


def sessions_are_kept_apart():
    """Whether a process that yields keeps its share of a core against a busy one of another
    session. It does where Linux groups processes by session, but not in most containers."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    with subprocess.Popen(["yes"], stdout=subprocess.DEVNULL, start_new_session=True) as busy:
        try:
            command = [sys.executable, "-c", COUNT_YIELDS]
            yields = int(subprocess.check_output(command, start_new_session=True))
        finally:
            busy.kill()
            os.sched_setaffinity(0, cores)
    # There is time for about a hundred time slices, or a hundred thousand free yields.
    return yields > 3000


if __name__ == "__main__":
    sys.exit(not sessions_are_kept_apart())
