"""Turns a run of a policy's model into an access trace."""

from collections.abc import Iterable, Mapping, Sequence

from harness.base.values import Bindings, name_of
from harness.policy.model import Model, Operation
from harness.policy.world import SANITIZED, SANITIZED_LABEL, Attributes, View
from harness.results import Run
from harness.simulation.flows import flows
from harness.simulation.traces import (
    AccessState,
    AccessTrace,
    Event,
    LabelledObject,
    LabelledWorld,
    Mode,
    Request,
)


def trace_accesses(
    model: Model,
    run: Run,
    title: str,
    broken: str = "",
    labelled_world: LabelledWorld | None = None,
) -> AccessTrace:
    """Return a run as an access trace. `broken` is the invariant that fails at its end.

    Without `labelled_world`, the world is read back from the run.
    """
    operations = {operation.name: operation for operation in model.operations}
    start = before = access_state(model.view, run.parameters, run.start)
    events = []
    for step in run.steps:
        operation = operations[step.operation]
        subject, item = (step.arguments.get(n, "") for n in (operation.subject, operation.object))
        request = Request(action(operation), name_of(subject), name_of(item))
        after = access_state(model.view, run.parameters, step.state)
        events.append(granted(request, operation, before, after))
        before = after
    if broken and events:
        events[-1] = events[-1]._replace(broken=(broken,))
    labelled_world = labelled_world or _world_of_run(model.view, run, start, events)
    return AccessTrace(title, labelled_world, start, tuple(events), flows(labelled_world, events))


def action(operation: Operation) -> str:
    """Return the kind of request that an operation answers. As in Fig. 3, read-write is a write."""
    return "write" if operation.writes else "read" if operation.reads else operation.name


def uses(operation: Operation) -> tuple[Mode, ...]:
    """Return the modes of access that an operation makes."""
    modes: dict[Mode, bool] = {"read": operation.reads, "write": operation.writes}
    return tuple(mode for mode, used in modes.items() if used)


def granted(
    request: Request, operation: Operation, before: AccessState, after: AccessState
) -> Event:
    """Return the event for a granted request, with the accesses that it revoked."""
    kept = set(after.accesses())
    revoked = tuple(access for access in before.accesses() if access not in kept)
    return Event(request, operation.name, after, uses(operation), revoked)


def access_state(view: View, parameters: Bindings, state: Bindings) -> AccessState:
    """Return the accesses that a state holds, and its conflicts if the policy has a relation."""
    reads, writes = view.accesses(state)
    if not view.has_relation:
        return AccessState(reads, writes)
    pairs = view.conflicts({**parameters, **state})
    return AccessState(reads, writes, frozenset((min(pair), max(pair)) for pair in pairs))


def label_world(
    view: View, parameters: Bindings, subjects: Iterable[str], objects: Mapping[str, Attributes]
) -> LabelledWorld:
    """Label each object with those of its attributes that the family uses."""
    used = view.attributes("object")
    public = _sanitized_dataset(view, parameters)
    items = []
    for name, given in objects.items():
        values = {**given, **{key: v for key, v in view.defaults.items() if v and key not in given}}
        text = {key: name_of(value) for key, value in values.items() if key in used}
        dataset, coi_class = text.pop("dataset", ""), text.pop("class", "")
        label = ", ".join(f"{key} {value}" for key, value in text.items())
        items.append(LabelledObject(name, dataset, coi_class, dataset == public, label))
    return LabelledWorld(tuple(subjects), tuple(items))


def _sanitized_dataset(view: View, parameters: Bindings) -> str | None:
    """Return the name of the sanitized dataset, or None if the model has none.

    In a counterexample, the solver chooses that name.
    """
    for name, filling in view.parameter_fillings.items():
        if not filling.each and filling.value == SANITIZED:
            return name_of(parameters[name]) if name in parameters else None
    skips = any(filling.skip_sanitized for filling in view.parameter_fillings.values())
    return SANITIZED if skips else None


def _world_of_run(
    view: View, run: Run, start: AccessState, events: Sequence[Event]
) -> LabelledWorld:
    """Read the subjects and the labelled objects back from a run that has no world."""
    access_states = (start, *(event.after for event in events))
    pairs = {pair for shown in access_states for pair in shown.reads | shown.writes}
    pairs |= {(event.request.subject, event.request.object) for event in events}
    labelled = view.objects(run.parameters)
    names = sorted({*labelled, *(item for _, item in pairs)})
    objects = {name: labelled.get(name, {}) for name in names}
    if _sanitized_dataset(view, {}) == SANITIZED:  # Such a model has no label for them.
        objects = {name: given or {**SANITIZED_LABEL} for name, given in objects.items()}
    return label_world(view, run.parameters, sorted({subject for subject, _ in pairs}), objects)
