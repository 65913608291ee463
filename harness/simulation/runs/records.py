"""The records that reports about runs are made from.

The main one is the *access trace*: a run in terms of requests, accesses and facts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from harness.base.values import Value
from harness.simulation.runs.states import Access, AccessState, Fact, Mode, Pair, StateChange
from harness.worlds.literals import quote, value_text

if TYPE_CHECKING:
    from harness.policy.family.mapping import World


class LabelledObject(NamedTuple):
    """An object with its label. What its family lacks is empty: Lin has no class, say."""

    name: str
    dataset: str = ""
    coi_class: str = ""
    sanitized: bool = False
    label: str = ""
    """Its other attributes, as text: `level 2, categories {nato}`."""


@dataclass(frozen=True)
class LabelledWorld:
    """The subjects and the labelled objects of an access trace."""

    subjects: tuple[str, ...]
    objects: tuple[LabelledObject, ...]
    has_accesses: bool = True
    """False for a plain {log} file, and for a family with no subjects and objects."""

    @cached_property
    def places(self) -> dict[str, int]:
        """The place of each object in `objects`."""
        return {item.name: place for place, item in enumerate(self.objects)}

    def object_named(self, name: str) -> LabelledObject:
        """Return the object of this name, with no label if the world lacks it."""
        return self.objects[self.places[name]] if name in self.places else LabelledObject(name)


class Argument(NamedTuple):
    """The value that a request gives to an input other than the subject and the object."""

    name: str
    value: Value
    by_position: bool = False
    """Whether it is written without its name."""

    def __str__(self) -> str:
        return (
            value_text(self.value) if self.by_position else f"{self.name}={value_text(self.value)}"
        )


class Request(NamedTuple):
    """A request for a step. Its subject and its object are empty if it has none."""

    action: str
    """`read`, `write`, a request that the family names, or the name of a rule."""
    subject: str = ""
    object: str = ""
    rule: str = ""
    """The one rule that may grant it. It is empty if any rule may."""
    arguments: tuple[Argument, ...] = ()

    def __str__(self) -> str:
        names = map(quote, filter(None, (self.subject, self.object)))
        text = " ".join([self.action, *names, *map(str, self.arguments)])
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
    blocking_facts: tuple[Fact, ...] = ()
    """The facts without any one of which a denied request would be granted."""
    outputs: tuple[Argument, ...] = ()
    """For a plain {log} file, the arguments that the request left to the operation."""
    held_since: Mapping[Access | Fact, int] | None = None
    """If it is known, the step since which each blocker and blocking fact has been held."""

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
    events: Sequence[Event] = ()
    flows: tuple[Flow, ...] = ()
    caption: str = ""
    broken: tuple[str, ...] = ()
    """The invariants that are known not to hold at the start."""
    broken_rows: tuple[BrokenRow, ...] = ()
    """The rows that it is known to break."""
    unlisted_flows: int = 0
    """How many more flows there are than `flows` lists."""
    unlisted_leaks: int = 0
    """How many of those are leaks."""

    def before(self, index: int) -> AccessState:
        """Return the state just before the event at `index`."""
        return self.events[index - 1].after if index else self.start

    def change(self, index: int) -> StateChange:
        """Return what the event at `index` adds to the state, and what it removes."""
        return self.events[index].after.since(self.before(index))

    def new_conflicts(self, index: int) -> frozenset[Pair]:
        """Return the conflicts that the event at `index` adds."""
        return frozenset(self.change(index).added.conflicts)

    def changed_facts(self, index: int) -> tuple[list[Fact], list[Fact]]:
        """Return the facts that the event at `index` adds, and the elements that it removes.

        A key's one integer, such as a counter, is not removed if the key gets another.
        """
        added, removed, replaced = self.change(index)
        gone = [fact for fact in removed.facts if fact.is_element and fact.key not in replaced]
        return list(added.facts), gone

    def held_since(self, index: int, item: Access | Fact) -> int:
        """Return the step since which an item that blocks the event at `index` has been held.

        Steps count from 1. The start is 0.
        """
        if item in (known := self.events[index].held_since or {}):
            return known[item]
        steps = range(index, 0, -1)
        return next((step for step in steps if item in self.change(step - 1).added.each()), 0)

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
