"""Stories and runs as plain text."""

from collections.abc import Iterable, Iterator

from harness.base.values import Bindings, show
from harness.results import Run
from harness.simulation.traces import (
    Access,
    AccessState,
    AccessTrace,
    Flow,
    LabelledWorld,
    Pair,
    quote,
)


def steps(count: int) -> str:
    return f"{count} step{'' if count == 1 else 's'}"


def access_trace_lines(trace: AccessTrace) -> list[str]:
    events = (line for index in range(len(trace.events)) for line in event_lines(trace, index))
    return [*start_lines(trace), *events, *ending_lines(trace)]


def start_lines(trace: AccessTrace) -> list[str]:
    broken = [f"     does not hold: {', '.join(trace.broken)}"] if trace.broken else []
    return [
        f"start: {access_state_text(trace.start)}",
        *broken,
        *(f"     {line}" for line in _breaches(trace, 0)),
    ]


def event_lines(trace: AccessTrace, index: int) -> list[str]:
    event = trace.events[index]
    if event.granted:
        head = f"{event.request._replace(rule='')}: granted by {event.rule}"
    else:
        head = f"{event.request}: denied"
    return [f"{index + 1}. {head}", *(f"     {line}" for line in _details(trace, index))]


def ending_lines(trace: AccessTrace) -> list[str]:
    lines = [f"end: {access_state_text(trace.end)}"] if trace.events else []
    for flow in trace.flows:
        numbers = ", ".join(str(index + 1) for index in flow.carriers)
        kind = "LEAK" if flow.leak else "flow"
        lines.append(f"{kind}: {flow_sentence(trace.labelled_world, flow)}, by steps {numbers}")
    for row, step, _ in trace.broken_rows:
        lines.append(f"BROKEN: {row}, {f'at step {step}' if step else 'at the start'}")
    return lines


def access_state_text(access_state: AccessState) -> str:
    parts = []
    for subject in sorted({subject for subject, _ in access_state.reads | access_state.writes}):
        held = [
            f"{verb} {', '.join(map(quote, items))}"
            for verb, pairs in (("reads", access_state.reads), ("writes", access_state.writes))
            if (items := sorted(item for holder, item in pairs if holder == subject))
        ]
        parts.append(f"{quote(subject)} {' and '.join(held)}")
    return "; ".join(parts) or "no access"


def flow_sentence(labelled_world: LabelledWorld, flow: Flow) -> str:
    ends = [labelled_world.object_named(flow.source), labelled_world.object_named(flow.target)]
    return " to ".join(
        quote(item.name) + (f" ({quote(item.dataset)})" if item.dataset else "") for item in ends
    )


def conflict_text(pairs: Iterable[Pair]) -> str:
    return ", ".join(f"{quote(a)} with {quote(b)}" for a, b in sorted(pairs)) or "none"


def run_lines(run: Run) -> list[str]:
    """A run of a plain {log} file, with what each step changes."""
    lines, before = [f"start: {equations(run.start)}"], run.start
    for number, step in enumerate(run.steps, 1):
        lines.append(f"{number}. {step.operation}({equations(step.arguments)})")
        changed = {name: value for name, value in step.state.items() if value != before[name]}
        lines += [f"     {name} = {show(value)}" for name, value in changed.items()]
        before = step.state
    return lines


def equations(values: Bindings) -> str:
    return ", ".join(f"{name} = {show(value)}" for name, value in values.items())


def _details(trace: AccessTrace, index: int) -> Iterator[str]:
    event = trace.events[index]
    before = trace.events[index - 1].after if index else trace.start
    for access in event.revoked:
        yield f"revoked: {access}"
    if added := (event.after.conflicts or frozenset()) - (before.conflicts or frozenset()):
        yield f"new conflict: {conflict_text(added)}"
    for access in event.blockers:
        yield f"blocked by: {access} ({_since(access, trace, index)})"
    for rule, condition in event.refusals:
        yield f"{rule} needs {condition}"
    if not event.granted and not event.refusals:
        yield f"the policy has no {event.request.action} rule"
    old = trace.events[index - 1].broken if index else trace.broken
    if broken := [name for name in event.broken if name not in old]:
        yield f"no longer holds: {', '.join(broken)}"
    yield from _breaches(trace, index + 1)


def _breaches(trace: AccessTrace, step: int) -> list[str]:
    return [f"breaks {b.row}: {b.reason}" for b in trace.broken_rows if b.step == step]


def _since(access: Access, trace: AccessTrace, index: int) -> str:
    held = access[1:]
    for number in range(index, 0, -1):
        before = trace.events[number - 2].after if number > 1 else trace.start
        if held not in (before.reads if access.mode == "read" else before.writes):
            return f"step {number}"
    return "from the start"
