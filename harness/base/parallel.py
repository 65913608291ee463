"""Run jobs that mostly wait for child processes, on as many threads as there are cores."""

import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

from harness.base.processes import cores

Job = TypeVar("Job")
Result = TypeVar("Result")


def parallel_map(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None = None
) -> list[Result]:
    """Apply `work` to each job, and return the results in order. Raise the first error.

    The threads are daemons, so Ctrl-C never waits for them.
    """
    count = min(workers or cores(), len(jobs))
    if count <= 1:
        return [work(job) for job in jobs]
    waiting = iter(list(enumerate(jobs)))
    results: dict[int, Result] = {}
    errors: list[BaseException] = []

    def drain() -> None:
        try:
            for index, job in waiting:
                if errors:
                    return
                results[index] = work(job)
        except BaseException as error:
            errors.append(error)

    threads = [threading.Thread(target=drain, daemon=True) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    except BaseException as error:
        errors.append(error)
        raise
    if errors:
        raise errors[0]
    return [results[index] for index in range(len(jobs))]


def in_background(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start `work` on a daemon thread, and return a function that waits for its result or error."""
    results: list[Result] = []
    errors: list[Exception] = []

    def run() -> None:
        try:
            results.append(work())
        except Exception as error:
            errors.append(error)

    def wait() -> Result:
        thread.join()
        if errors:
            raise errors[0]
        return results[0]

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return wait
