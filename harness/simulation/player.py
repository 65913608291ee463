"""Answers requests by running a policy's own {log} operations."""

from collections.abc import Iterable, Iterator, Sequence

from harness.errors import Diagnostic, Location
from harness.policy.model import Operation
from harness.policy.world import Accesses
from harness.prolog.evaluator import Undecided
from harness.simulation.flows import flows
from harness.simulation.formulas import untyped
from harness.simulation.requests import rules_for
from harness.simulation.stage import Stage
from harness.simulation.story import Access, Event, Pair, Picture, Request, Story
from harness.simulation.telling import granted, picture
from harness.simulation.watch import Watch
from harness.spec.terms import Term, join
from harness.values import Bindings, Value


class Player:
    """A run in progress."""

    def __init__(self, stage: Stage, start: Picture | None = None) -> None:
        self.stage = stage
        self.state = stage.starts[0]
        if start and (start.reads or start.writes):
            self.state = holding(stage, self.state, start.accesses())
        self._opening = Story("", stage.scene, self.picture, broken=stage.broken(self.state))
        self.events: list[Event] = []
        self.watch = Watch(stage, self.state, start.reads if start else frozenset())
        self.warnings: list[Diagnostic] = []
        """About the names in the properties that were checked."""
        self._answers: dict[tuple[tuple[Value, ...], Request], tuple[Event, Bindings]] = {}

    @property
    def picture(self) -> Picture:
        return picture(self.stage.model.view, self.stage.parameters, self.state)

    def play(self, request: Request) -> Event:
        key = (tuple(self.state.values()), request)
        if key not in self._answers:
            self._answers[key] = _answer(self.stage, self.state, request)
        event, self.state = self._answers[key]
        self.events.append(event)
        self.watch.follow(event, self.state)
        return event

    def holds(self, formula: Term, place: Location | None) -> bool:
        """Says whether a user's property is true now, with its constants as the world's names."""
        state = {**self.stage.parameters, **self.state}
        formula, values, warnings = self.stage.naming.about(formula, state, place)
        self.warnings += [warning for warning in warnings if warning not in self.warnings]
        return self.stage.evaluator.holds(formula, values)

    def story(self, title: str = "", caption: str = "") -> Story:
        story = self.so_far()
        return story._replace(title=title, caption=caption, flows=flows(story.scene, story.events))

    def so_far(self) -> Story:
        """The story without its flows, which take a pass over all the events."""
        return self._opening._replace(
            events=tuple(self.events), breaches=tuple(self.watch.breaches)
        )


def _answer(stage: Stage, state: Bindings, request: Request) -> tuple[Event, Bindings]:
    operation, after = next(grants(stage, state, request), (None, state))
    if operation is None:
        event = denial(stage, state, request)
    else:
        pictures = (picture(stage.model.view, stage.parameters, s) for s in (state, after))
        event = granted(request, operation, *pictures)
    return event._replace(broken=stage.broken(after)), after


def grants(stage: Stage, state: Bindings, request: Request) -> Iterator[tuple[Operation, Bindings]]:
    """Each rule that grants the request, with each state that it can lead to."""
    for operation in rules_for(stage.model, request.action, request.rule):
        part = stage.machine.part(operation.name)
        wanted = [f"{name}_" for name in stage.machine.changed(part)]
        given = inputs(stage, state, operation, request)
        for found in stage.evaluator.solutions(part.head, given, wanted):
            yield operation, {name: found.get(f"{name}_", value) for name, value in state.items()}


def inputs(stage: Stage, state: Bindings, operation: Operation, request: Request) -> Bindings:
    arguments = {operation.subject: request.subject, operation.object: request.object}
    return {**stage.parameters, **state, **stage.naming.spell(arguments)}


def denial(stage: Stage, state: Bindings, request: Request) -> Event:
    shown = picture(stage.model.view, stage.parameters, state)
    rules = rules_for(stage.model, request.action, request.rule)
    tried = [rule for rule in rules if not rule.lookup] or rules
    refusals = tuple(_refusal(stage, state, request, rule) for rule in tried)
    blockers = _blockers(stage, state, request, list(shown.accesses()))
    return Event(request, "", shown, blockers=blockers, refusals=refusals)


def holding(stage: Stage, state: Bindings, accesses: Iterable[Access]) -> Bindings:
    """The state with just these accesses. What does not follow from accesses stays as it is."""
    view, held = stage.model.view, list(accesses)
    reads, writes = (frozenset(a[1:] for a in held if a.mode == m) for m in ("read", "write"))
    filled = stage.state(Accesses(reads, writes))
    follows = {n for n, f in view.variable_fillings.items() if f.each in ("read", "write")}
    return {name: filled[name] if name in follows else value for name, value in state.items()}


def _blockers(
    stage: Stage, state: Bindings, request: Request, held: Sequence[Access]
) -> tuple[Access, ...]:
    """Asks the model itself: which accesses would have to go for the request to be granted?"""

    def allowed(accesses: Iterable[Access]) -> bool:
        return any(grants(stage, holding(stage, state, accesses), request))

    if not all(access.object in stage.world.objects for access in held):
        return ()
    if not allowed([]):  # It needs some access, and may be blocked by another.
        return tuple(a for a in held if allowed(other for other in held if other != a))[:1]
    kept: list[Access] = []
    for access in held:
        if allowed([*kept, access]):
            kept.append(access)
    return tuple(access for access in held if access not in kept)


def _refusal(stage: Stage, state: Bindings, request: Request, rule: Operation) -> Pair:
    clause = stage.machine.part(rule.name).clauses[0]
    conditions = [term for term in clause.body.operands("&") if not term.is_app("dec", 2)]
    given = inputs(stage, state, rule, request)
    for count, condition in enumerate(conditions, 1):
        try:
            if not stage.evaluator.holds(join("&", conditions[:count]), given):
                return rule.name, str(untyped(condition))
        except Undecided:  # A later condition gives one of its variables a value.
            continue
    return rule.name, "its guard"
