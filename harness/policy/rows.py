"""Names what a row of a policy's table rests on, and checks the names in `[expect]`.

A *history lemma* is a VC that ties a claim about the state to the accesses that a run has made.
theorems/obligations.py states these lemmas. Here their names are both made and read.
"""

import re
from collections.abc import Iterable
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from harness.base.errors import Diagnostic, InputError, suggestion
from harness.policy.family.definition import RowBinding
from harness.spec.machine import Machine

if TYPE_CHECKING:
    from harness.policy.render.model import Model, Operation


class LemmaForm(StrEnum):
    """A kind of history lemma. The value is the template of its name."""

    RECORDS = "{step}_records_{variable}"
    KEEPS = "{step}_keeps_{variable}"
    KEEPS_GROUPS = "{step}_keeps_groups_of_{variable}"
    ONLY_REVOKES = "{step}_only_revokes_{variable}"
    RECORDS_FOR = "{step}_records_for_{claim}"
    KEEPS_FOR = "{step}_keeps_{variables}_for_{claim}"
    KEEPS_AS = "{step}_keeps_{copy}_as_{parameter}"


class HistoryLemma(NamedTuple):
    """What a history lemma is about.

    >>> HistoryLemma(LemmaForm.KEEPS_FOR, "logout", ("N", "W"), claim="starProp").name
    'logout_keeps_N_W_for_starProp'
    """

    form: LemmaForm
    step: str
    """The name of an operation, or of the initial state."""
    variables: tuple[str, ...] = ()
    claim: str = ""
    parameter: str = ""

    @property
    def name(self) -> str:
        """Its name. The VC has `_` appended for as long as another VC has that name."""
        joined = dict.fromkeys(_VARIABLE_FIELDS, "_".join(self.variables))
        return self.form.format_map({**self._asdict(), **joined})


_VARIABLE_FIELDS = ("variable", "variables", "copy")


def expected_lemmas(model: "Model", machine: Machine) -> list[tuple[str, HistoryLemma]]:
    """Pair each name in `[expect]` with each history lemma of the model that it can stand for.

    This goes by the name alone. Which lemmas a row needs is known only once some are decided.
    """
    sources = model.mapping.variable_sources
    recording = _one_of(name for name in sources if sources[name].each in ("read", "write"))
    fields = {
        "step": _one_of(part.name for part in (*machine.operations, machine.initial) if part),
        "variable": recording,
        "variables": f"{recording}(?:_{recording})*",
        "copy": _one_of(machine.variables),
        "claim": _one_of(part.name for part in (*machine.invariants, *machine.theorems)),
        "parameter": _one_of(machine.parameters),
    }
    groups = {field: f"(?P<{field}>{pattern})" for field, pattern in fields.items()}
    vcs = {vc.name for vc in machine.vcs}
    found = []
    for name in (entry.name for entry in model.policy.expect if entry.name not in vcs):
        for form in LemmaForm:
            if match := re.fullmatch(f"{form.format_map(groups)}_*", name):
                parts = match.groupdict()
                joined = "".join(parts.pop(field, "") for field in _VARIABLE_FIELDS)
                variables = tuple(v for v in machine.variables if f"_{v}_" in f"_{joined}_")
                found.append((name, HistoryLemma(form, variables=variables, **parts)))
    return found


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
    lemmas = dict(expected_lemmas(model, machine))
    errors = [
        Diagnostic(f"{name!r} is no VC, invariant or row of the table{suggestion(name, known)}", at)
        for name, _, at in model.policy.expect
        if name not in known and name not in lemmas
    ]
    if errors:
        raise InputError(*errors)


def _one_of(names: Iterable[str]) -> str:
    return f"(?:{'|'.join(map(re.escape, names))})"
