"""Runs, access traces and worlds as JSON data."""

from collections.abc import Iterable, Mapping

from harness.base.values import Bindings, ordered, show
from harness.policy.world import Attributes, World
from harness.results import Run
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
        "subject": event.request.subject,
        "object": event.request.object,
        "granted": event.granted,
        "rule": event.rule or None,
        "revoked": _accesses(event.revoked),
        "blocked_by": _accesses(event.blockers),
        "failed": dict(event.refusals),
        "broken": list(event.broken),
        **access_state_document(event.after),
    }


def access_state_document(access_state: AccessState) -> Json:
    relations = access_state._asdict().items()
    return {name: sorted(map(list, pairs)) for name, pairs in relations if pairs is not None}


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
            "arguments": values_document(step.arguments),
            "state": values_document(step.state),
            **(event_document(trace.events[index]) if trace else {}),
        }
        for index, step in enumerate(run.steps)
    ]


def world_document(world: World) -> Json:
    """Return a world in the form of its TOML file."""

    def members(given: Mapping[str, Attributes]) -> Json:
        return {
            name: {k: ordered(v) if isinstance(v, frozenset) else v for k, v in attributes.items()}
            for name, attributes in given.items()
        }

    document: Json = {"subjects": members(world.subjects), "objects": members(world.objects)}
    if world.conflicts is not None:
        document["conflicts"] = sorted(map(list, world.conflicts))
    return document


def values_document(values: Bindings) -> dict[str, str]:
    """Return each value as {log} text."""
    return {name: show(value) for name, value in values.items()}


def _accesses(accesses: Iterable[Access]) -> list[Json]:
    return [access._asdict() for access in accesses]
