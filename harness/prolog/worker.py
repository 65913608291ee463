"""A SWI-Prolog worker: a process that answers one request at a time, and can be killed."""

import json
import logging
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from harness.base.errors import ToolError
from harness.base.process.children import Child, ChildFailed
from harness.base.text.files import display_name
from harness.base.values import quote
from harness.prolog import wire
from harness.prolog.launch import hand_back, launch

_log = logging.getLogger(__name__)

HOW_TO_GET = (
    "Install SWI-Prolog 9 or later (Debian, Ubuntu: apt-get install swi-prolog-nox), or set both "
    "LIBSWIPL_PATH and SWI_HOME_DIR."
)
_START_TIMEOUT = 60
_READ_TIMEOUT = 120
_PROGRAMS_KEPT = 32


class PrologError(Exception):
    """A request got no answer: it threw or failed, or the worker died or ran out of time."""


class Prolog:
    """A handle on a worker process. After a crash, the next request gets a new process.

    It is safe to share between threads.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._child: Child | None = None
        self._version = ""
        self._programs: dict[tuple[str, ...], int] = {}
        self._count = 0
        self._modules: set[Path] = set()

    @property
    def version(self) -> str:
        with self._lock:
            self._start()
            return self._version

    def call(self, module: str | Path, goal: str, timeout: float) -> Any:
        """Call `goal` with one more argument, and return that as JSON data. Raise PrologError.

        `module` names a file of this folder, or is the path of one whose module has its name.
        """
        with self._lock:
            child = self._start()
            if isinstance(module, Path):
                if module not in self._modules:
                    self._exchange(
                        child, f"server:load({quote(display_name(module))})", _START_TIMEOUT
                    )
                    self._modules.add(module)
                module = module.stem
            return self._exchange(child, f"{module}:{goal}", timeout)

    def preload(self, module: Path) -> None:
        """Have the worker load a module that will be needed, without waiting for that."""
        if module not in self._modules:
            with suppress(PrologError):  # The module's first use loads it, in a new process.
                self.call("server", f"load_soon({quote(display_name(module))})", _START_TIMEOUT)

    def load(self, texts: Sequence[str]) -> Any:
        """Have the worker read a program, and return the reader's items for each of its texts."""
        with self._lock:
            self._start()
            self._count += 1
            self._programs.pop(tuple(texts), None)
            if len(self._programs) >= _PROGRAMS_KEPT:
                oldest = self._programs.pop(next(iter(self._programs)))
                self.call("program", f"forget({oldest})", _READ_TIMEOUT)
            read = self.call("program", f"load({self._count},{wire.strings(texts)})", _READ_TIMEOUT)
            self._programs[tuple(texts)] = self._count
            return read

    def ask(
        self,
        texts: Sequence[str],
        module: str | Path,
        name: str,
        arguments: Sequence[str] = (),
        timeout: float = _READ_TIMEOUT,
    ) -> Any:
        """Call `name(Program, arguments..., Reply)` on the program of `texts`, and return Reply."""
        with self._lock:
            self._start()
            if tuple(texts) not in self._programs:
                self.load(texts)
            program = str(self._programs[tuple(texts)])
            return self.call(module, f"{name}({','.join([program, *arguments])})", timeout)

    def close(self) -> None:
        if self._child:
            self._child.kill()

    def release(self) -> None:
        """Leave the process running, for the next worker that starts to take over."""
        with self._lock:
            if self._child and self._child.alive:
                hand_back(self._child)
            self._child = None

    def _start(self) -> Child:
        """Return the running process, starting one if need be. Raise ToolError if none starts."""
        if self._child is None or not self._child.alive:
            self._programs.clear()
            self._modules.clear()
            self._child = launch()
            try:
                version = self._exchange(self._child, "server:version", _START_TIMEOUT)
            except PrologError as error:
                self._child.kill()
                raise ToolError(f"SWI-Prolog did not start: {error}. {HOW_TO_GET}") from None
            self._version = ".".join(map(str, version))
            _log.debug("started SWI-Prolog %s", self._version)
        return self._child

    @staticmethod
    def _exchange(child: Child, request: str, timeout: float) -> Any:
        started = time.monotonic()
        try:
            output = child.exchange(f"{request}.\n".encode(errors="replace"), b"\0\n", timeout)
        except ChildFailed as error:
            status, result = "failed", str(error)
        else:
            reply = output.rpartition(b"\0")[2].decode(errors="replace")
            status, result = json.loads(reply, strict=False)
        if _log.isEnabledFor(logging.DEBUG):
            predicate, seconds = request.partition("(")[0], time.monotonic() - started
            ending = status if status == "ok" else result
            _log.debug("swipl %s: %s (%.3f s)", predicate, ending, seconds)
        if status != "ok":
            raise PrologError(result)
        return result


@contextmanager
def lend(prolog: Prolog | None) -> Iterator[Prolog]:
    """Yield `prolog`, or if that is None a new worker, whose process the next one takes over."""
    worker = prolog or Prolog()
    try:
        yield worker
        if prolog is None:
            worker.release()
    finally:
        if prolog is None:
            worker.close()
