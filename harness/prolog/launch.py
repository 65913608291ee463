"""Start a Python process that runs SWI-Prolog through pyswip."""

import os
import sys

from harness.base.process.children import Child

_HOST = os.path.join(os.path.dirname(__file__), "host.py")  # noqa: PTH118, PTH120
_early: list[Child] = []


def launch_early(*modules: str) -> None:
    """Start the worker that the next `launch` returns, so that it loads while Python does.

    It goes on to load `modules`, which are plain names of Prolog files, relative to this folder.
    """
    _early.append(_start(*modules))


def hand_back(child: Child) -> None:
    """Keep an idle worker for the next `launch` to return."""
    _early.append(child)


def launch() -> Child:
    """Return a worker process: one that is waiting, or else a new one."""
    try:
        return _early.pop()
    except IndexError:
        return _start()


def _start(*modules: str) -> Child:
    # -S skips the slow part of Python's start. The worker gets this process's path instead.
    path = [entry for entry in sys.path if os.path.isabs(entry)]  # noqa: PTH117
    return Child([sys.executable, "-I", "-S", _HOST, str(os.getpid()), " ".join(modules), *path])
