"""Builds the rows of the replication's tables."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from harness.base.errors import Exit
from harness.certificate.records import Certificate
from harness.coq.records import CoqRun
from harness.policy.render.model import Model
from harness.prolog.worker import Prolog
from harness.results import Certification, Verdict, worst
from harness.simulation.runs.records import ScenarioResult
from harness.theorems.evidence import Evidence, coq_artifact, describe_unproved, engines, missing
from harness.theorems.records import Artifact, Row, Table, against_expected
from harness.theorems.reference import compare_with_reference
from harness.theorems.table import bindings, build_row
from harness.workflows.records import VerifyResult
from harness.workflows.replication.plan import PlannedRow, PlannedTable, Reference


class ReplicationEvidence(NamedTuple):
    """The verified policies by name, the Coq run, the scenarios' results, and the certificates."""

    models: Mapping[str, Evidence]
    coq: CoqRun
    scenario_results: Sequence[ScenarioResult]
    certificates: Mapping[str, Certificate]


def build_tables(
    planned: Sequence[PlannedTable],
    evidence: ReplicationEvidence,
    targets: Sequence[VerifyResult],
    prolog: Prolog,
) -> list[Table]:
    """Build the planned tables. The second, that of the checks, gets four rows of its own.

    `targets` has the policies that were verified whole.
    """
    table, checks, *others = tables = [_planned_table(part, evidence) for part in planned]
    used = {a.name for t in tables for row in t.rows for a in row.artifacts}
    more = (
        _every_vc_row(targets),
        _reference_row([found.model for found in evidence.models.values()], prolog),
        _scenario_row(evidence.scenario_results),
        _other_coq_row(evidence.coq, used),
    )
    return [table, checks._replace(rows=(*checks.rows, *more)), *others]


def _planned_table(planned: PlannedTable, evidence: ReplicationEvidence) -> Table:
    """Build a table of the plan, with the artifacts that the paper names first in each row.

    Any that the paper names and no row has go in a last row, as missing.
    """
    rows = []
    for row in (_row(row, evidence) for row in planned.rows):
        named = [a._replace(in_paper=a.name in planned.in_paper) for a in row.artifacts]
        order = {name: index for index, name in enumerate(planned.in_paper)}
        named.sort(key=lambda artifact: order.get(artifact.name, len(order)))
        rows.append(row._replace(artifacts=tuple(named)))
    present = {artifact.name for row in rows for artifact in row.artifacts}
    if lost := [missing(n, "no row has it") for n in planned.in_paper if n not in present]:
        rows.append(Row("Other artifacts", "The paper's table names these too.", tuple(lost)))
    return Table(planned.title, tuple(rows))


def _row(planned: PlannedRow, evidence: ReplicationEvidence) -> Row:
    """Build a row, by looking up each name that the plan gives for it."""
    found, coq = evidence.models, evidence.coq
    scenario_results = {
        scenario.name: _scenario(scenario) for scenario in evidence.scenario_results
    }

    def row_of(policy: str, name: str) -> Row | None:
        rows = bindings(found[policy].model) if policy in found else ()
        return next((build_row(b, found[policy], coq) for b in rows if b.name == name), None)

    def find(reference: Reference, attack: bool = False) -> Artifact:
        policy, name = reference
        if policy not in found:
            return missing(name, f"{policy} was not verified")
        if attack:
            return found[policy].attack(name)
        row = row_of(policy, name)
        return _summary(row, policy) if row else found[policy].artifact(name)

    own = Row(planned.name, "", ())
    if planned.policy:
        absent = missing(own.name, f"{planned.policy} has no such row")
        own = row_of(planned.policy, own.name) or own._replace(artifacts=(absent,))
    artifacts = (
        *own.artifacts,
        *map(find, planned.proved),
        *(find(reference)._replace(expected=Verdict.REFUTED) for reference in planned.refuted),
        *(find(reference, attack=True) for reference in planned.broken),
        *(coq_artifact(coq, name) for name in planned.coq),
        *(
            scenario_results.get(name) or missing(name, "it was not run")
            for name in planned.scenarios
        ),
    )
    row = Row(planned.name, planned.statement or own.statement, artifacts)
    if row.verdict is not Verdict.PROVED:
        return row
    return row._replace(certification=_certification(planned, evidence.certificates))


