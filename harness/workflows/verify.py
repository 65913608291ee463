"""`verify`: decides the VCs of a policy or of a plain {log} file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harness.base.processes import cores
from harness.engines.base import Options, Progress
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
) -> VerifyResult:
    """Verify the target. For a {log} file, import nothing that only policies need."""
    session.z3.warm_up(min(cores(), 2))
    if is_policy(target):
        from harness.workflows.policy import verify_policy

        return verify_policy(session, target, options, depth, include, progress)
    machine = load_target(session, target, include).machine
    options = options if depth is None else replace(options, depth=depth)
    verification = session.verify(machine, options, progress)
    return VerifyResult(
        machine.program.source.name,
        verification,
        verification.exit_code,
        tools=verification.tools,
        inputs=(Path(target), *machine.program.library_files),
    )
