"""The declarations of an SMT-LIB script: sorts for types, and fresh names."""

import time

from harness.base.values import Value
from harness.engines.builtin.smt.terms import Binder
from harness.logic.types import Type

MAX_STEPS = 1_000_000
TOO_LARGE = "not asked, as the encoding outgrew its limit of size or time"


class TooLarge(Exception):
    """The encoding outgrew its limit of size or of time."""


class Script:
    """The declarations and facts that an encoding has made, and its budget of steps and time."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self.constants: dict[Type, dict[Value, str]] = {}
        """For each type whose atoms have a sort: the term of each of its constants."""
        self.binder_sorts: dict[str, str] = {}
        self.names = 0
        self._lines: list[str] = []
        self._declared: set[str] = set()
        self._steps = 0

    def step(self, count: int = 1) -> None:
        """Count work done. Raise TooLarge once the steps or the time have run out."""
        self._steps += count
        if self._steps > MAX_STEPS or time.monotonic() > self.deadline:
            raise TooLarge

    def take(self) -> str:
        """Return the declarations and facts made since the last call, and reset the steps."""
        text, self._lines, self._steps = "\n".join(self._lines), [], 0
        return text + "\n"

    def become(self, other: "Script") -> None:
        """Make this script a copy of another. Its deadline and its count of steps stay."""
        self.constants, self.binder_sorts = dict(other.constants), dict(other.binder_sorts)
        self.names, self._lines = other.names, list(other._lines)
        self._declared = set(other._declared)

    def fact(self, formula: str) -> None:
        """Assert something that is true of finite sets, or that defines a fresh name."""
        self._lines.append(f"(assert {formula})")

    def declare(self, name: str, arguments: list[str], sort: str) -> str:
        """Declare a function unless that has been done, and return its name."""
        if name not in self._declared:
            self._declared.add(name)
            self._lines.append(f"(declare-fun {name} ({' '.join(arguments)}) {sort})")
        return name

    def name(self, prefix: str) -> str:
        self.names += 1
        return f"{prefix}{self.names}"

    def constant(self, sort: str) -> str:
        return self.declare(self.name("k"), [], sort)

    def binder(self, sort: str) -> Binder:
        """Return a fresh variable for a quantifier to bind."""
        name = self.name("?")
        self.binder_sorts[name] = sort
        return name, sort

    def unbind(self, binder: Binder) -> None:
        """Make a constant of a variable that no quantifier has taken."""
        name, sort = binder
        self.binder_sorts.pop(name, None)
        self.declare(name, [], sort)

    def sort(self, name: str) -> bool:
        """Declare an uninterpreted sort, and return whether it is new."""
        if name in self._declared:
            return False
        self._declared.add(name)
        self._lines.append(f"(declare-sort {name} 0)")
        return True

    def atom_sort(self, type_: Type) -> str:
        """Return the sort of a type's atoms, declaring it and its constants the first time."""
        sort = f"A{type_.number}"
        if type_ not in self.constants:
            terms = {value: f"c{type_.number}_{i}" for i, value in enumerate(type_.constants)}
            self.constants[type_] = terms
            if type_.finite:
                cases = "".join(f"({term})" for term in terms.values())
                self._lines.append(f"(declare-datatypes (({sort} 0)) (({cases})))")
                return sort
            self.sort(sort)
            for term in terms.values():
                self.declare(term, [], sort)
            if len(terms) > 1:
                self.fact(f"(distinct {' '.join(terms.values())})")
        return sort
