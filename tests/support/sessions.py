"""Whether MPI's ranks can share a core with strangers. As a program, it gives status 0 if so."""

import os
import subprocess
import sys
import time


def sessions_are_kept_apart():
    """Whether a process that yields keeps its share of a core against a busy one of another
    session. It does where Linux groups processes by session, but not in most containers."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    with subprocess.Popen(["yes"], stdout=subprocess.DEVNULL, start_new_session=True) as busy:
        try:
            time.sleep(0.02)
            yields, end = 0, time.monotonic() + 0.2
            while time.monotonic() < end:
                os.sched_yield()
                yields += 1
        finally:
            busy.kill()
            os.sched_setaffinity(0, cores)
    # There is time for about a hundred time slices, or a hundred thousand free yields.
    return yields > 3000


if __name__ == "__main__":
    sys.exit(not sessions_are_kept_apart())
