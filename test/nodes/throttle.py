"""`throttle.py PID FROM LIMITED UNTIL`: halves a process's share of the processor. The times are the wall clock's.

It measures the share between the first two, and then stops the process whenever that has had half as much.
This is a process of its own, because Fast DDS lets a publisher wait for a stopped subscriber, for up to a second.
"""

import os
import signal
import sys
import time


def throttle(pid, measured, limited, until):
    def used():
        return time.clock_gettime(~pid << 3 | 2)  # Linux's clock_getcpuclockid()

    def sample(at):
        time.sleep(max(at - time.time(), 0.0))
        return time.time(), used()

    (first, before), (start, after) = sample(measured), sample(limited)
    need, stopped = (after - before) / (start - first), False
    try:
        while (now := time.time()) < until:
            if stopped != (over := used() - after > need / 2 * (now - start)):
                stopped = over
                os.kill(pid, signal.SIGSTOP if over else signal.SIGCONT)
            time.sleep(0.002)
    finally:
        os.kill(pid, signal.SIGCONT)
    print(f"needs {need:.3f} of a processor")


if __name__ == "__main__":
    throttle(int(sys.argv[1]), *map(float, sys.argv[2:]))
