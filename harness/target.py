"""Loads the target of a command: a policy, or a plain {log} file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from harness.base.errors import Diagnostic, InputError, Location, suggestion
from harness.base.text.files import display_name
from harness.policy.catalog import find_policy, shipped_policies
from harness.session import Session
from harness.spec.machine import Machine, Source

if TYPE_CHECKING:
    from harness.policy.render.model import Model


class Target(NamedTuple):
    """A machine, with the model that it was rendered from if it is a policy's."""

    machine: Machine
    model: "Model | None" = None

    @property
    def name(self) -> str:
        return self.model.name if self.model else self.machine.program.source.name

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return (*(self.model.warnings if self.model else ()), *self.machine.warnings)


def is_policy(name: str) -> bool:
    """Return whether `name` is a shipped policy or a .toml file, and not a {log} file.

    Raise InputError for a bare word that is neither a shipped policy nor a file.
    """
    if find_policy(name) is not None:
        return True
    if "." not in name and os.sep not in name and not os.path.exists(name):  # noqa: PTH110
        close = suggestion(name, shipped_policies()) or "; see `harness list`"
        message = f"there is no such file, and no such shipped policy{close}"
        raise InputError.at(Location(display_name(name)), message)
    return False


def load_target(session: Session, name: str, include: Sequence[Path] = ()) -> Target:
    """Load a policy or a {log} file. Import the renderer only for a policy."""
    if not is_policy(name):
        return Target(session.load(Source.read(Path(name)), include))
    from harness.policy.render.model import load_model

    model = load_model(name, prolog=session.prolog, include=include)
    return Target(load_policy_machine(session, model, include), model)


def load_policy_machine(session: Session, model: "Model", include: Sequence[Path] = ()) -> Machine:
    """Parse the rendered model. Raise InputError if a library redefines one of its predicates."""
    from harness.policy.rows import check_expected_names

    machine = session.load(model.source, include)
    for (name, _), clauses in machine.program.predicates.items():
        if name in model.pieces and (len(clauses) > 1 or clauses[0].source is not model.source):
            message = f"{name} is a part of the policy's model, so a library cannot define it"
            raise InputError.at(clauses[0].location, message)
    check_expected_names(model, machine)
    return machine
