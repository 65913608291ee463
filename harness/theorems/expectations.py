"""Compares a policy's results with its `[expect]` table."""

from typing import NamedTuple

from harness.base.errors import Exit, worst_exit
from harness.results import Verdict, exit_code
from harness.spec.machine import VCKind
from harness.theorems.evidence import Evidence
from harness.theorems.records import Artifact, Expectation, Row, Table, against_expected


class ExpectationCheck(NamedTuple):
    """Each expectation with its actual verdict, and the exit code that follows."""

    expectations: tuple[Expectation, ...]
    excused: frozenset[str]
    """The VCs and rows that are not proved, and that `[expect]` accounts for."""
    exit_code: Exit


def check_expectations(evidence: Evidence, table: Table) -> ExpectationCheck:
    """Compare the verdicts with `[expect]`, and work out the exit code.

    A failure is *excused* if it is under an expectation that is met. Three things are never
    excused: an `unknown`, a disagreement of the engines, and a policy that allows no step.
    """
    expectations, excused, waived = [], set(), set()
    for name, expected, location in evidence.model.policy.expect:
        row = table.row(name) or Row(name, "", (evidence.artifact(name),))
        expectations.append(Expectation(name, expected, row.verdict, location))
        if row.verdict is expected:
            outcomes = (
                o for a in row.failing for o in a.outcomes if o.vc.kind is not VCKind.ENABLED
            )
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
        unexcused = [artifact.verdict for artifact in row.failing if not is_excused(artifact)]
        verdicts += unexcused if row.artifacts else [row.verdict]
        if row.failing and not unexcused:
            excused.add(row.name)
    codes = [*map(exit_code, verdicts), Exit.FAILED if verification.disagreements else Exit.OK]
    return ExpectationCheck(tuple(expectations), frozenset(excused), worst_exit(codes))
