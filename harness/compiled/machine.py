"""The parts of a machine as queries, each compiled when it is first asked for.

There are queries to take a step, to find what breaks an invariant, and to find the *obstacles* of a
refused step: the elements of the state without which its conditions could be true.

Compiled formulas drop the kind tests that the types decide. That is right for a value that comes
from the state, an input or the text, but not for one that nothing gives, as in `npair(X)` alone.
A formula with such a variable is not compiled.
"""

import threading
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, wraps
from itertools import islice
from typing import Any, NamedTuple, TypeVar, cast

from harness.base.values import Bindings
from harness.compiled.changes import Delta, Triggers, delta
from harness.compiled.compiler import FAILURES, CompiledQuery, QueryCompiler
from harness.compiled.planning import undetermined
from harness.compiled.rewriting import NotCompiled, normalised
from harness.compiled.values import Stored, conforms, plain, stored
from harness.logic.arithmetic import abbreviations
from harness.logic.formulas import (
    And,
    Exists,
    Expr,
    Formula,
    Not,
    Or,
    Relation,
    Var,
    free_in,
    negation,
    pattern_variables,
)
from harness.logic.lowering import Unsupported
from harness.logic.problem import Problem
from harness.spec.machine import Machine, Part
from harness.spec.terms import Term

Method = TypeVar("Method", bound=Callable[..., Any])


class ViolationQuery(NamedTuple):
    """One way to break an invariant. A *witness* is the values that show that it is broken so."""

    anywhere: CompiledQuery
    """Takes the parameters and a state, and yields witnesses."""
    still: CompiledQuery
    """Takes a witness too, and yields something if it is one in this state."""
    anew: Sequence[tuple[int, CompiledQuery]]
    """Each takes the delta of the state variable at that position too, and yields witnesses.

    Together they find one if there is any now, and there was none before the change.
    """


class _Obstacle(NamedTuple):
    """A way in which an element of a state variable can stand in a rule's way."""

    variable: Var
    goals: Sequence[Formula]
    results: Sequence[Expr]
    """The element and, if the fault is in a set inside it, the member of that set."""


def _remembered(method: Method) -> Method:
    """Make a method compile once for its arguments, on one thread at a time."""

    @wraps(method)
    def remembering(self: "CompiledMachine", *arguments: Hashable) -> Any:
        key = (method, *arguments)
        if (found := self._compiled.get(key)) is None:
            with self._lock:
                try:
                    found = method(self, *arguments)
                except (NotCompiled, Unsupported) as reason:
                    found = NotCompiled(str(reason))
                except RecursionError:
                    found = NotCompiled("it is too large")
            self._compiled[key] = found
        if isinstance(found, NotCompiled):
            raise NotCompiled(*found.args)  # The kept one would keep its callers' frames alive.
        return found

    return cast(Method, remembering)


def conditions_of(operation: Part) -> list[Term]:
    """Return the conjuncts of an operation as written, or none if it is not one plain clause."""
    clause, *others = operation.clauses
    if others or str(clause.head) != str(operation.head):
        return []
    return [term for term in clause.body.operands("&") if not term.is_app("dec", 2)]


