"""Access traces: runs in terms of subjects, objects and accesses. Reports are made from these."""

import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from harness.policy.world import World

Pair = tuple[str, str]
Mode = Literal["read", "write"]

_BARE = re.compile(r"""[^\s,()"'#][^\s,()"]*""")


def quote(name: str) -> str:
    """Write a name as it is typed in a request: in double quotes if it has to be."""
    if not name.isprintable():
        return json.dumps(name)
    return name if _BARE.fullmatch(name) else json.dumps(name, ensure_ascii=False)


class LabelledObject(NamedTuple):
    """An object with its label. What its family lacks is empty: Lin has no class, say."""

    name: str
    dataset: str = ""
    coi_class: str = ""
    sanitized: bool = False
    label: str = ""
    """Its other attributes, as text: `level 2, categories {nato}`."""


class LabelledWorld(NamedTuple):
    """The subjects and the labelled objects of an access trace."""

    subjects: tuple[str, ...]
    objects: tuple[LabelledObject, ...]

    def object_named(self, name: str) -> LabelledObject:
        """Return the object of this name, with no label if the world lacks it."""
        return next((item for item in self.objects if item.name == name), LabelledObject(name))


class Access(NamedTuple):
    """A subject's read or write access to an object."""

    mode: Mode
    subject: str
    object: str

    def __str__(self) -> str:
        return f"{quote(self.subject)} {self.mode}s {quote(self.object)}"


class AccessState(NamedTuple):
    """The accesses that a state holds, each as (subject, object)."""

    reads: frozenset[Pair] = frozenset()
    writes: frozenset[Pair] = frozenset()
    conflicts: frozenset[Pair] | None = None
    """Pairs of datasets, each once and sorted. None if conflict goes by class. It can grow."""

    def has(self, access: Access) -> bool:
        held = self.reads if access.mode == "read" else self.writes
        return (access.subject, access.object) in held

    def accesses(self) -> Iterator[Access]:
        yield from (Access("read", *pair) for pair in sorted(self.reads))
        yield from (Access("write", *pair) for pair in sorted(self.writes))


class Request(NamedTuple):
    """A subject's request to act on an object."""

    action: str
    """`read`, `write`, or the name of an operation that does neither."""
    subject: str
    object: str
    rule: str = ""
    """The one rule that may grant it. Empty for any."""

    def __str__(self) -> str:
        text = f"{self.action} {quote(self.subject)} {quote(self.object)}"
        return f"{text} by {self.rule}" if self.rule else text


class Event(NamedTuple):
    """A request, and what came of it."""

    request: Request
    rule: str
    """The rule that granted it. Empty if it was denied."""
    after: AccessState
    uses: tuple[Mode, ...] = ()
    """What the subject did to the object: `readWrite` does both, a denied request neither."""
    revoked: tuple[Access, ...] = ()
    blockers: tuple[Access, ...] = ()
    """The earlier accesses without which a denied request would be granted."""
    refusals: tuple[Pair, ...] = ()
    """For a denied request, each rule that was tried and its first condition that failed."""
    broken: tuple[str, ...] = ()
    """The invariants that are known not to hold afterwards."""

    @property
    def granted(self) -> bool:
        return bool(self.rule)

    @property
    def outcome(self) -> str:
        """`granted by RULE` or `denied`, as reports and the messages of scenarios say it."""
        return f"granted by {self.rule}" if self.granted else "denied"


class Flow(NamedTuple):
    """A flow of information from one object to another (Definition 4 of the paper)."""

    source: str
    target: str
    carriers: tuple[int, ...]
    """The indices of the events that carry it: a read, a write, a read, a write, ..."""
    leak: bool = False
    """It takes unsanitized information out of its dataset."""


class BrokenRow(NamedTuple):
    """A row whose sentence a run makes false, with the step that does so."""

    row: str
    step: int
    """Steps count from 1. The start is 0."""
    reason: str


class AccessTrace(NamedTuple):
    """A run of a policy as requests and their outcomes, with the flows and what is broken."""

    title: str
    labelled_world: LabelledWorld
    start: AccessState
    events: tuple[Event, ...] = ()
    flows: tuple[Flow, ...] = ()
    caption: str = ""
    broken: tuple[str, ...] = ()
    """The invariants that are known not to hold at the start."""
    broken_rows: tuple[BrokenRow, ...] = ()
    """The rows that it is known to break."""

    def before(self, index: int) -> AccessState:
        """Return the state just before the event at `index`."""
        return self.events[index - 1].after if index else self.start

    def new_conflicts(self, index: int) -> frozenset[Pair]:
        """Return the conflicts that the event at `index` adds."""
        after = self.events[index].after.conflicts or frozenset()
        return after - (self.before(index).conflicts or frozenset())

    @property
    def end(self) -> AccessState:
        return self.before(len(self.events))

    @property
    def leaks(self) -> tuple[Flow, ...]:
        return tuple(flow for flow in self.flows if flow.leak)

    @property
    def carriers(self) -> frozenset[int]:
        """The indices of the events that carry a leak."""
        return frozenset(index for leak in self.leaks for index in leak.carriers)


class WorldSearch(NamedTuple):
    """How far the search of one world went."""

    world: str
    depth: int
    complete: bool
    """Every run was followed. Otherwise, those of up to `depth` steps were."""


class RowSearch(NamedTuple):
    """The search of small worlds for a shortest run that breaks a row."""

    row: str
    check: str
    searched: tuple[WorldSearch, ...] = ()
    """The worlds that were searched. If a run was found, only the world of that run."""
    obstacle: str = ""
    """Why no world could be searched."""
    trace: AccessTrace | None = None
    world: "World | None" = None
    """The world of the run, without what the policy's family has no use for."""

    @property
    def seeks_leak(self) -> bool:
        """Whether the row is about information flow, so that a run that breaks it is a leak."""
        return self.check == "flows"


class ScenarioResult(NamedTuple):
    """The result of a check in one world: a scenario, or the correspondence of two policies."""

    name: str
    description: str
    policy: str
    trace: AccessTrace | None
    failures: tuple[str, ...] = ()
    """Each expectation that was not met, or why the check could not be finished."""
    undecided: bool = False

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def reason(self) -> str:
        return "; ".join(self.failures)
