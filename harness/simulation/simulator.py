"""Answers requests by running a policy's own {log} operations."""

from collections.abc import Iterable, Iterator, Sequence

from harness.base.errors import Diagnostic, Location
from harness.base.values import Bindings, Value
from harness.evaluator.evaluator import Undecided
from harness.policy.model import Operation
from harness.policy.world import Accesses
from harness.simulation.flows import flows
from harness.simulation.instance import Instance
from harness.simulation.monitors.tracker import RowTracker
from harness.simulation.requests import rules_for
from harness.simulation.traces import Access, AccessState, AccessTrace, Event, Pair, Request
from harness.simulation.tracing import access_state, granted
from harness.spec.terms import Term, join, untyped


class Simulator:
    """A run of a policy in progress: its current state and the events so far."""

    def __init__(self, instance: Instance, start: AccessState | None = None) -> None:
        self.instance = instance
        self.state = instance.starts[0]
        if start and (start.reads or start.writes):
            self.state = with_accesses(instance, self.state, start.accesses())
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
        return access_state(self.instance.model.view, self.instance.parameters, self.state)

    def submit(self, request: Request) -> Event:
        """Grant or deny a request, move to the state after it, and return the event."""
        key = (tuple(self.state.values()), request)
        if key not in self._answers:
            self._answers[key] = _answer(self.instance, self.state, request)
        event, self.state = self._answers[key]
        self.events.append(event)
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
    operation, after = next(grants(instance, state, request), (None, state))
    if operation is None:
        event = denial(instance, state, request)
    else:
        access_states = (
            access_state(instance.model.view, instance.parameters, s) for s in (state, after)
        )
        event = granted(request, operation, *access_states)
    return event._replace(broken=instance.broken(after)), after


def grants(
    instance: Instance, state: Bindings, request: Request
) -> Iterator[tuple[Operation, Bindings]]:
    """Yield each rule that grants the request, with each state that it can lead to."""
    for operation in rules_for(instance.model, request.action, request.rule):
        part = instance.machine.part(operation.name)
        wanted = [f"{name}_" for name in instance.machine.changed(part)]
        given = inputs(instance, state, operation, request)
        for found in instance.evaluator.solutions(part.head, given, wanted):
            yield operation, {name: found.get(f"{name}_", value) for name, value in state.items()}


def inputs(instance: Instance, state: Bindings, operation: Operation, request: Request) -> Bindings:
    """Return the values that an operation is called with: parameters, state and arguments."""
    arguments = {operation.subject: request.subject, operation.object: request.object}
    return {**instance.parameters, **state, **instance.naming.to_constants(arguments)}


def denial(instance: Instance, state: Bindings, request: Request) -> Event:
    """Return the event for a denied request, with what blocks it and why each rule refuses."""
    shown = access_state(instance.model.view, instance.parameters, state)
    rules = rules_for(instance.model, request.action, request.rule)
    tried = [rule for rule in rules if not rule.lookup] or rules
    refusals = tuple(_refusal(instance, state, request, rule) for rule in tried)
    blockers = _blockers(instance, state, request, list(shown.accesses()))
    return Event(request, "", shown, blockers=blockers, refusals=refusals)


def with_accesses(instance: Instance, state: Bindings, accesses: Iterable[Access]) -> Bindings:
    """Return the state with just these accesses. What does not follow from them stays as it is."""
    view, held = instance.model.view, list(accesses)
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
        return any(grants(instance, with_accesses(instance, state, accesses), request))

    if not all(access.object in instance.world.objects for access in held):
        return ()
    if not allowed([]):  # It needs some access, and may be blocked by another.
        return tuple(a for a in held if allowed(other for other in held if other != a))[:1]
    kept: list[Access] = []
    for access in held:
        if allowed([*kept, access]):
            kept.append(access)
    return tuple(access for access in held if access not in kept)


def _refusal(instance: Instance, state: Bindings, request: Request, rule: Operation) -> Pair:
    """Return the name of a rule and its first condition that fails for the request."""
    clause = instance.machine.part(rule.name).clauses[0]
    conditions = [term for term in clause.body.operands("&") if not term.is_app("dec", 2)]
    given = inputs(instance, state, rule, request)
    for count, condition in enumerate(conditions, 1):
        try:
            if not instance.evaluator.holds(join("&", conditions[:count]), given):
                return rule.name, str(untyped(condition))
        except Undecided:  # A later condition gives one of its variables a value.
            continue
    return rule.name, "its guard"
