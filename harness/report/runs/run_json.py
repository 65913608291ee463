"""Runs, access traces and worlds as JSON data."""

from collections.abc import Iterable, Mapping
from itertools import accumulate

from harness.base.values import Bindings, show
from harness.policy.family.mapping import ACCESS_SORTS, Attributes, World
from harness.report.runs.step_notes import fact_text
from harness.results import Run
from harness.simulation.runs.records import AccessTrace, Event
from harness.simulation.runs.states import Access, AccessState, Items
from harness.worlds.literals import as_data

Json = dict[str, object]

_SMALL_STATE, _SMALL_RUN = 50, 200_000
"""A run is small if no state has more items than the first, or all together than the second."""


def has_small_states(trace: AccessTrace) -> bool:
    """Say whether a run is small enough for its JSON to have the whole state after each step."""
    changes = map(trace.change, range(len(trace.events)))
    growth = (len(change.added.each()) - len(change.removed.each()) for change in changes)
    sizes = list(accumulate(growth, initial=len(trace.start.items())))
    return max(sizes) <= _SMALL_STATE or sum(sizes) <= _SMALL_RUN


def access_trace_document(trace: AccessTrace, whole_states: bool = True) -> Json:
    """Return a trace. Without `whole_states`, each step has its change, and the last its state."""
    steps = list(map(_outcome, trace.events))
    for index, (step, event) in enumerate(zip(steps, trace.events, strict=True)):
        if not whole_states:
            change = trace.change(index)
            step |= {"added": _items(change.added), "removed": _items(change.removed)}
        if whole_states or step is steps[-1]:
            step |= access_state_document(event.after)
    return {
        "start": {**access_state_document(trace.start), "broken": list(trace.broken)},
        "steps": steps,
        "flows": [
            {"from": f.source, "to": f.target, "steps": [i + 1 for i in f.carriers], "leak": f.leak}
            for f in trace.flows
        ],
        "broken_rows": [broken_row._asdict() for broken_row in trace.broken_rows],
    }


def event_document(event: Event) -> Json:
    return _outcome(event) | access_state_document(event.after)


def _outcome(event: Event) -> Json:
    return {
        "action": event.request.action,
        "subject": event.request.subject or None,
        "object": event.request.object or None,
        "arguments": {a.name: as_data(a.value) for a in (*event.request.arguments, *event.outputs)},
        "granted": event.granted,
        "rule": event.rule or None,
        "revoked": _accesses(event.revoked),
        "blocked_by": _accesses(event.blockers),
        "blocked_by_facts": [fact_text(fact) for fact in event.blocking_facts],
        "failed": dict(event.refusals),
        "broken": list(event.broken),
    }


def access_state_document(access_state: AccessState) -> Json:
    reads, writes = access_state.reads, access_state.writes
    conflicts, variables = access_state.conflicts, access_state.variables
    relations = {"reads": reads, "writes": writes, "conflicts": conflicts}
    document: Json = {k: sorted(map(list, v)) for k, v in relations.items() if v is not None}
    if variables:
        document["variables"] = {variable.name: as_data(variable.value) for variable in variables}
        document["facts"] = [fact_text(fact) for fact in access_state.facts()]
    return document


def requests_document(trace: AccessTrace) -> list[Json]:
    """Return each step as a request that `simulate` takes, with its rule and its effects."""
    return [
        {
            "request": str(event.request),
            "rule": event.rule,
            "revoked": [str(access) for access in event.revoked],
            "carries": index in trace.carriers,
        }
        for index, event in enumerate(trace.events)
    ]


def run_document(run: Run | None) -> Json | None:
    """Return the parameters, the start and the steps of a run, in the machine's own terms."""
    if run is None:
        return None
    return {
        "parameters": values_document(run.parameters),
        "start": values_document(run.start),
        "steps": steps_document(run, None),
    }


def steps_document(run: Run, trace: AccessTrace | None) -> list[Json]:
    """Return each step in the machine's own terms and, with a trace, as a request too."""
    return [
        {
            "operation": step.operation,
            **(event_document(trace.events[index]) if trace else {}),
            "arguments": values_document(step.arguments),
            "state": values_document(step.state),
        }
        for index, step in enumerate(run.steps)
    ]


def world_document(world: World) -> Json:
    """Return a world in the form of its TOML file."""

    def members(given: Mapping[str, Attributes]) -> Json:
        return {
            name: {key: as_data(value) for key, value in attributes.items()}
            for name, attributes in given.items()
        }

    sorts = (*ACCESS_SORTS, *world.others)
    document: Json = {world.plurals.get(s, f"{s}s"): members(world.members(s)) for s in sorts}
    if world.conflicts is not None:
        document["conflicts"] = sorted(map(list, world.conflicts))
    for key, values in (("parameters", world.parameters), ("arguments", world.arguments)):
        if values:
            document[key] = {name: as_data(value) for name, value in values.items()}
    return document


def values_document(values: Bindings) -> dict[str, str]:
    """Return each value as {log} text."""
    return {name: show(value) for name, value in values.items()}


def _accesses(accesses: Iterable[Access]) -> list[Json]:
    return [access._asdict() for access in accesses]


def _items(items: Items) -> Json:
    """Return part of a state under the keys that a whole one has, without those that are empty."""
    document: Json = {
        "reads": [[subject, item] for mode, subject, item in items.accesses if mode == "read"],
        "writes": [[subject, item] for mode, subject, item in items.accesses if mode == "write"],
        "conflicts": list(map(list, items.conflicts)),
        "facts": list(map(fact_text, items.facts)),
    }
    return {key: found for key, found in document.items() if found}
