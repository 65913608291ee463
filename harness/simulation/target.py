"""What a command is pointed at: a policy, or a plain {log} file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from harness.errors import Diagnostic, InputError, suggestion
from harness.policy.catalog import find_policy, shipped_policies
from harness.session import Session
from harness.spec.machine import Machine, Source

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


def load_target(session: Session, name: str, include: Sequence[Path] = ()) -> Target:
    if find_policy(name) is not None:
        from harness.policy.model import load_model
        from harness.table.check import load

        model = load_model(name)
        return Target(load(session, model, include), model)
    if "." not in name and os.sep not in name and not os.path.exists(name):  # noqa: PTH110
        close = suggestion(name, shipped_policies()) or "; see `harness list`"
        raise InputError.at(None, f"{name!r} is neither a shipped policy nor a file{close}")
    return Target(session.load(Source.read(Path(name)), include))
