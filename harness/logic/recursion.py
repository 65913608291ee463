"""Finds the recursive predicates of a program, from the calls that each one makes."""

from harness.spec import syntax
from harness.spec.machine import Key, Program


class CallGraph:
    """The goals that each predicate of a program has, worked out when first needed."""

    def __init__(self, program: Program) -> None:
        self._predicates = program.predicates
        self._goals: dict[Key, set[Key]] = {}
        self._reached: dict[Key, set[Key]] = {}

    def is_recursive(self, key: Key) -> bool:
        return key in self._reached_from(key)

    def is_logical(self, key: Key) -> bool:
        """Return whether a predicate reaches no `!`, `assert` or other goal that has no meaning."""
        return all(k in syntax.SUPPORTED or k in self._predicates for k in self._reached_from(key))

    def _reached_from(self, key: Key) -> set[Key]:
        if key not in self._reached:
            found = self._reached[key] = set()
            pending = [key]
            while pending:
                new = self._goals_of(pending.pop()) - found
                found |= new
                pending += (k for k in new if k in self._predicates and k not in syntax.SUPPORTED)
        return self._reached[key]

    def _goals_of(self, key: Key) -> set[Key]:
        if key not in self._goals:
            clauses = self._predicates[key]
            self._goals[key] = {goal.key for c in clauses for goal in syntax.goals(c.body)}
        return self._goals[key]
