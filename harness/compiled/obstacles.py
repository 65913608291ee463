"""Finds the formulas for the elements of a state that make a rule's guard false."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from harness.compiled.rewriting import normalised
from harness.logic.formulas import Expr, Formula, Not, Or, Relation, Var, negation


class Obstacle(NamedTuple):
    """A way in which an element of a state variable can stand in a rule's way."""

    variable: Var
    goals: Sequence[Formula]
    results: Sequence[Expr]
    """The element and, if the fault is in a set inside it, the member of that set."""


def obstacles(
    rule: Formula, known: Collection[Var], state: Collection[Var], after: Collection[Var]
) -> Iterator[Obstacle]:
    """Yield the obstacles of each condition that removing elements could make true.

    Each holds only if the rule's other conditions, which no removal helps, are true.
    """
    goals, _ = normalised([rule], {*known, *after})
    guards = [goal for goal in goals if goal.free.isdisjoint(after)]
    helped = [g for g in guards if isinstance(g, Not | Or) and not g.free.isdisjoint(state)]
    others = [goal for goal in guards if goal not in helped]
    for condition in helped:
        bound = {*known, *condition.free}
        yield from _within(normalised([negation(condition)], bound)[0], others, bound, state)


def _within(
    goals: Sequence[Formula],
    context: Sequence[Formula],
    known: Collection[Var],
    state: Collection[Var],
) -> Iterator[Obstacle]:
    """Yield an obstacle for each membership in a state variable that makes these goals true."""
    memberships = [goal for goal in goals if isinstance(goal, Relation) and goal.operator == "in"]
    for goal in memberships:
        if isinstance(goal.right, Var) and goal.right in state:
            members = [[other.left] for other in memberships if other.right in goal.left.free]
            for member in members or [[]]:
                yield Obstacle(goal.right, [*context, *goals], [goal.left, *member])
    for cases in (goal for goal in goals if isinstance(goal, Or)):
        others = [*context, *(goal for goal in goals if goal is not cases)]
        bound = {*known, *cases.free}
        for part in cases.parts:
            yield from _within(normalised([part], bound)[0], others, bound, state)
