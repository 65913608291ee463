"""Check the Coq proofs on a thread of their own, so that they run beside the solver."""

from collections.abc import Callable, Collection

from harness.base.parallel import in_background
from harness.coq.driver import check as check_coq
from harness.coq.records import CoqRun


def start_coq(extended: bool = False, only: Collection[str] = ()) -> Callable[[], CoqRun]:
    """Start checking the proofs, and return a function that waits for the result."""
    return in_background(lambda: check_coq(extended=extended, only=only))
