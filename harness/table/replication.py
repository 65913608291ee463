"""Runs the replication: the shipped models, the Coq proofs, and the checks around them."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from harness.coq.records import CoqRun
from harness.engines.base import Options, Progress
from harness.errors import Diagnostic, Exit
from harness.parallel import parallel_map
from harness.policy.model import Model, load_model
from harness.results import Verdict, Verification, worst
from harness.session import Session
from harness.table.check import conclude, verify_model
from harness.table.evidence import Evidence, blame, coq_artifact, engines, missing
from harness.table.plan import PLAN, PlannedRow, PlannedTable, Reference, read_plan
from harness.table.records import Artifact, Checked, Replication, Row, Table, standing
from harness.table.reference import compare_with_reference, reference_file


def replicate(
    session: Session,
    options: Options,
    wait_for_coq: Callable[[], CoqRun],
    extended: bool = False,
    progress: Progress | None = None,
) -> Replication:
    plan = read_plan()
    planned = plan if extended else (plan.table, plan.checks)
    side = replace(options, engine="builtin", depth=0, explain=False)
    jobs = [(name, options) for table in planned for name in table.policies]
    jobs += [(name, side) for table in planned for name in table.builtin_policies]
    verified = _verify_all(session, jobs, progress)
    coq = wait_for_coq()
    checked = {model.name: conclude(model, verification, coq) for model, verification in verified}

    table, checks, *second = (_table(part, checked, coq) for part in planned)
    models = [model for model, _ in verified]
    used = {a.name for t in (table, checks, *second) for row in t.rows for a in row.artifacts}
    more = (
        _every_vc_row(list(checked.values())),
        _reference_row(models),
        _other_coq_row(coq, used),
    )
    inputs = [path for target in checked.values() for path in target.inputs]
    return Replication(
        table,
        checks._replace(rows=(*checks.rows, *more)),
        second[0] if second else None,
        tuple(checked.values()),
        warnings=(Diagnostic(coq.tool_error, severity="warning"),) if coq.missing else (),
        missing_tool=coq.missing,
        tools={k: v for target in checked.values() for k, v in target.tools.items()},
        inputs=tuple(sorted({PLAN, *inputs, *(reference_file(m.name) for m in models)})),
    )


def _verify_all(
    session: Session, jobs: Sequence[tuple[str, Options]], progress: Progress | None
) -> list[tuple[Model, Verification]]:
    counts: dict[str, tuple[int, int]] = {}
    rendering, counting = threading.Lock(), threading.Lock()

    def verify(job: tuple[str, Options]) -> tuple[Model, Verification]:
        name, options = job

        def count(done: int, total: int) -> None:
            with counting:
                counts[name] = done, total
                if progress:
                    progress(*map(sum, zip(*counts.values(), strict=True)))

        with rendering:  # Or each thread would compile the same templates.
            model = load_model(name)
        if model.policy.depth is not None:
            options = replace(options, depth=min(options.depth, model.policy.depth))
        return model, verify_model(session, model, options, count)

    return parallel_map(verify, jobs)


def _table(planned: PlannedTable, checked: Mapping[str, Checked], coq: CoqRun) -> Table:
    rows = []
    for row in (_row(row, checked, coq) for row in planned.rows):
        named = [a._replace(in_paper=a.name in planned.in_paper) for a in row.artifacts]
        order = {name: index for index, name in enumerate(planned.in_paper)}
        named.sort(key=lambda artifact: order.get(artifact.name, len(order)))
        rows.append(row._replace(artifacts=tuple(named)))
    found = {artifact.name for row in rows for artifact in row.artifacts}
    if lost := [missing(n, "no row has it") for n in planned.in_paper if n not in found]:
        rows.append(Row("Other artifacts", "The paper's table names these too.", tuple(lost)))
    return Table(planned.title, tuple(rows))


def _row(planned: PlannedRow, checked: Mapping[str, Checked], coq: CoqRun) -> Row:
    def find(reference: Reference, attack: bool = False) -> Artifact:
        target = checked.get(reference.policy)
        if not (target and target.model and target.table):
            return missing(reference.name, f"{reference.policy} was not verified")
        evidence = Evidence(target.model, target.verification)
        if row := target.table.row(reference.name):
            return _summary(row, target.name)
        return evidence.attack(reference.name) if attack else evidence.artifact(reference.name)

    own = Row(planned.name, "", ())
    if planned.policy:
        table = checked[planned.policy].table if planned.policy in checked else None
        absent = own._replace(artifacts=(missing(own.name, f"{planned.policy} has no such row"),))
        own = (table.row(planned.name) if table else None) or absent
    artifacts = (
        *own.artifacts,
        *map(find, planned.proved),
        *(find(reference)._replace(expected=Verdict.REFUTED) for reference in planned.refuted),
        *(find(reference, attack=True) for reference in planned.broken),
        *(coq_artifact(coq, name) for name in planned.coq),
    )
    return Row(planned.name, planned.statement or own.statement, artifacts)


def _summary(row: Row, model: str) -> Artifact:
    """A row of a policy's own table, as one artifact."""
    reason = "; ".join(dict.fromkeys(a.reason for a in row.failing if a.reason))
    who = engines(row.artifacts)
    return Artifact(row.name, "row", row.verdict, who, model, text=row.statement, reason=reason)


def _every_vc_row(targets: Sequence[Checked]) -> Row:
    statement = "Each operation can take a step, and each VC comes out as its policy expects."
    return Row("Every VC", statement, tuple(map(_every_vc, targets)))


def _every_vc(target: Checked) -> Artifact:
    outcomes = target.verification.outcomes
    unmet = [entry for entry in target.expectations if not entry.met]
    disagreements = target.verification.disagreements
    verdicts = [
        Verdict.REFUTED if disagreements or target.exit_code is Exit.FAILED else Verdict.PROVED,
        *(outcome.verdict for outcome in target.unexpected),
        *(standing(entry.actual, entry.expected) for entry in unmet),
    ]
    reasons = [
        blame(target.unexpected),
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


def _reference_row(models: Sequence[Model]) -> Row:
    statement = "The templates render the models that ship in setlog_models/rendered."
    return Row("Model text", statement, tuple(map(compare_with_reference, models)))


def _other_coq_row(coq: CoqRun, used: set[str]) -> Row:
    statement = (
        "Lemma 1 and the four theorems hold for Fig. 3 as written in Coq, and a flow exists."
    )
    names = [theorem.name for theorem in coq.theorems if theorem.name not in used]
    return Row("Coq", statement, tuple(coq_artifact(coq, name) for name in names))