class CompiledMachine:
    """A machine's queries. Each takes a tuple of parameters, and most take a state and inputs too.

    They are right only for values that `accepts`. Each method raises NotCompiled if it has none.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        problem = Problem.of_machine(machine)
        shared, self._problem = problem.shared, problem
        self._parameters = [shared[name] for name in machine.parameters]
        self._state = [shared[name] for name in machine.variables]
        self._after = [shared[f"{name}_"] for name in machine.variables]
        self._negated = {part.name for part in (*machine.axioms, *machine.invariants)}
        """The parts for which a query looks for a way to make them false."""
        steps = (*machine.operations, *([machine.initial] if machine.initial else []))
        unpruned = {}
        for part in (*steps, *machine.axioms, *machine.invariants):
            negative = part.name in self._negated
            problem.add(part.head, part.name, negative=negative)
            with suppress(Unsupported):
                unpruned[part.name] = problem.formula(part.head, part.name, negative=negative)
        for part in machine.operations:
            for term in self._separable_conditions(part):
                problem.add(term, part.name)
        problem.close(untyped=False)
        self._unpruned = unpruned
        self._types = {name: {variable.type.find()} for name, variable in shared.items()}
        for part in machine.operations:
            own = problem.variables(part.name)
            for name in machine.arguments(part):
                types = [own[name].type.find()] if name in own else []
                self._types.setdefault(name, set()).update(types)
        self._compiler = QueryCompiler(set(shared.values()))
        self._compiled: dict[Hashable, Any] = {}
        self._lock = threading.RLock()

    def accepts(self, name: str, value: Stored) -> bool:
        """Say whether the value of a parameter, a state variable or an input fits all its uses."""
        return all(conforms(value, type_) for type_ in self._types[name])

    def deltas(self, before: Sequence[Stored], after: Sequence[Stored]) -> dict[int, Stored]:
        """Return the delta of each state variable that differs in two states, by its position."""
        rows = enumerate(zip(before, after, self._state, strict=True))
        found = {at: delta(old, new, v.type) for at, (old, new, v) in rows if old is not new}
        return {at: sets for at, sets in found.items() if any(sets)}

    @_remembered
    def operation(
        self, name: str, inputs: tuple[str, ...], outputs: tuple[str, ...]
    ) -> CompiledQuery:
        """Return the query that yields each after-state, followed by the values of `outputs`."""
        formula = self._formula(name, inputs)
        changed = self._machine.changed(self._machine.part(name))
        pairs = zip(self._state, self._after, strict=True)
        results = [later if before.name in changed else before for before, later in pairs]
        results += [self._variable(output, name) for output in outputs]
        return self._compiler.query([formula], self._groups(name, inputs), results)

    @_remembered
    def conditions(self, name: str, inputs: tuple[str, ...], count: int) -> CompiledQuery:
        """Return the query that yields something if an operation's first conditions can hold."""
        terms = self._separable_conditions(self._machine.part(name))[:count]
        if len(terms) < count:
            raise NotCompiled("its conditions cannot be taken apart")
        self._formula(name, inputs)
        goals = [self._problem.formula(term, name) for term in terms]
        return self._compiler.query(goals, self._groups(name, inputs))

    @_remembered
    def obstacles(self, name: str, inputs: tuple[str, ...]) -> list[tuple[str, CompiledQuery]]:
        """Return the queries for the elements in an operation's way, each with their variable."""
        rule, groups = self._formula(name, inputs), self._groups(name, inputs)
        known = [variable for group in groups for variable in group]
        return [
            (found.variable.name, self._compiler.query(found.goals, groups, found.results))
            for found in _obstacles(rule, known, self._state, self._after)
        ]

    def settled(self, parameters: Bindings) -> dict[str, list[Bindings]]:
        """Decide the axioms and find the initial states, given the values of the parameters.

        Each part's name maps to up to two solutions. An axiom has none if it holds, as its negation
        is solved. The parts that only the evaluator can decide are left out.
        """
        machine, found = self._machine, dict[str, list[Bindings]]()
        values = tuple(stored(parameters[name]) for name in machine.parameters)
        if all(map(self.accepts, machine.parameters, values)):
            for part in (*machine.axioms, *([machine.initial] if machine.initial else [])):
                with suppress(NotCompiled, *FAILURES):
                    rows = islice(self._of_parameters(part.name).run(values), 2)
                    named = (zip(machine.variables, map(plain, row), strict=False) for row in rows)
                    found[part.name] = list(map(dict, named))
        return found

    @_remembered
    def _of_parameters(self, name: str) -> CompiledQuery:
        results = () if name in self._negated else self._state
        return self._compiler.query([self._formula(name)], [self._parameters], results)

    @_remembered
    def violations(self, name: str) -> list[ViolationQuery]:
        """Return all the ways to break an invariant."""
        return [self._violation(goals) for goals in self._cases(self._formula(name))]

    def _cases(self, formula: Formula) -> Iterator[list[Formula]]:
        goals, _ = normalised([formula], {*self._parameters, *self._state})
        if len(goals) == 1 and isinstance(goals[0], Or):
            for part in goals[0].parts:
                yield from self._cases(part)
        else:
            yield goals

    def _violation(self, goals: list[Formula]) -> ViolationQuery:
        groups, query = [self._parameters, self._state], self._compiler.query
        own = free_in(goals).difference(*groups)
        witness = sorted(own, key=lambda variable: variable.number)
        anywhere, anew = query(goals, groups, witness), []
        deltas = {variable: Delta.of(variable) for variable in self._state}
        triggers = Triggers(self._parameters, deltas)
        for trigger in triggers.of_goals(goals):
            for position, changes in enumerate(deltas.values()):
                if not trigger[0].free.isdisjoint(changes):
                    found = query([*trigger, *goals], [*groups, changes], witness, triggers.small)
                    anew.append((position, found))
        return ViolationQuery(anywhere, query(goals, [*groups, witness]), anew)

    def _formula(self, name: str, inputs: Sequence[str] = ()) -> Formula:
        """Return the formula of a part, or its negation if it is an axiom or an invariant."""
        if self._problem.types.cyclic:
            raise NotCompiled("a value of the machine can hold one of its own type")
        part = self._machine.part(name)
        formula = self._problem.formula(part.head, name, negative=name in self._negated)
        parameters, state, given = self._groups(name, inputs)
        known = (*parameters, *given, *(() if part is self._machine.initial else state))
        if unlimited := _unlimited_variables(self._unpruned[name]).difference(known):
            raise undetermined(unlimited)
        return formula

    def _variable(self, name: str, operation: str) -> Var:
        return self._problem.shared.get(name) or self._problem.variables(operation)[name]

    def _groups(self, operation: str, inputs: Sequence[str]) -> list[list[Var]]:
        return [self._parameters, self._state, [self._variable(n, operation) for n in inputs]]

    @staticmethod
    def _separable_conditions(operation: Part) -> list[Term]:
        """Return the conditions, or none if one is like `K = N + 1`, which later ones depend on."""
        return [] if any(abbreviations(operation.clauses[0])) else conditions_of(operation)


