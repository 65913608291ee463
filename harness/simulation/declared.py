"""Walks a value beside the type that a machine declares for its variable."""

from collections.abc import Callable, Sequence
from itertools import repeat

from harness.base.values import Struct, Value
from harness.simulation.constants import type_of
from harness.spec.machine import Machine
from harness.spec.synonyms import ANY, cases
from harness.spec.terms import Term


class Declared:
    """The types that a machine declares for its parameters, variables and arguments."""

    def __init__(self, machine: Machine) -> None:
        facts = [clause.head for clause in machine.program.declarations]
        signatures = {f.args[0].key: f.args[0].args for f in facts if f.name == "dec_p_type"}
        initial = (machine.initial,) if machine.initial else ()
        self._types: dict[str, Term] = {}
        for part in (*machine.axioms, *machine.invariants, *initial, *machine.operations):
            typed = list(zip(part.head.args, signatures.get(part.head.key, ()), strict=False))
            goals = (goal for clause in part.clauses for goal in clause.body.operands("&"))
            for subjects, type_ in (goal.args for goal in goals if goal.is_app("dec", 2)):
                own = (subjects.args or [subjects]) if not typed else ()
                typed += [(s, type_) for s in own if s.name in part.head.variables()]
            for variable, type_ in typed:
                type_ = machine.program.synonyms.expand(type_)
                if str(self._types.setdefault(variable.name, type_)) != str(type_):
                    self._types[variable.name] = ANY

    def type_of(self, variable: str) -> Term:
        """Return a variable's type, with synonyms written out and `rel` as a set of pairs."""
        return self._types.get(variable, ANY)

    def map(self, variable: str, value: Value, change: Callable[[Term, Value], Value]) -> Value:
        """Apply `change` to each number and constant in a variable's value, with its type there."""
        return self._map(self.type_of(variable), value, change)

    def _map(self, type_: Term, value: Value, change: Callable[[Term, Value], Value]) -> Value:
        if isinstance(value, frozenset):
            element = type_.args[0] if type_.is_app("set", 1) else ANY
            return frozenset([self._map(element, item, change) for item in value])
        if isinstance(value, tuple):
            return self._map_parts(type_.args if type_.kind == "list" else (), value, change)
        if isinstance(value, Struct) and not type_of(value):
            types = next((case.args for case in cases(type_) if case.name == value.name), ())
            return Struct(value.name, self._map_parts(types, value.args, change))
        return change(type_, value)

    def _map_parts(
        self, types: Sequence[Term], values: Sequence[Value], change: Callable[[Term, Value], Value]
    ) -> tuple[Value, ...]:
        types = types if len(types) == len(values) else (ANY,) * len(values)
        return tuple(map(self._map, types, values, repeat(change)))
