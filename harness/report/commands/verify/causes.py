"""The causes of a failure, each in a line or two. VCs that fail in one way share a cause."""

from collections.abc import Iterator
from typing import NamedTuple

from harness.report import wording
from harness.report.commands.verify import findings, row_search, summary
from harness.report.commands.verify.record import Report, user_place
from harness.report.runs.run_text import call, equations
from harness.report.runs.step_notes import request_text
from harness.report.wording import Status, listed
from harness.results import Attack, Outcome, Run
from harness.simulation.runs.records import AccessTrace
from harness.spec.machine import VCKind
from harness.workflows.records import VerifyResult

_MAX_NAMED = 3


class FailureCause(NamedTuple):
    """What failed, and why."""

    status: Status
    what: str
    why: str = ""
    evidence: str = ""
    """The steps or the values that show it."""


def causes(report: Report) -> list[FailureCause]:
    """Return the causes of all that failed. A replication leaves out what it expects to fail."""
    found = []
    for result in report.models:
        for cause in _of_model(result):
            if not report.replication:
                found.append(cause)
            elif cause.status.failed:
                found.append(cause._replace(what=f"{result.name}: {cause.what}"))
    found += _of_rows(report)
    for model in report.certificates:
        for finding in findings.certificate_findings(report, model):
            if finding.status.failed:
                why = dict(finding.details).get("why", "")
                prefix = f"{model}: " if report.replication else ""
                found.append(FailureCause(finding.status, prefix + finding.title, why))
    return found


def _of_model(result: VerifyResult) -> Iterator[FailureCause]:
    attacks = {attack.invariant: attack for attack in result.verification.attacks}
    groups: dict[tuple[Status, str, str], list[Outcome]] = {}
    for outcome in findings.failed_outcomes(result):
        broken = findings.claim(outcome.vc) if findings.witness(outcome) else None
        key = wording.outcome_status(result, outcome), _reason(outcome), broken or ""
        groups.setdefault(key, []).append(outcome)
    for (status, reason, broken), outcomes in groups.items():
        first = outcomes[0]
        what = listed((outcome.vc.name for outcome in outcomes), _MAX_NAMED)
        what += "" if outcomes[1:] else f", at {user_place(result, first.vc)}"
        if not reason and (attack := attacks.pop(broken, None)):
            yield FailureCause(status, what, wording.attack_title(attack), _steps(result, attack))
        else:
            yield FailureCause(status, what, reason or _breaks(first), _values(first))
    for attack in attacks.values():
        if attack.run:
            status = findings.attack_status(result, attack)
            yield FailureCause(status, wording.attack_title(attack), "", _steps(result, attack))
    for search in result.runs:
        if trace := search.trace:
            status = findings.run_status(result, search)
            yield FailureCause(status, row_search.breach(search, trace), "", _requests(trace))
    for finding in findings.unmet_expectations(result):
        yield FailureCause(finding.status, finding.title)


def _of_rows(report: Report) -> Iterator[FailureCause]:
    """Yield the causes that are no VC, such as a dropped invariant or a failed scenario."""
    rows = [(summary.row_status(report, t, row), row) for t in report.tables for row in t.rows]
    for failed in (True, False):
        chosen = (row for status, row in rows if status.failed is failed)
        for (status, reason), names in findings.unexplained_artifacts(chosen).items():
            shown = status if failed else Status(f"{status.text}, as expected", "expected")
            yield FailureCause(shown, listed(names, _MAX_NAMED), reason.partition("\n")[0])


def _reason(outcome: Outcome) -> str:
    if outcome.disagreement and outcome.opinions:
        return "; ".join(wording.opinion(each, with_reason=False) for each in outcome.opinions)
    return outcome.reason.partition("\n")[0]


def _breaks(outcome: Outcome) -> str:
    """Say what a counterexample shows, where no search for an attack says more."""
    name, run = findings.claim(outcome.vc), findings.witness(outcome)
    if not (name and run):
        return ""
    if run.steps:
        return f"one step breaks {name}, from a state that need not be reachable"
    if outcome.vc.kind is VCKind.INITIAL_IMPLIES:
        return f"an initial state breaks {name}"
    return "it has a counterexample"


def _values(outcome: Outcome) -> str:
    run = findings.witness(outcome)
    return _run_text(run) if run else ""


def _steps(result: VerifyResult, attack: Attack) -> str:
    if attack.run and attack.run.steps and result.model:
        from harness.simulation.runs.conversion import (
            trace_accesses,  # A plain file does not need it.
        )

        return _requests(trace_accesses(result.model, attack.run, ""))
    return _run_text(attack.run) if attack.run else ""


def _run_text(run: Run) -> str:
    """Word the steps of a run, or its values if it has none."""
    return "; ".join(list(map(call, run.steps)) or equations({**run.parameters, **run.start}))


def _requests(trace: AccessTrace) -> str:
    """Word the steps of a trace: `write s1 o1; read s1 o2 by wkRead`."""
    return "; ".join(
        request_text(event) + f" by {event.rule}" * (event.rule != event.request.action)
        for event in trace.events
    )
