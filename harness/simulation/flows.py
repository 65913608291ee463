"""Kessler's flows along a run: a subject writes what it has read before."""

from collections.abc import Sequence

from harness.simulation.traces import Event, Flow, LabelledObject, LabelledWorld

_Origins = dict[str, tuple[int, ...]]
"""For each object whose information has arrived, the events that brought it."""


def escapes(source: LabelledObject, target: LabelledObject) -> bool:
    """Say whether Theorem 4 forbids a flow between these objects."""
    labelled = bool(source.dataset and target.dataset)
    return labelled and not source.sanitized and source.dataset != target.dataset


def flows(labelled_world: LabelledWorld, events: Sequence[Event]) -> tuple[Flow, ...]:
    """Return each flow between two different objects, with the events that first complete it."""
    known: dict[str, _Origins] = {}
    stored: dict[str, _Origins] = {}
    found = []
    for index, event in enumerate(events):
        name = event.request.object
        subject = known.setdefault(event.request.subject, {})
        content = stored.setdefault(name, {name: ()})
        if "read" in event.uses:
            _pass_on(content, subject, index)
        if "write" in event.uses:
            for source in _pass_on(subject, content, index):
                leak = escapes(
                    labelled_world.object_named(source), labelled_world.object_named(name)
                )
                found.append(Flow(source, name, content[source], leak))
    return tuple(found)


def _pass_on(sender: _Origins, receiver: _Origins, index: int) -> list[str]:
    """Give the receiver what the sender knows, by the event at `index`. Return what is new."""
    new = [source for source in sender if source not in receiver]
    receiver.update({source: (*sender[source], index) for source in new})
    return new
