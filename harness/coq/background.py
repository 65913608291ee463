"""Check the Coq proofs on a thread of their own, so that they run beside the solver."""

import threading
from collections.abc import Callable, Collection

from harness.coq.driver import check as check_coq
from harness.coq.records import CoqRun


def start_coq(extended: bool = False, only: Collection[str] = ()) -> Callable[[], CoqRun]:
    """Start checking the proofs, and return a function that waits for the result."""
    ended: list[CoqRun | Exception] = []

    def run() -> None:
        try:
            ended.append(check_coq(extended=extended, only=only))
        except Exception as error:
            ended.append(error)

    def wait() -> CoqRun:
        thread.join()
        if isinstance(ended[0], Exception):
            raise ended[0]
        return ended[0]

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return wait
