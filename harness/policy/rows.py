"""Lists the names that a row of a policy's table rests on, and checks those in `[expect]`."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from harness.base.errors import Diagnostic, InputError, suggestion
from harness.policy.family.definition import RowBinding
from harness.spec.machine import Machine

if TYPE_CHECKING:
    from harness.policy.render.model import Model, Operation


def required_names(binding: RowBinding, operations: "Iterable[Operation]") -> list[str]:
    """List the names that a row needs, with its lemmas for each of these operations."""
    names = list(binding.needs)
    for operation in operations:
        patterns = (
            *binding.each_operation,
            *(binding.each_read if operation.reads else ()),
            *(binding.each_write if operation.writes else ()),
        )
        names += [pattern.replace("{}", operation.name) for pattern in patterns]
    return list(dict.fromkeys(names))


def check_expected_names(model: "Model", machine: Machine) -> None:
    """Raise InputError if `[expect]` names something that is no VC, invariant or row."""
    known = {vc.name for vc in machine.vcs} | {part.name for part in machine.invariants}
    known |= {row.name for row in model.rows} | {p.name for p in model.general_theorems}
    history = _history_lemmas(model, machine)
    errors = [
        Diagnostic(f"{name!r} is no VC, invariant or row of the table{suggestion(name, known)}", at)
        for name, _, at in model.policy.expect
        if name not in known and not history.fullmatch(name)
    ]
    if errors:
        raise InputError(*errors)


def _history_lemmas(model: "Model", machine: Machine) -> re.Pattern[str]:
    """Match the names that the model's history lemmas can have. Which it has is known later."""

    def one_of(names: Iterable[str]) -> str:
        return f"({'|'.join(map(re.escape, names))})"

    step = one_of(part.name for part in (*machine.operations, machine.initial) if part)
    claim = one_of(part.name for part in (*machine.invariants, *machine.theorems))
    fillings = model.view.variable_fillings
    variable = one_of(name for name in fillings if fillings[name].each in ("read", "write"))
    exact = f"(records|keeps|keeps_groups_of|only_revokes)_{variable}"
    harmless = f"(records|keeps(_{variable})+)_for_{claim}"
    copy = f"keeps_{one_of(machine.variables)}_as_{one_of(machine.parameters)}"
    return re.compile(f"{step}_({exact}|{harmless}|{copy})_*")
