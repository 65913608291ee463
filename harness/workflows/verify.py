"""`verify`: decides the VCs of a policy or of a plain {log} file."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from harness.base.processes import cores
from harness.engines.base import Options, Progress
from harness.results import Verification
from harness.session import Session
from harness.target import is_policy, load_target
from harness.workflows.records import VerifyResult


def verify(
    session: Session,
    target: str,
    options: Options,
    depth: int | None = None,
    include: Sequence[Path] = (),
    progress: Progress | None = None,
    certify: bool = False,
) -> VerifyResult:
    """Verify the target and, with `certify`, have Coq check what is proved.

    Import nothing that this target does not need.
    """
    session.z3.warm_up(min(cores(), 2))
    with ExitStack() as cleanup:
        library = None
        if certify:
            from harness.certificate.library import Library

            library = cleanup.enter_context(Library())
            library.start(["rows"] if is_policy(target) else [])
        if is_policy(target):
            from harness.workflows.policy import verify_policy

            return verify_policy(session, target, options, depth, include, progress, library)
        machine = load_target(session, target, include).machine
        options = options if depth is None else replace(options, depth=depth)
        verification = session.verify(machine, options, progress)
        if library is None:
            return _spec_result(target, verification)
        from harness.workflows.certify import start_certified

        judge = partial(_spec_result, target)
        return start_certified(session, library, options, verification, judge)()


def _spec_result(target: str, verification: Verification) -> VerifyResult:
    program = verification.machine.program
    return VerifyResult(
        program.source.name,
        verification,
        verification.exit_code,
        tools=verification.tools,
        inputs=(Path(target), *program.library_files),
    )
