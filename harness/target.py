"""What a command is pointed at: a policy, or a plain {log} file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from harness.base.errors import Diagnostic, InputError, Location, suggestion
from harness.base.files import display_name
from harness.base.processes import cores
from harness.engines.base import Options, Progress
from harness.policy.catalog import find_policy, shipped_policies
from harness.session import Session
from harness.spec.machine import Machine, Source
from harness.theorems.records import VerifyResult

if TYPE_CHECKING:
    from harness.policy.model import Model


class Target(NamedTuple):
    machine: Machine
    model: "Model | None" = None

    @property
    def name(self) -> str:
        return self.model.name if self.model else self.machine.program.source.name

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return (*(self.model.warnings if self.model else ()), *self.machine.warnings)


def is_policy(name: str) -> bool:
    """Raises `InputError` for a bare word that is neither a shipped policy nor a file."""
    if find_policy(name) is not None:
        return True
    if "." not in name and os.sep not in name and not os.path.exists(name):  # noqa: PTH110
        close = suggestion(name, shipped_policies()) or "; see `harness list`"
        message = f"there is no such file, and no such shipped policy{close}"
        raise InputError.at(Location(display_name(name)), message)
    return False


def load_target(session: Session, name: str, include: Sequence[Path] = ()) -> Target:
    if not is_policy(name):
        return Target(session.load(Source.read(Path(name)), include))
    from harness.policy.model import load_model
    from harness.theorems.check import load

    model = load_model(name, prolog=session.prolog, include=include)
    return Target(load(session, model, include), model)


def check_target(
    session: Session,
    name: str,
    options: Options,
    depth: int | None = None,
    include: Sequence[Path] = (),
    progress: Progress | None = None,
) -> VerifyResult:
    """All that `verify` does. For a {log} file it imports nothing that only policies need."""
    session.z3.warm_up(min(cores(), 2))
    if is_policy(name):
        from harness.workflows.verify import check_policy

        return check_policy(session, name, options, depth, include, progress)
    machine = load_target(session, name, include).machine
    options = options if depth is None else replace(options, depth=depth)
    verification = session.verify(machine, options, progress)
    return VerifyResult(
        machine.program.source.name,
        verification,
        verification.exit_code,
        tools=verification.tools,
        inputs=(Path(name), *machine.program.library_files),
    )
