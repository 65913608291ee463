"""Runs, access traces and worlds as JSON data."""

from collections.abc import Iterable, Mapping

from harness.base.values import Bindings, show
from harness.policy.world import ACCESS_SORTS, Attributes, World
from harness.report.step_notes import fact_text
from harness.results import Run
from harness.simulation.literals import as_data
from harness.simulation.traces import Access, AccessState, AccessTrace, Event

Json = dict[str, object]


def access_trace_document(trace: AccessTrace) -> Json:
    return {
        "start": {**access_state_document(trace.start), "broken": list(trace.broken)},
        "steps": [event_document(event) for event in trace.events],
        "flows": [
            {"from": f.source, "to": f.target, "steps": [i + 1 for i in f.carriers], "leak": f.leak}
            for f in trace.flows
        ],
        "broken_rows": [broken_row._asdict() for broken_row in trace.broken_rows],
    }


def event_document(event: Event) -> Json:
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
        **access_state_document(event.after),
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
