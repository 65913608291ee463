"""The sentences that all formats share."""

from collections import Counter
from collections.abc import Iterable
from typing import Literal, NamedTuple

from harness.base.errors import Exit
from harness.base.values import Bindings, show
from harness.report.verification.record import Report
from harness.results import Attack, Outcome, Step, Verdict
from harness.simulation.traces import LabelledObject
from harness.theorems.records import Artifact, Expectation, Row, Table
from harness.workflows.records import ReplicateResult, VerifyResult

Tone = Literal["proved", "unknown", "conditional", "refuted", "expected", "note"]
"""How good a result is. `expected` is a failure that was asked for; `note` is no result."""

MARKS: dict[Tone, str] = {
    "proved": "✓",
    "unknown": "?",
    "conditional": "!",
    "refuted": "✗",
    "expected": "✗",
    "note": "·",
}


class Status(NamedTuple):
    text: str
    tone: Tone

    @property
    def mark(self) -> str:
        return MARKS[self.tone]

    @property
    def failed(self) -> bool:
        return self.tone not in ("proved", "expected", "note")


DISAGREEMENT = Status("engines disagree", "refuted")


def printable(text: str) -> str:
    """One line that shows each control character, so that a name cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def tally(outcomes: Iterable[Outcome]) -> str:
    """`38 proved, 1 refuted`."""
    counts = Counter(outcome.verdict for outcome in outcomes)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])


def status(verdict: Verdict, *, excused: bool = False) -> Status:
    if excused and verdict is not Verdict.PROVED:
        return Status(f"{verdict}, as expected", "expected")
    return Status(verdict.value, _tone(verdict))


def _tone(verdict: Verdict) -> Tone:
    return verdict.value


def outcome_status(result: VerifyResult, outcome: Outcome) -> Status:
    if outcome.disagreement:
        return DISAGREEMENT
    return status(outcome.verdict, excused=outcome.vc.name in result.excused)


def artifact_status(artifact: Artifact) -> Status:
    if artifact.against_expected is Verdict.PROVED:
        if artifact.kind in ("check", "attack"):  # One run was played: that is no proof.
            return Status("confirmed", "proved")
        return status(artifact.verdict, excused=True)
    if artifact.expected is Verdict.PROVED:
        return status(artifact.verdict)
    return Status(f"{artifact.verdict}, not {artifact.expected}", _tone(artifact.against_expected))


def row_verdict(verdict: Verdict) -> Status:
    """Word a row's verdict. A refuted lemma breaks a proof, but does not refute the theorem."""
    return (
        status(verdict) if verdict is Verdict.PROVED else Status("not established", _tone(verdict))
    )


def row_status(report: Report, table: Table, row: Row) -> Status:
    """Word the verdict of a row in a report, where it may be a check, or expected to fail."""
    if row.verdict is Verdict.PROVED:
        of_checks = report.replication and table is not report.replication.table
        return Status("confirmed" if of_checks else "proved", "proved")
    if isinstance(report.result, VerifyResult) and row.name in report.result.excused:
        return Status("not established, as expected", "expected")
    return row_verdict(row.verdict)


def headline(report: Report) -> Status:
    """The result in a word or two."""
    result = report.result
    if result.exit_code is not Exit.OK:
        word = "not replicated" if report.replication else "not verified"
        return Status(word, "refuted" if result.exit_code is Exit.FAILED else "unknown")
    if isinstance(result, ReplicateResult):
        return Status("replicated", "proved")
    verdicts = {result.verification.verdict, *(table.verdict for table in report.tables)}
    if verdicts == {Verdict.PROVED}:
        return Status("verified", "proved")
    return Status("as expected", "expected")


def summary(report: Report) -> list[str]:
    """The sentences that follow the headline."""
    outcomes = list(report.outcomes())
    sentences = []
    if report.tables:
        rows = report.tables[0].rows
        proved = sum(row.verdict is Verdict.PROVED for row in rows)
        sentences.append(f"{proved} of {count(len(rows), 'theorem')} proved.")
    rows = tuple(row for table in report.tables for row in table.rows)
    if fallen := [row.name for row in rows if row.verdict is not Verdict.PROVED]:
        sentences.append(f"Not established: {'; '.join(fallen)}.")
    if report.replication:
        good = [s.text for c in report.models for s in _statuses(c) if s.tone == "expected"]
        bad = [s.text for c in report.models for s in _statuses(c) if s.failed]
        parts = [f"{len(outcomes) - len(good) - len(bad)} proved"]
        parts += [f"{len(good)} failing as expected"] * bool(good)
        parts += [f"{len(bad)} not as expected"] * bool(bad)
        models = count(len(report.models), "model")
        sentences.append(f"{count(len(outcomes), 'VC')} in {models}: {', '.join(parts)}.")
    else:
        sentences.append(f"{count(len(outcomes), 'VC')}: {tally(outcomes)}.")
    if disputed := sum(outcome.disagreement for outcome in outcomes):
        sentences.append(f"The engines disagree on {count(disputed, 'VC')}.")
    if unmet := sum(not e.met for result in report.models for e in result.expectations):
        sentences.append(f"{count(unmet, 'expectation')} not met.")
    if report.result.exit_code is Exit.TOOL:
        sentences.append("A tool is missing or broken: run `harness doctor`.")
    return sentences


def _statuses(result: VerifyResult) -> list[Status]:
    return [outcome_status(result, outcome) for outcome in result.verification.outcomes]


def deciders(report: Report) -> list[str]:
    """Who decided the VCs."""
    counts = Counter(o.engine for o in report.outcomes() if o.verdict is not Verdict.UNKNOWN)
    shares = [f"{count(number, 'VC')} by {engine}" for engine, number in counts.most_common()]
    sentence = f"Decided: {'; '.join(shares)}." if shares else "No VC was decided."
    if "{log}" in report.tools:
        return [sentence]
    return [sentence, f"The real {{log}} was not run{': Z3 did the solving' if shares else ''}."]


def account(report: Report) -> str:
    return " ".join([*summary(report), *deciders(report)])


def attack(found: Attack) -> str:
    """Tells an invariant that some run breaks from one that is merely not inductive."""
    if found.run and found.run.steps:
        return f"broken in {count(len(found.run.steps), 'step')}"
    if found.run:
        return "broken in an initial state"
    stopped = f" (the search stopped: {found.reason})" if found.reason else ""
    if found.safe_steps < 0:
        return f"not established; no run that breaks it was found{stopped}"
    return f"not inductive; no violation within {count(found.safe_steps, 'step')}{stopped}"


def expectation(entry: Expectation) -> str:
    return f"{entry.name} is expected to be {entry.expected}, and is {entry.actual}"


def label(item: LabelledObject) -> str:
    """`dataset d1, class c1`."""
    if item.sanitized:
        return "sanitized"
    named = (("dataset", item.dataset), ("class", item.coi_class), ("", item.label))
    return ", ".join(f"{kind} {name}".strip() for kind, name in named if name)


def equations(values: Bindings) -> list[str]:
    return [f"{name} = {show(value)}" for name, value in values.items()]


def call(step: Step) -> str:
    """`wkRead(S = s1, O = o2)`."""
    arguments = ", ".join(equations(step.arguments))
    return f"{step.operation}({arguments})" if arguments else step.operation
