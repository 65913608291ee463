"""Access traces: runs in terms of requests, accesses and facts. Reports are made from these."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from harness.base.values import Value, ordered
from harness.simulation.literals import quote as quote
from harness.simulation.literals import value_text

if TYPE_CHECKING:
    from harness.policy.world import World

Pair = tuple[str, str]
Mode = Literal["read", "write"]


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
    has_accesses: bool = True
    """False for a plain {log} file, and for a family with no subjects and objects."""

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


class Fact(NamedTuple):
    """One element of a state variable that is a set, or the value of one that is not."""

    variable: str
    value: Value
    is_element: bool
    says: str = ""
    """The family's words for it, with places for its components: `{1} holds {2}`."""

    @property
    def key(self) -> tuple[str, Value] | None:
        """For a pair that ends in an integer, its variable and its first component."""
        value = self.value
        is_numbered = isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], int)
        return (self.variable, value[0]) if isinstance(value, tuple) and is_numbered else None


class Variable(NamedTuple):
    """A state variable that holds neither accesses nor conflicts, with its value."""

    name: str
    value: Value
    says: str = ""

    def facts(self) -> list[Fact]:
        if isinstance(self.value, frozenset):
            return [Fact(self.name, element, True, self.says) for element in ordered(self.value)]
        return [Fact(self.name, self.value, False, self.says)]


class AccessState(NamedTuple):
    """The accesses that a state holds, each as (subject, object), and the rest of the state."""

    reads: frozenset[Pair] = frozenset()
    writes: frozenset[Pair] = frozenset()
    conflicts: frozenset[Pair] | None = None
    """Pairs of datasets, each once and sorted. None if conflict goes by class. It can grow."""
    variables: tuple[Variable, ...] = ()

    def has(self, item: Access | Fact) -> bool:
        if isinstance(item, Fact):
            return item in self.facts()
        held = self.reads if item.mode == "read" else self.writes
        return (item.subject, item.object) in held

    def facts(self) -> list[Fact]:
        return [fact for variable in self.variables for fact in variable.facts()]

    def accesses(self) -> Iterator[Access]:
        yield from (Access("read", *pair) for pair in sorted(self.reads))
        yield from (Access("write", *pair) for pair in sorted(self.writes))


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
    """The one rule that may grant it. Empty for any."""
    arguments: tuple[Argument, ...] = ()

    def __str__(self) -> str:
        names = map(quote, filter(None, (self.subject, self.object)))
        text = " ".join([self.action, *names, *map(str, self.arguments)])
        return f"{text} by {self.rule}" if self.rule else text

    def includes(self, other: "Request") -> bool:
        """Say whether this asks for the same as `other`, and gives at least the same inputs."""
        return (
            self.action == other.action
            and other.subject in ("", self.subject)
            and other.object in ("", self.object)
            and {a[:2] for a in other.arguments} <= {a[:2] for a in self.arguments}
        )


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

    def changed_facts(self, index: int) -> tuple[list[Fact], list[Fact]]:
        """Return the facts that the event at `index` adds, and the elements that it removes.

        A key's one integer, such as a counter, is not removed if the key gets another.
        """
        before, after = self.before(index).facts(), self.events[index].after.facts()
        old, new = set(before), set(after)
        added = [fact for fact in after if fact not in old]
        keys = Counter(fact.key for fact in before)
        replaced = {fact.key for fact in added if fact.key and keys[fact.key] == 1}
        return added, [f for f in before if f.is_element and f not in new and f.key not in replaced]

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
