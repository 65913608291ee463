"""`replicate`: proves the paper's theorems, and checks that the model is the paper's."""

from harness.certificate.library import Library
from harness.coq.background import start_coq
from harness.engines.base import Options, Progress
from harness.session import Session
from harness.workflows.records import ReplicateResult


def replicate(
    session: Session, options: Options, extended: bool = False, progress: Progress | None = None
) -> ReplicateResult:
    """Check the paper's results and, if `extended` is true, those that go past it."""
    wait_for_coq = start_coq(extended)
    with Library() as library:
        library.start(["rows", "integers"] if extended else ["rows"])
        from harness.workflows.replication.run import run_replication  # It loads while Coq runs.

        return run_replication(session, options, wait_for_coq, library, extended, progress)