def _certification(
    planned: PlannedRow, certificates: Mapping[str, Certificate]
) -> Certification | None:
    """Say whether Coq has checked the rows of policies that a proved row is made of.

    A row that also claims a refutation or a scenario is not certified, as Coq is not told of those
    runs. If the row includes a policy's own row, it has that row's sentence, and only that counts.
    """
    parts = [Reference(planned.policy, planned.name)] if planned.policy else planned.proved
    if any(policy not in certificates for policy, _ in parts):
        return None
    absent = Certification(False, "it is not a row of a policy")
    found = [certificates[policy].rows.get(name, absent) for policy, name in parts]
    if failed := next((part for part in found if not part.certified), None):
        return failed
    if planned.refuted or planned.broken or planned.scenarios:
        return Certification(False, "it rests on runs too, which the evaluator confirms")
    return found[0] if len(found) == 1 else Certification(True)


def _summary(row: Row, model: str) -> Artifact:
    """Summarise a row of a policy's own table as one artifact."""
    reason = "; ".join(dict.fromkeys(a.reason for a in row.failing if a.reason))
    who = engines(row.artifacts)
    return Artifact(row.name, "row", row.verdict, who, model, text=row.statement, reason=reason)


def _every_vc_row(targets: Sequence[VerifyResult]) -> Row:
    """Build the row that says that each VC of each policy comes out as expected."""
    statement = "Each operation can take a step, and each VC comes out as its policy expects."
    return Row("Every VC", statement, tuple(map(_every_vc, targets)))


def _every_vc(target: VerifyResult) -> Artifact:
    outcomes = target.verification.outcomes
    unmet = [entry for entry in target.expectations if not entry.met]
    disagreements = target.verification.disagreements
    verdicts = [
        Verdict.REFUTED if disagreements or target.exit_code is Exit.FAILED else Verdict.PROVED,
        *(outcome.verdict for outcome in target.unexpected),
        *(against_expected(entry.actual, entry.expected) for entry in unmet),
    ]
    reasons = [
        describe_unproved(target.unexpected),
        *(f"the engines disagree on {outcome.vc.name}" for outcome in disagreements),
        *(f"{entry.name} is {entry.actual}, not {entry.expected}" for entry in unmet),
    ]
    return Artifact(
        f"{len(outcomes)} VCs of {target.name}",
        "check",
        worst(verdicts),
        engines(outcomes),
        target.name,
        outcomes=target.unexpected,
        reason="; ".join(filter(None, reasons)),
    )


def _reference_row(models: Sequence[Model], prolog: Prolog) -> Row:
    """Build the row that says that each model is rendered as its shipped copy has it."""
    statement = "The templates render the models that ship in setlog_models/rendered."
    return Row("Model text", statement, tuple(compare_with_reference(m, prolog) for m in models))


def _scenario_row(scenario_results: Sequence[ScenarioResult]) -> Row:
    statement = "The rendered rules reproduce the paper's figures and its trace of Section V."
    return Row("Scenarios", statement, tuple(map(_scenario, scenario_results)))


def _scenario(result: ScenarioResult) -> Artifact:
    failed = Verdict.UNKNOWN if result.undecided else Verdict.REFUTED
    return Artifact(
        result.name,
        "check",
        Verdict.PROVED if result.passed else failed,
        "the evaluator",
        result.policy,
        text=result.description,
        reason=result.reason,
    )


def _other_coq_row(coq: CoqRun, used: set[str]) -> Row:
    """Build the row of the Coq theorems that no other row has `used`."""
    statement = (
        "Lemma 1 and the four theorems hold for Fig. 3 as written in Coq, and a flow exists."
    )
    names = [theorem.name for theorem in coq.theorems if theorem.name not in used]
    return Row("Coq", statement, tuple(coq_artifact(coq, name) for name in names))
