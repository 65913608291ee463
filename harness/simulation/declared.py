"""Walks a value beside the type that a machine declares for its variable."""

from collections.abc import Callable, Sequence
from itertools import repeat

from harness.base.values import Struct, Value
from harness.simulation.constants import type_of
from harness.spec.machine import Machine
from harness.spec.terms import Term, app

UNKNOWN = Term("var", "_")
"""The type of what has no declaration."""
_DEPTH = 12


class Declared:
    """The types that a machine declares for its parameters, variables and arguments."""

    def __init__(self, machine: Machine) -> None:
        facts = [clause.head for clause in machine.program.declarations]
        self._synonyms = {f.args[0].name: f.args[1] for f in facts if f.name == "def_type"}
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
                known = self._types.setdefault(variable.name, type_)
                if str(self._resolved(known)) != str(self._resolved(type_)):
                    self._types[variable.name] = UNKNOWN

    def type_of(self, variable: str) -> Term:
        """Return a variable's type, with names of types written out and `rel` as a set of pairs."""
        return self._expanded(self._types.get(variable, UNKNOWN), _DEPTH)

    def _expanded(self, type_: Term, depth: int) -> Term:
        if not depth or type_.kind == "var":  # A type may be defined by itself.
            return UNKNOWN
        type_ = self._resolved(type_)

        def inside(term: Term) -> Term:
            return term._replace(args=tuple(self._expanded(arg, depth - 1) for arg in term.args))

        if cases(type_):
            return app(type_.name, Term("list", "", tuple(map(inside, cases(type_)))))
        if type_.is_app("rel", 2):
            return app("set", inside(Term("list", "", type_.args)))
        return inside(type_) if type_.kind != "app" or type_.is_app("set", 1) else UNKNOWN

    def map(self, variable: str, value: Value, change: Callable[[Term, Value], Value]) -> Value:
        """Apply `change` to each number and constant in a variable's value, with its type there."""
        return self._map(self._types.get(variable, UNKNOWN), value, change)

    def _map(self, type_: Term, value: Value, change: Callable[[Term, Value], Value]) -> Value:
        type_ = self._resolved(type_)
        if isinstance(value, frozenset):
            element = type_.args[0] if type_.is_app("set", 1) else UNKNOWN
            element = Term("list", "", type_.args) if type_.is_app("rel", 2) else element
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
        types = types if len(types) == len(values) else (UNKNOWN,) * len(values)
        return tuple(map(self._map, types, values, repeat(change)))

    def _resolved(self, type_: Term) -> Term:
        for _ in self._synonyms:  # No chain is longer, unless it is a circle.
            if type_.kind != "atom" or type_.name not in self._synonyms:
                break
            type_ = self._synonyms[type_.name]
        return type_


def cases(type_: Term) -> tuple[Term, ...]:
    """Return the cases of an enumeration or a sum. Any other type has none."""
    return type_.args[0].args if type_.key in (("enum", 1), ("sum", 1)) else ()
