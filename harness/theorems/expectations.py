"""Holds a policy's results to its `[expect]` table."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from harness.base.errors import Diagnostic, Exit, InputError, suggestion
from harness.results import Verdict, exit_code
from harness.spec.machine import Machine
from harness.theorems.evidence import Evidence
from harness.theorems.records import Artifact, Expectation, Row, Table, against_expected, worst_exit

if TYPE_CHECKING:
    from harness.policy.model import Model


class Judgement(NamedTuple):
    expectations: tuple[Expectation, ...]
    excused: frozenset[str]
    exit_code: Exit


def check_names(model: "Model", machine: Machine) -> None:
    known = {vc.name for vc in machine.vcs} | {part.name for part in machine.invariants}
    known |= {row.name for row in model.rows}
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


def judge(evidence: Evidence, table: Table) -> Judgement:
    """A failure is excused only under an expectation that is met, and `unknown` never is."""
    expectations, excused, waived = [], set(), set()
    for name, expected, location in evidence.model.policy.expect:
        row = table.row(name) or Row(name, "", (evidence.artifact(name),))
        expectations.append(Expectation(name, expected, row.verdict, location))
        if row.verdict is expected:
            outcomes = (outcome for artifact in row.failing for outcome in artifact.outcomes)
            failures = (Verdict.REFUTED, Verdict.CONDITIONAL)
            excused |= {outcome.vc.name for outcome in outcomes if outcome.verdict in failures}
            waived |= {
                a.name
                for a in row.failing
                if not a.outcomes and a.verdict in failures and a.kind == "missing"
            }

    def is_excused(artifact: Artifact) -> bool:
        failed = [o.vc.name for o in artifact.outcomes if o.verdict is not Verdict.PROVED]
        return excused.issuperset(failed) if failed else artifact.name in waived

    verification = evidence.verification
    verdicts = [against_expected(entry.actual, entry.expected) for entry in expectations]
    verdicts += [o.verdict for o in verification.outcomes if o.vc.name not in excused]
    for row in table.rows:
        left = [artifact.verdict for artifact in row.failing if not is_excused(artifact)]
        verdicts += left if row.artifacts else [row.verdict]
        if row.failing and not left:
            excused.add(row.name)
    codes = [*map(exit_code, verdicts), Exit.FAILED if verification.disagreements else Exit.OK]
    return Judgement(tuple(expectations), frozenset(excused), worst_exit(codes))
