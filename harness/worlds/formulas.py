"""The {log} text that a user gives beside a model: values in a world, and properties to check."""

from harness.base.errors import Diagnostic, InputError, Location
from harness.base.text.tomlfile import hint
from harness.base.values import Value
from harness.evaluator.evaluator import Undecided
from harness.session import Session
from harness.spec import checks, syntax
from harness.spec.loading import has_errors
from harness.spec.machine import Goal, Machine, Source
from harness.spec.reading import read_goals
from harness.spec.scope import scope_of
from harness.spec.terms import Term
from harness.spec.unconstrained import UnconstrainedLocals
from harness.worlds.reading import LocatedText


def read_value(session: Session, machine: Machine, given: LocatedText) -> Value:
    """Evaluate the text of a value. Raise InputError unless it is one ground {log} value."""
    goal = _read(session, machine, f"Value = ({given.text}\n)", given.location)
    try:
        found = session.evaluator(machine.program).solutions(goal.term, {}, ["Value"])
    except Undecided:
        found = []
    if len(found) != 1:
        raise InputError.at(given.location, f"{given.text!r} is not one ground {{log}} value")
    return found[0]["Value"]


def read_property(session: Session, machine: Machine, text: str, place: Location | None) -> Term:
    """Parse a formula about a state. Raise InputError if it has a mistake or a stray variable.

    An invariant, or a predicate of the state, may go by its bare name.
    """
    state = {*machine.parameters, *machine.variables}
    heads = [clauses[0].head for clauses in machine.program.predicates.values()]
    named = {head.name: head for head in heads if state.issuperset(head.variables())}
    for theorem in machine.theorems:  # Its clause says that it is false.
        named.pop(theorem.name, None)
    named |= {part.name: part.head for part in (*machine.axioms, *machine.invariants)}
    if text in named:
        return named[text]
    if text.isidentifier() and text not in ("true", "false"):
        raise InputError.at(place, f"no property of a state is named {text!r}{hint(text, named)}")
    goal = _read(session, machine, text, place)
    found = list(checks.check_goals(machine.program, goal.source, list(syntax.goals(goal.term))))
    scope = scope_of(goal.term)
    loose = {v.name: None for v in scope.free if v.name not in state and v.name[0] != "_"}
    for name in loose:  # It would be existential, and so hide a misspelling.
        message = (
            f"{name} is no parameter or state variable{hint(name, sorted(state))}"
            f" (declare a local one by exists([{name}], ...))"
        )
        found.append(Diagnostic(message, goal.source.locate(0)))
    for stray in UnconstrainedLocals(machine.program.definitions).find(
        goal.term, scope, {*state, *loose}
    ):
        found.append(Diagnostic(stray.message, goal.source.locate(stray.variable.start)))
    if has_errors(found):
        raise InputError(*found)
    return goal.term


def _read(session: Session, machine: Machine, text: str, place: Location | None) -> Goal:
    lines = range(1, text.count("\n") + 3)
    source = Source("formula", text, origins=dict.fromkeys(lines, place) if place else {})
    (goal,) = read_goals(session.prolog, machine.program, [source])
    if isinstance(goal, Diagnostic):
        raise InputError(goal)
    return goal
