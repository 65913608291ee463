"""What went wrong in a model, as labelled lines that the terminal, Markdown and JUnit all print."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from harness.base.errors import Location
from harness.base.values import name_of
from harness.engines.discharge import has_no_initial_state
from harness.report import wording
from harness.report.commands.verify import certification, row_search
from harness.report.commands.verify.record import Report, user_place
from harness.report.runs.run_text import (
    access_state_text,
    call,
    equations,
    label_text,
    steps_with_changes,
)
from harness.report.runs.step_notes import CARRIES_LEAK, conflict_text, event_text, step_notes
from harness.report.wording import Status, Tone
from harness.results import Attack, Outcome, Run, Verdict
from harness.simulation.runs.records import AccessTrace, RowSearch
from harness.spec.machine import VC, Clause, VCKind
from harness.theorems.records import Row
from harness.workflows.records import VerifyResult

Detail = tuple[str, str]
"""A label and a line. The label is empty where the line continues the one before."""

_MAX_IN_TITLE = 3


class Finding(NamedTuple):
    """One failure or search result: a status, a title and labelled lines."""

    status: Status
    title: str
    details: tuple[Detail, ...]
    places: tuple[Location, ...] = ()
    """Where to look for the cause, the likeliest first."""

    def lines(self) -> list[Detail]:
        """Return the details, with the labels padded to one width."""
        width = max((len(label) for label, _ in self.details), default=0)
        return [(label.ljust(width), text) for label, text in self.details]

    def body(self) -> str:
        """Return the details as printable text."""
        return "\n".join(wording.printable(f"{label}  {text}") for label, text in self.lines())


def findings(result: VerifyResult) -> list[Finding]:
    """Return the failed VCs, the attacks, the searches for runs, and the unmet expectations."""
    return [
        *(outcome_finding(result, outcome) for outcome in failed_outcomes(result)),
        *search_findings(result),
        *unmet_expectations(result),
    ]


def search_findings(result: VerifyResult) -> list[Finding]:
    """Return the attacks, and then the searches for runs."""
    return [
        *(_attack_finding(result, attack) for attack in result.verification.attacks),
        *(_run_finding(result, search) for search in result.runs),
    ]


def unexplained_artifacts(rows: Iterable[Row]) -> dict[tuple[Status, str], list[str]]:
    """Name the artifacts that failed although no VC of theirs did, by their status and reason."""
    groups: dict[tuple[Status, str], list[str]] = {}
    for artifact in (artifact for row in rows for artifact in row.failing):
        if all(outcome.verdict is Verdict.PROVED for outcome in artifact.outcomes):
            key = wording.artifact_status(artifact), artifact.reason
            groups.setdefault(key, []).append(artifact.name)
    return groups


def certificate_findings(report: Report, model: str) -> list[Finding]:
    """Return what a model's certificate lacks, with one finding for each reason."""
    groups: dict[tuple[Status, str], list[str]] = {}
    for gap in certification.gaps(report):
        if gap.model == model:
            groups.setdefault((certification.GAP, gap.standing.reason), []).append(gap.title)
    certificate = report.certificates[model]
    for name, reason in certification.uncovered_vcs(certificate).items():
        if certificate.files or not groups:  # If Coq accepted nothing, the claims have said why.
            groups.setdefault((certification.UNCOVERED, reason), []).append(name)
    found = []
    for (status, reason), names in groups.items():
        details = _labelled("why", reason.splitlines())
        if len(names) > _MAX_IN_TITLE:
            details.insert(0, ("names", ", ".join(names)))
            names = [wording.count(len(names), "claim" if status.failed else "VC")]
        found.append(Finding(status, ", ".join(names), tuple(details)))
    return found


def failed_outcomes(result: VerifyResult) -> list[Outcome]:
    """Return the VCs that are not proved or are disputed, the worst first."""
    outcomes = result.verification.outcomes
    failed = [o for o in outcomes if o.verdict is not Verdict.PROVED or o.disagreement]
    return sorted(failed, key=severity, reverse=True)


def severity(outcome: Outcome) -> tuple[bool, int]:
    """Return a key that sorts outcomes from good to bad. A disagreement is the worst."""
    return outcome.disagreement, list(Verdict).index(outcome.verdict)


def outcome_finding(result: VerifyResult, outcome: Outcome) -> Finding:
    """Describe a VC: its place, its engines, its counterexample and what that breaks."""
    machine, vc = result.verification.machine, outcome.vc
    details = [("at", str(user_place(result, vc)))]
    if outcome.reason:
        details += _labelled("why", outcome.reason.splitlines())
    details += [("engine", wording.opinion(opinion)) for opinion in outcome.opinions]
    if not outcome.opinions and not wording.is_overturned(outcome):
        details.append(("engine", outcome.engine))
    if run := witness(outcome):
        details += _counterexample(vc, run)
    is_blameless = vc.kind is VCKind.INITIAL_SAT and has_no_initial_state(
        result.verification.outcomes
    )
    if run or (outcome.verdict is Verdict.REFUTED and not is_blameless):
        details += _broken(result, vc)
    places = (vc.location, *([machine.part(vc.invariant).location] if vc.invariant else []))
    return Finding(wording.outcome_status(result, outcome), vc.name, tuple(details), places)


def witness(outcome: Outcome) -> Run | None:
    """Return the counterexample of a VC. If engines disagree, the one that refutes has it."""
    runs = (opinion.counterexample for opinion in (outcome, *outcome.opinions))
    return next((run for run in runs if run is not None), None)


