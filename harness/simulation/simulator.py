"""Answers requests by running the {log} operations of a policy or of a plain file."""

from collections.abc import Iterable, Iterator, Sequence

from harness.base.errors import Diagnostic, InputError, Location
from harness.base.values import Bindings, Value
from harness.evaluator.evaluator import Undecided
from harness.policy.world import Accesses
from harness.simulation.flows import flows
from harness.simulation.instance import Instance
from harness.simulation.interface import Rule
from harness.simulation.literals import plain_names
from harness.simulation.monitors.tracker import RowTracker
from harness.simulation.requests import usage
from harness.simulation.traces import (
    Access,
    AccessState,
    AccessTrace,
    Argument,
    Event,
    Fact,
    Pair,
    Request,
)
from harness.simulation.tracing import granted
from harness.spec.terms import Term, app, join, untyped, var

_MOST_FACTS = 200
"""In a state with more facts than this, none is looked for that blocks a request."""


class Simulator:
    """A run in progress: its current state and the events so far."""

    def __init__(self, instance: Instance, start: AccessState | None = None) -> None:
        """Start in an initial state, with the accesses and the variables that `start` has."""
        self.instance = instance
        self.state = instance.starts[0]
        if start and (start.reads or start.writes):
            self.state = with_accesses(instance, self.state, start.accesses())
        if start and start.variables:
            values = {variable.name: variable.value for variable in start.variables}
            self.state = {**self.state, **instance.naming.to_constants(values)}
        self.visited = [self.state]
        """The states of the run so far."""
        self._start_trace = AccessTrace(
            "", instance.labelled_world, self.access_state, broken=instance.broken(self.state)
        )
        self.events: list[Event] = []
        self.tracker = RowTracker(instance, self.state, start.reads if start else frozenset())
        self.warnings: list[Diagnostic] = []
        """About the names in the properties that were checked."""
        self._answers: dict[tuple[tuple[Value, ...], Request], tuple[Event, Bindings]] = {}

    @property
    def access_state(self) -> AccessState:
        return self.instance.access_state(self.state)

    def submit(self, request: Request) -> Event:
        """Grant or deny a request, move to the state after it, and return the event."""
        key = (tuple(self.state.values()), request)
        if key not in self._answers:
            self._answers[key] = _answer(self.instance, self.state, request)
        event, self.state = self._answers[key]
        self.events.append(event)
        self.visited.append(self.state)
        self.tracker.follow(event, self.state)
        return event

    def holds(self, formula: Term, place: Location | None) -> bool:
        """Say whether a user's property is true now, with its constants as the world's names."""
        state = {**self.instance.parameters, **self.state}
        formula, values, warnings = self.instance.naming.align(formula, state, place)
        self.warnings += [warning for warning in warnings if warning not in self.warnings]
        return self.instance.evaluator.holds(formula, values)

    def trace(self, title: str = "", caption: str = "") -> AccessTrace:
        """Return the access trace of the run, with its flows."""
        trace = self.so_far()
        return trace._replace(
            title=title, caption=caption, flows=flows(trace.labelled_world, trace.events)
        )

    def so_far(self) -> AccessTrace:
        """Return the access trace without its flows, which take a pass over all the events."""
        return self._start_trace._replace(
            events=tuple(self.events), broken_rows=tuple(self.tracker.broken_rows)
        )


def _answer(instance: Instance, state: Bindings, request: Request) -> tuple[Event, Bindings]:
    rule, after, outputs = next(grants(instance, state, request), (None, state, ()))
    if rule is None:
        event = denial(instance, state, request)
    else:
        event = granted(request, rule, instance.access_state(state), instance.access_state(after))
    return event._replace(broken=instance.broken(after), outputs=outputs), after


def grants(
    instance: Instance, state: Bindings, request: Request
) -> Iterator[tuple[Rule, Bindings, tuple[Argument, ...]]]:
    """Yield each rule that grants the request, with each state that it can lead to.

    The operation of a plain file finds the arguments that the request leaves out, and those come
    with the state.
    """
    for rule in instance.interface.rules_for(request.action, request.rule):
        given = inputs(instance, rule, request)
        if _lacking(instance, rule, given):
            continue
        part = instance.machine.part(rule.name)
        left = [name for name in rule.inputs if name not in given]
        domains = {f"${name}": instance.domains[name] for name in left if name in instance.domains}
        formula = join("&", [*(app("in", var(name[1:]), var(name)) for name in domains), part.head])
        wanted = [*left, *(f"{name}_" for name in instance.machine.changed(part))]
        given = {**instance.parameters, **state, **given, **domains}
        try:
            solutions = instance.evaluator.solutions(formula, given, wanted)
        except Undecided as undecided:
            if needed := [n for n in left if str(undecided).startswith(f"nothing limits {n} ")]:
                form = usage(instance.interface, rule)
                raise InputError.at(
                    None, f"`{request}` lacks {needed[0]}; write `{form}`"
                ) from None
            raise
        for found in solutions:
            after = {name: found.get(f"{name}_", value) for name, value in state.items()}
            yield rule, after, tuple(Argument(name, plain_names(found[name])) for name in left)


