"""Chooses the order in which the goals of a conjunction give values to its variables."""

from collections.abc import Collection, Iterator, Sequence, Set
from typing import NamedTuple

from harness.compiled.rewriting import NotCompiled, is_pattern
from harness.logic.formulas import (
    Compound,
    Comprehension,
    Exists,
    Expr,
    Formula,
    Or,
    Relation,
    Var,
    conjunction,
    conjuncts,
    exists,
    free_in,
    is_general,
    negation,
    pattern_variables,
    shape_of,
)
from harness.logic.pruning import always_fits


class Assignment(NamedTuple):
    """An equation that matches a pattern against a known value."""

    goal: Formula
    pattern: Expr
    source: Expr


class Lookup(NamedTuple):
    """A membership that takes the elements of a known set that match a pattern."""

    goal: Formula
    pattern: Expr
    container: Var
    keys: int
    """How many parts of the pattern are known. With none, it goes through the whole set."""


class Interval(NamedTuple):
    """An integer variable between known limits, which are among the goals."""

    variable: Var
    low: Expr
    high: Expr


Choice = Assignment | Lookup | Interval | Or


def choose(
    goals: Sequence[Formula], known: Set[Var], large: Collection[Var], small: Collection[Var]
) -> Choice:
    """Return the cheapest way to give some variable a value. Raise NotCompiled if there is none.

    `large` and `small` are the sets whose sizes are known to be so.
    """
    assignments = list(_assignments(goals, known))
    lookups = sorted(_lookups(goals, known), key=lambda x: (x.container not in small, -x.keys))
    choices: list[Choice] = [
        *(found for found in assignments if is_pattern(found.source)),
        *(found for found in lookups if found.keys or found.container in small),
        *assignments,
        *(goal for goal in goals if isinstance(goal, Or) and _binds(goal, known)),
        *(found for found in lookups if found.container not in large),
        *lookups,
        *_intervals(goals, known),
        *(goal for goal in goals if isinstance(goal, Or)),
    ]
    if not choices:
        raise undetermined(free_in(goals) - known)
    return choices[0]


def undetermined(variables: Collection[Var]) -> NotCompiled:
    names = sorted({variable.name for variable in variables if variable.name})
    return NotCompiled(f"no equation or membership gives {names[0] if names else 'a part'} a value")


def independent(goals: Sequence[Formula], known: Set[Var]) -> list[list[Formula]]:
    """Split the goals, in order, into groups that have no unknown variable in common."""
    groups: list[list[Formula]] = []
    left = list(goals)
    while left:
        unknown, size = left[0].free - known, 0
        while size != len(unknown):
            size = len(unknown)
            unknown |= free_in(goal for goal in left if goal.free & unknown) - known
        groups.append([goal for goal in left if goal is left[0] or goal.free & unknown])
        left = [goal for goal in left if goal not in groups[-1]]
    return groups


def removal(expr: Comprehension) -> tuple[Expr, list[Formula]] | None:
    """If a comprehension filters a set, return that set and the goals for the elements it drops.

    For the `X` with `X in A & X nin B`, these are `A` and the goals `X in A` and `X in B`.
    """
    pattern, own = expr.result, pattern_variables(expr.result)
    is_plain = is_general(pattern, [variable for variable in expr.bound if variable in own])
    if not (is_plain and always_fits(pattern.type, shape_of(pattern))):
        return None  # Some element of the set may not match the pattern, and so is not kept.
    goals = conjuncts(expr.body)
    for goal in goals:
        if not (isinstance(goal, Relation) and goal.operator == "in"):
            continue
        if _is_same(goal.left, pattern) and goal.right.free.isdisjoint(expr.bound):
            others = conjunction(*[other for other in goals if other is not goal])
            kept = exists([variable for variable in expr.bound if variable not in own], others)
            return goal.right, [goal, negation(kept)]
    return None


def _is_same(one: Expr, other: Expr) -> bool:
    if isinstance(one, Compound) and isinstance(other, Compound):
        return one.kind == other.kind and all(map(_is_same, one.args, other.args))
    return one is other


def _assignments(goals: Sequence[Formula], known: Set[Var]) -> Iterator[Assignment]:
    for goal in goals:
        if isinstance(goal, Relation) and goal.operator == "=":
            for pattern, source in ((goal.left, goal.right), (goal.right, goal.left)):
                if source.free <= known and _gives_values(pattern, known):
                    yield Assignment(goal, pattern, source)


def _lookups(goals: Sequence[Formula], known: Set[Var]) -> Iterator[Lookup]:
    for goal in goals:
        match goal:
            case Relation(operator="in", left=pattern, right=Var() as container):
                if container in known and _gives_values(pattern, known):
                    yield Lookup(goal, pattern, container, _known_parts(pattern, known))


def _gives_values(pattern: Expr, known: Set[Var]) -> bool:
    return any(variable not in known for variable in pattern_variables(pattern))


def _known_parts(pattern: Expr, known: Set[Var]) -> int:
    if isinstance(pattern, Compound):
        return sum(_known_parts(arg, known) for arg in pattern.args)
    return int(pattern.free <= known)


def _binds(formula: Formula, known: Set[Var]) -> bool:
    """Say whether each case of a formula has an equation or a membership with an unknown."""
    if isinstance(formula, Relation):
        return formula.operator in ("=", "in") and not formula.free <= known
    if isinstance(formula, Or):
        return all(_binds(part, known) for part in formula.parts)
    if isinstance(formula, Exists):
        return not formula.free <= known and _binds(formula.body, known)
    parts = conjuncts(formula)
    return len(parts) > 1 and any(_binds(part, known) for part in parts)


def _intervals(goals: Sequence[Formula], known: Set[Var]) -> Iterator[Interval]:
    limits = [g for g in goals if isinstance(g, Relation) and g.operator in ("<", "<=")]
    for lower in limits:
        for upper in limits:
            variable, ends = lower.right, lower.left.free | upper.right.free
            is_between = variable is upper.left and variable not in known and ends <= known
            if is_between and isinstance(variable, Var):
                yield Interval(variable, lower.left, upper.right)