@lru_cache(maxsize=8)
def compiled(machine: Machine) -> CompiledMachine:
    """Return the queries of a machine, which all its users share."""
    return CompiledMachine(machine)


def _obstacles(
    rule: Formula, known: Collection[Var], state: Collection[Var], after: Collection[Var]
) -> Iterator[_Obstacle]:
    """Yield the obstacles of each condition of a rule that removing elements could make true.

    For `X nin Blocked`, the obstacle is the element `X` of `Blocked`. An obstacle counts only if
    the rule's other conditions, which no removal helps, are true.
    """
    goals, _ = normalised([rule], {*known, *after})
    guards = [goal for goal in goals if goal.free.isdisjoint(after)]
    helped = [g for g in guards if isinstance(g, Not | Or) and not g.free.isdisjoint(state)]
    others = [goal for goal in guards if goal not in helped]
    for condition in helped:
        bound = {*known, *condition.free}
        yield from _obstacles_in(normalised([negation(condition)], bound)[0], others, bound, state)


def _obstacles_in(
    goals: Sequence[Formula],
    context: Sequence[Formula],
    known: Collection[Var],
    state: Collection[Var],
) -> Iterator[_Obstacle]:
    """Yield an obstacle for each membership in a state variable that makes these goals true."""
    memberships = [goal for goal in goals if isinstance(goal, Relation) and goal.operator == "in"]
    for goal in memberships:
        if isinstance(goal.right, Var) and goal.right in state:
            members = [[other.left] for other in memberships if other.right in goal.left.free]
            for member in members or [[]]:
                yield _Obstacle(goal.right, [*context, *goals], [goal.left, *member])
    for cases in (goal for goal in goals if isinstance(goal, Or)):
        others = [*context, *(goal for goal in goals if goal is not cases)]
        bound = {*known, *cases.free}
        for part in cases.parts:
            yield from _obstacles_in(normalised([part], bound)[0], others, bound, state)


def _unlimited_variables(formula: Formula) -> set[Var]:
    """Return the variables that no equation or membership limits.

    The formula must still have its kind tests.
    """
    variables, limited, pending = set(formula.free), set[Var](), [formula]
    while pending:
        match part := pending.pop():
            case And() | Or():
                pending += part.parts
            case Exists():
                variables.update(part.bound)
                pending.append(part.body)
            case Not(body=Exists()):
                pending.append(part.body)
            case Relation(operator="in"):
                limited.update(pattern_variables(part.left))
            case Relation(operator="="):
                limited |= part.free
    return variables - limited
