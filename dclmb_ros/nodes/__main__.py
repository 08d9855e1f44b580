"""Runs one node: `python -m dclmb_ros.nodes filter_node --ros-args ...`."""

import gc
import importlib
import os
import signal
import sys
import threading
import traceback
from types import ModuleType

from dclmb_ros.errors import InputError
from dclmb_ros.nodes.interfaces import load_messages
from dclmb_ros.nodes.radio.dds import never_block

ON_BOARD = ("filter_node", "fusion_node")
HOPELESS = 2
"""The exit status of a node that no restart would help: it has wrong settings, or cannot start."""
CRASHED = 3
"""The exit status of a node that failed after it had started."""


def main(executable: str, arguments: list[str] | None = None) -> int:
    """`filter_node` is the class FilterNode of the module with that name, and so on."""
    stop, running = threading.Event(), threading.Event()
    # A launcher passes on the Ctrl-C that the node has had already, so a signal only sets a flag.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        load_messages()
        _run(executable, arguments, stop, running)
    except (InputError, OSError) as error:
        print(f"{executable}: {error}", file=sys.stderr)
        return HOPELESS
    except Exception as error:
        traceback.print_exc()
        if running.is_set():
            return CRASHED
        print(f"{executable} cannot start: {error}", file=sys.stderr)
        return HOPELESS
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
    return 0


def module_of(executable: str) -> ModuleType:
    # Type support loads the whole message generator, 2 MB, but foresees that this may fail.
    sys.modules.setdefault("rosidl_generator_py.generate_py_impl", None)  # type: ignore[arg-type]
    folder = "" if executable in ON_BOARD else "run."
    return importlib.import_module(f"dclmb_ros.nodes.{folder}{executable}")


def _run(executable: str, arguments: list[str] | None, stop: threading.Event, running: threading.Event) -> None:
    import rclpy

    from dclmb_ros.nodes.base import Stopped

    module = module_of(executable)
    never_block()
    try:
        rclpy.init(args=arguments, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(str(error)) from None
    try:
        node = getattr(module, executable.title().replace("_", ""))(stop)
        gc.freeze()  # A full collection of all that the imports made would take longer than a step.
        running.set()
        try:
            node.run()
        except Stopped:
            pass
        finally:
            node.destroy_node()
    finally:
        rclpy.shutdown()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
