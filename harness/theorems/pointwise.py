"""Recognises an invariant that judges each recorded access by itself.

Such an invariant is true of a set of accesses if it is true of each. So if it held of each access
when that was made, it holds of the whole history, whatever the state has forgotten since.
"""

from collections.abc import Collection

from harness.spec import syntax
from harness.spec.machine import Machine, Part
from harness.spec.scope import scope_of
from harness.spec.terms import Term


def is_pointwise(machine: Machine, invariant: Part, variable: str) -> bool:
    """Say whether the invariant only ranges over `variable`, and looks at no other state.

    The test goes by the form of the clause, so it may say no of one that is pointwise.
    """
    (clause,) = invariant.clauses
    head = clause.head.variables()
    has_locals = any(free.name not in head for free in scope_of(clause.body).free)
    if has_locals or set(head).intersection(machine.variables) != {variable}:
        return False
    return _only_ranges_over(clause.body, variable)


def _only_ranges_over(formula: Term, variable: str) -> bool:
    """Say whether each conjunct that has the variable takes its elements one at a time."""
    if not _occurrences([formula], variable):
        return True
    if formula.is_app("&", 2):
        return all(_only_ranges_over(part, variable) for part in formula.args)
    parts = syntax.binder(formula) if formula.is_app("foreach", 2) else None
    if parts is None:
        return False
    if not _occurrences(formula.args[:1], variable):
        return _only_ranges_over(parts.body, variable)
    is_range = any(r.domain.kind == "var" and r.domain.name == variable for r in parts.ranges)
    return is_range and _occurrences([formula], variable) == 1


def _occurrences(terms: Collection[Term], variable: str) -> int:
    return sum(t.kind == "var" and t.name == variable for term in terms for t in term.walk())
