"""Runs jobs that mostly wait for child processes, on as many threads as there are cores."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar

from harness.base.process.children import cores, free_slot, take_slot

Job = TypeVar("Job")
Result = TypeVar("Result")

_WAKE_SECONDS = 0.2
"""Python misses a Ctrl-C that comes just as a wait begins, until that wait ends."""


class Jobs:
    """Jobs to run in order, on a few threads. A job may add others, which go first.

    The threads are daemons, so Ctrl-C never waits for them. Under `--jobs`, the first works in the
    place of the caller, which only waits, and each other one needs a free slot.
    """

    def __init__(self, workers: int | None = None) -> None:
        self._workers = workers or cores()
        self._waiting: deque[Callable[[], object]] = deque()
        self._errors: list[BaseException] = []
        self._threads = 0
        self._lock = threading.Condition()

    def run(self, jobs: Iterable[Callable[[], object]]) -> None:
        """Run the jobs and all that they add. Raise the first error."""
        self._waiting += jobs
        if self._workers == 1:
            while self._waiting:
                self._waiting.popleft()()
            return
        try:
            with self._lock:
                for _ in range(len(self._waiting)):
                    self._add_thread()
                while self._threads:
                    self._lock.wait(_WAKE_SECONDS)
        except BaseException as error:
            self._errors.append(error)
            raise
        if self._errors:
            raise self._errors[0]

    def add(self, job: Callable[[], object]) -> None:
        """Have `job` run next. Only a running job may call this."""
        with self._lock:
            self._waiting.appendleft(job)
            if self._threads:
                self._add_thread()

    def _add_thread(self) -> None:
        if self._threads < self._workers and (not self._threads or take_slot()):
            threading.Thread(target=self._drain, daemon=True).start()
            self._threads += 1

    def _drain(self) -> None:
        while True:
            with self._lock:
                if self._errors or not self._waiting:
                    self._threads -= 1
                    if self._threads:
                        free_slot()
                    self._lock.notify()
                    return
                job = self._waiting.popleft()
                if self._waiting:
                    self._add_thread()  # A slot may have become free.
            try:
                job()
            except BaseException as error:
                self._errors.append(error)


def parallel_map(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None = None
) -> list[Result]:
    """Apply `work` to each job, and return the results in order. Raise the first error."""
    results: dict[int, Result] = {}

    def do(index: int) -> None:
        results[index] = work(jobs[index])

    Jobs(workers if len(jobs) > 1 else 1).run(partial(do, index) for index in range(len(jobs)))
    return [results[index] for index in range(len(jobs))]


def in_background(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start `work` on a daemon thread, and return a function that waits for its result or error.

    If `--jobs` leaves no slot for a thread, the work is done when its result is first wanted.
    """
    results: list[Result] = []
    errors: list[Exception] = []

    def run() -> None:
        try:
            results.append(work())
        except Exception as error:
            errors.append(error)

    def run_in_slot() -> None:
        try:
            run()
        finally:
            free_slot()

    def wait() -> Result:
        with waiting:
            while thread.is_alive():
                thread.join(_WAKE_SECONDS)
            if not (thread.ident or results or errors):
                run()
        if errors:
            raise errors[0]
        return results[0]

    thread, waiting = threading.Thread(target=run_in_slot, daemon=True), threading.Lock()
    if take_slot():
        thread.start()
    return wait
