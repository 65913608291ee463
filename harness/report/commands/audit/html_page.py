"""report.html of an audit: its summary, its first findings, and its first leaks drawn."""

from itertools import islice

from harness.audit.records import Leak
from harness.report.commands.audit import summary
from harness.report.formats import page
from harness.report.formats.provenance import Input
from harness.report.runs.drawing import svg
from harness.simulation.runs.records import AccessTrace, Event, Flow, LabelledWorld
from harness.simulation.runs.states import AccessState
from harness.workflows.audit import AuditResult

_MOST, _MOST_SUBJECTS, _MOST_DRAWN, _LONGEST_DRAWN = 100, 1000, 5, 12


def to_html(result: AuditResult, inputs: list[Input]) -> str:
    short = (
        leak for leak in islice(result.findings.leaks, _MOST) if len(leak.chain) <= _LONGEST_DRAWN
    )
    traces = [(leak, _trace(leak, result.labelled_world)) for leak in islice(short, _MOST_DRAWN)]
    subjects = result.findings.subjects()
    return page.render(
        "audit.html.j2",
        result=result,
        summary=summary,
        sections=[section for section in summary.sections(result, _MOST) if section.total],
        subjects=subjects,
        subject_table=summary.subject_table(result, subjects[:_MOST_SUBJECTS]),
        drawn=[(leak, svg.strip(trace)) for leak, trace in traces],
        key=svg.key(trace for _, trace in traces),
        inputs=inputs,
    )


def _trace(leak: Leak, world: LabelledWorld) -> AccessTrace:
    """Return the chain of a leak as a run in a world of only its subjects and objects.

    Each access is drawn as made, since even a denied one did happen.
    """
    requests = [entry.request for entry in leak.chain]
    events, held = [], AccessState()
    for turn, request in enumerate(requests):
        pair = {(request.subject, request.object)}
        held = (
            AccessState(held.reads, held.writes | pair)
            if turn % 2
            else AccessState(held.reads | pair, held.writes)
        )
        events.append(Event(request, "the log", held, ("write",) if turn % 2 else ("read",)))
    names = {request.object for request in requests}
    small = LabelledWorld(
        tuple(dict.fromkeys(request.subject for request in requests)),
        tuple(item for item in world.objects if item.name in names),
    )
    flow = Flow(requests[0].object, requests[-1].object, tuple(range(len(requests))), leak=True)
    return AccessTrace(summary.leak_text(leak), small, AccessState(), tuple(events), (flow,))
