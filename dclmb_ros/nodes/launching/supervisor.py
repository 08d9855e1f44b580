"""Forks the nodes that standard input lists, and waits for the last. SIGTERM ends them, and a second one kills them.

Forking after the imports saves each node a second. A child keeps all that its parent had loaded, so this is a process
of its own, which loads a kind of node only when its turn has come.
"""

import ctypes
import json
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from dclmb_ros.nodes.__main__ import ON_BOARD, module_of
from dclmb_ros.nodes.__main__ import main as run_node
from dclmb_ros.nodes.interfaces import load_messages
from dclmb_ros.nodes.launching.processes import GRACE, LAST, Process, ros_arguments

_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15


def main() -> int:
    """A vehicle's node that is killed does not end the run."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent passes it on.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _join_parent("supervisor")
    run = [Process(*values) for values in json.load(sys.stdin)]
    turns = [*ON_BOARD, *(process.executable for process in run)]
    children: dict[BaseProcess, Process] = {}
    load_messages()
    try:
        for process in sorted(run, key=lambda process: turns.index(process.executable)):
            module_of(process.executable)
            child = multiprocessing.get_context("fork").Process(target=_become, args=(process,))
            child.start()
            children[child] = process
        return _wait(dict(children))
    finally:
        _stop(list(children))


def _join_parent(name: str) -> None:
    """Take this name in `ps`, and end if the parent is killed."""
    libc = ctypes.CDLL(None)
    libc.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    libc.prctl(_PR_SET_NAME, name.encode())


def _become(process: Process) -> None:
    _join_parent(process.executable)
    os.environ.update(process.environment or {})
    sys.exit(run_node(process.executable, ros_arguments(process)))


def _stop(children: Sequence[BaseProcess]) -> None:
    """Ask the children to end, then make them. A further Ctrl-C does not leave any behind."""
    deadline = time.monotonic() + GRACE
    try:
        for child in children:
            child.terminate()
        for child in children:
            child.join(max(0.0, deadline - time.monotonic()))
    finally:
        for child in children:
            child.kill()
            child.join()


def _wait(running: dict[BaseProcess, Process]) -> int:
    killed = False
    while running:
        ended = wait([child.sentinel for child in running])
        for child in [child for child in running if child.sentinel in ended]:
            child.join()
            process, code = running.pop(child), child.exitcode
            if code:
                print(f"{process.namespace}/{process.executable} ended with status {code}", file=sys.stderr)
                killed = True
                if code > 0 or not process.namespace:
                    return max(code, 1)
            elif process.executable == LAST:
                running.clear()
                break
    return int(killed)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        sys.exit(main())
    sys.exit(1)