def unmet_expectations(result: VerifyResult) -> list[Finding]:
    return [
        Finding(
            wording.expectation_status(entry),
            wording.expectation(entry),
            (("at", str(entry.location)),),
            (entry.location,),
        )
        for entry in result.expectations
        if not entry.met
    ]


def attack_status(result: VerifyResult, attack: Attack) -> Status:
    """Label an attack, which is no failure if `[expect]` accounts for its invariant."""
    own = [o for o in result.verification.outcomes if o.vc.invariant == attack.invariant]
    failed = any(wording.outcome_status(result, outcome).failed for outcome in own)
    if attack.run is None:
        return Status("attack search", "note")
    return Status("attack", "refuted" if failed else "expected")


def run_status(result: VerifyResult, search: RowSearch) -> Status:
    """Label the search for a run, which is no failure if `[expect]` accounts for its row."""
    tone: Tone = "expected" if search.row in result.excused else "refuted"
    word = "leak" if search.seeks_leak else "run"
    return Status(word, tone) if search.trace else Status(f"{word} search", "note")


def world_details(search: RowSearch) -> list[Detail]:
    """List what the objects of a run do not show of its world: clearances and conflicts."""
    if search.world is None:
        return []
    subjects = [
        f"{name}: " + ", ".join(f"{key} {name_of(value)}" for key, value in attributes.items())
        for name, attributes in search.world.subjects.items()
        if attributes
    ]
    conflicts = [conflict_text(search.world.conflicts)] if search.world.conflicts else []
    return [*_labelled("subjects", subjects), *_labelled("conflicts", conflicts)]


def numbered_lines(clauses: Sequence[Clause]) -> Iterator[tuple[int, str]]:
    """Yield each line of the clauses with its number in the clause's file, or 0 if it has none."""
    for clause in clauses:
        source, first, place = clause.source, clause.source.line(clause.start), clause.location
        for number, line in enumerate(clause.text.expandtabs().split("\n"), first):
            origin = source.origins.get(number, Location(source.name, number))
            yield origin.line if origin.file == place.file else 0, line


def claim(vc: VC) -> str | None:
    """Return the name of the invariant or theorem that a VC is to show."""
    return vc.subject if vc.kind is VCKind.THEOREM else vc.invariant


def _counterexample(vc: VC, run: Run) -> list[Detail]:
    details = _labelled("given", equations(run.parameters))
    start = "before" if run.steps else "values" if vc.kind is VCKind.THEOREM else "state"
    details += _labelled(start, equations(run.start))
    for step, changed in steps_with_changes(run):
        details.append(("operation", call(step)))
        same = ", ".join(name for name in step.state if name not in changed)
        details += _labelled(
            "after", [*equations(changed), *([f"unchanged: {same}"] if same else [])]
        )
    return details


def _broken(result: VerifyResult, vc: VC) -> list[Detail]:
    """Quote the source of the invariant or theorem that a VC is to show."""
    if not (name := claim(vc)):
        return []
    part = result.verification.machine.part(name)
    lines = [f"{number or '':>4} | {line}" for number, line in numbered_lines(part.clauses)]
    return _labelled("breaks", [f"{name}, {source_place(result, part.location)}", *lines])


def source_place(result: VerifyResult | None, place: Location) -> str:
    """Say where some quoted source is. The text that a policy renders is in no file."""
    is_rendered = result and result.model and place.file == result.model.source.name
    return "as `harness render` prints it" if is_rendered else str(place)


def _attack_finding(result: VerifyResult, attack: Attack) -> Finding:
    details = _run_details(attack.run) if attack.run else []
    if attack.run and result.model and not result.model.view.has_accesses:
        from harness.simulation.runs.conversion import (
            trace_accesses,  # A plain file does not need it.
        )

        trace = trace_accesses(result.model, attack.run, "", attack.invariant)
        details = _labelled("given", equations(attack.run.parameters))
        details += [("start", access_state_text(trace.start)), *_access_trace_details(trace)]
    return Finding(
        attack_status(result, attack),
        wording.attack_title(attack),
        tuple(details),
        (result.verification.machine.part(attack.invariant).location,),
    )


def _run_finding(result: VerifyResult, search: RowSearch) -> Finding:
    details = [*world_details(search), *_access_trace_details(search.trace)] if search.trace else []
    return Finding(run_status(result, search), row_search.summary(search), tuple(details))


def _access_trace_details(trace: AccessTrace) -> list[Detail]:
    """List the objects that a trace uses, and then its steps."""
    used = {event.request.object for event in trace.events}
    objects = [item for item in trace.labelled_world.objects if item.name in used or not used]
    details = _labelled("objects", [f"{item.name}: {label_text(item)}" for item in objects])
    for index, event in enumerate(trace.events):
        notes = [note.text for note in step_notes(trace, index)]
        notes += [CARRIES_LEAK] * (index in trace.carriers)
        details += _step_details(index + 1, event_text(event), notes)
    return details


def _run_details(run: Run) -> list[Detail]:
    """List the parameters and the start of a run, and then what each step changes."""
    details = _labelled("given", equations(run.parameters))
    details += _labelled("start", equations(run.start))
    for number, (step, changed) in enumerate(steps_with_changes(run), 1):
        details += _step_details(number, call(step), equations(changed))
    return details


def _step_details(number: int, heading: str, lines: Sequence[str]) -> list[Detail]:
    return _labelled(f"step {number}", [heading, *(f"  {line}" for line in lines)])


def _labelled(label: str, lines: Sequence[str]) -> list[Detail]:
    """Put a label on the first of these lines."""
    return [("" if index else label, line) for index, line in enumerate(lines)]