def inputs(instance: Instance, rule: Rule, request: Request) -> Bindings:
    """Return the values that a request gives to the inputs of a rule."""
    given: dict[str, Value] = {rule.subject: request.subject, rule.object: request.object}
    given |= {argument.name: argument.value for argument in request.arguments}
    return instance.naming.to_constants(
        {n: given[n] for n in rule.inputs if given.get(n, "") != ""}
    )


def _lacking(instance: Instance, rule: Rule, given: Bindings) -> list[str]:
    """Return the inputs that a policy's rule needs and is not given."""
    return [name for name in rule.inputs if name not in given and instance.interface.is_policy]


def denial(instance: Instance, state: Bindings, request: Request) -> Event:
    """Return the event for a denied request, with what blocks it and why each rule refuses."""
    shown = instance.access_state(state)
    rules = instance.interface.rules_for(request.action, request.rule)
    tried = [rule for rule in rules if not rule.lookup] or rules
    return Event(
        request,
        "",
        shown,
        blockers=_blockers(instance, state, request, list(shown.accesses())),
        refusals=tuple(_refusal(instance, state, request, rule) for rule in tried),
        blocking_facts=_blocking_facts(instance, state, request, shown.facts()),
    )


def with_accesses(instance: Instance, state: Bindings, accesses: Iterable[Access]) -> Bindings:
    """Return the state with just these accesses. What does not follow from them stays as it is."""
    view, held = instance.interface.view, list(accesses)
    reads, writes = (
        frozenset((a.subject, a.object) for a in held if a.mode == m) for m in ("read", "write")
    )
    filled = instance.state(Accesses(reads, writes))
    follows = {n for n, f in view.variable_fillings.items() if f.each in ("read", "write")}
    return {name: filled[name] if name in follows else value for name, value in state.items()}


def _blockers(
    instance: Instance, state: Bindings, request: Request, held: Sequence[Access]
) -> tuple[Access, ...]:
    """Ask the model which accesses would have to go for the request to be granted."""

    def allowed(accesses: Iterable[Access]) -> bool:
        # Giving up an access does not erase a policy's own memory of it.
        own = {name: state[name] for name in instance.interface.variables}
        return any(grants(instance, {**with_accesses(instance, state, accesses), **own}, request))

    if not held or not all(access.object in instance.world.objects for access in held):
        return ()
    if not allowed([]):  # It needs some access, and may be blocked by another.
        return tuple(a for a in held if allowed(other for other in held if other != a))[:1]
    kept: list[Access] = []
    for access in held:
        if allowed([*kept, access]):
            kept.append(access)
    return tuple(access for access in held if access not in kept)


def _blocking_facts(
    instance: Instance, state: Bindings, request: Request, facts: Sequence[Fact]
) -> tuple[Fact, ...]:
    """Ask the model which elements of its other variables each stand in the request's way."""

    def blocks(fact: Fact) -> bool:
        value = state[fact.variable]
        assert isinstance(value, frozenset)
        rest = frozenset(element for element in value if plain_names(element) != fact.value)
        try:
            return any(grants(instance, {**state, fact.variable: rest}, request))
        except Undecided:
            return False

    elements = [fact for fact in facts if fact.is_element]
    return tuple(filter(blocks, elements)) if len(elements) <= _MOST_FACTS else ()


def _refusal(instance: Instance, state: Bindings, request: Request, rule: Rule) -> Pair:
    """Return the name of a rule and its first condition that fails for the request."""
    given = inputs(instance, rule, request)
    if lacking := _lacking(instance, rule, given):
        return rule.name, f"a value for {' and '.join(lacking)}"
    part = instance.machine.part(rule.name)
    clause = part.clauses[0]
    if len(part.clauses) > 1 or str(clause.head) != str(part.head):
        return rule.name, "its guard"
    conditions = [term for term in clause.body.operands("&") if not term.is_app("dec", 2)]
    given = {**instance.parameters, **state, **given}
    for count, condition in enumerate(conditions, 1):
        try:
            if not instance.evaluator.holds(join("&", conditions[:count]), given):
                return rule.name, str(untyped(condition))
        except Undecided:  # A later condition gives one of its variables a value.
            continue
    return rule.name, "its guard"
