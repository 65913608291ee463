"""The Python text of compiled formulas. No name or constant in it comes from the user."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from harness.base.values import Struct, Value
from harness.compiled.rewriting import NotCompiled
from harness.compiled.tables import IndexedSet, union
from harness.compiled.values import Stored, kind_of, parts_of
from harness.logic.formulas import Shape, Var
from harness.logic.types import LIST, Kind, written_kind

_LONGEST_INTERVAL = 100_000
_MOST_FUNCTIONS = 2_000
_MOST_TURNS = 30_000_000


class _Budget:
    """How many more turns a query may take in loops over intervals and whole sets of a machine.

    Compiled code has no limit of time, so a longer search is left to the evaluator, which has one.
    """

    def __init__(self) -> None:
        self._left = 0

    def refill(self) -> None:
        self._left = _MOST_TURNS

    def charged(self, items: Sequence[Stored]) -> Sequence[Stored]:
        self._left -= len(items)
        if self._left < 0:
            raise OverflowError
        return items


def _fits(value: Stored, shape: Shape) -> bool:
    if shape is None:
        return True
    kind, inner = shape
    has_kind = kind_of(value) == written_kind(kind)
    return has_kind and (not inner or all(map(_fits, parts_of(value), inner)))


def _between(low: int, high: int) -> range:
    if high - low > _LONGEST_INTERVAL:
        raise OverflowError
    return range(low, high + 1)


def _quotient(x: int, y: int) -> int:
    """Divide as Prolog's `//` does, rounding towards zero."""
    return x // y if (x < 0) == (y < 0) else -(-x // y)


_RUNTIME = {
    "Struct": Struct,
    "IndexedSet": IndexedSet,
    "between": _between,
    "fits": _fits,
    "quotient": _quotient,
    "union": union,
}


def packed(items: Iterable[str]) -> str:
    """Return the text of a tuple."""
    return "(" + "".join(f"{item}, " for item in items) + ")"


def bundled(items: Sequence[str]) -> str:
    """Return the text of a tuple, or of its one item."""
    return items[0] if len(items) == 1 else packed(items)


class Body:
    """The lines of one function. Each loop runs to the function's end."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._depth = 1

    def add(self, statement: str) -> None:
        self.lines.append(" " * self._depth + statement)

    def add_first(self, statement: str) -> None:
        self.lines.insert(0, f" {statement}")

    def require(self, condition: str) -> None:
        """Go on only if the condition holds. Otherwise take the next turn of the loop, or end."""
        self.add(f"if not ({condition}): {'continue' if self._depth > 1 else 'return'}")

    def loop(self, target: str, items: str) -> None:
        self.add(f"for {target} in {items}:")
        self._depth += 1


class PythonModule:
    """Functions that are being written, with the constants that they refer to."""

    def __init__(self) -> None:
        self._globals: dict[str, Any] = {**_RUNTIME, "budget": _Budget()}
        self._names: dict[Var, str] = {}
        self._functions: dict[str, str] = {}
        """The name of each function, by its text. Equal indexes so become one."""
        self._unloaded: list[str] = []
        self._count = 0

    def name(self, variable: Var) -> str:
        return self._names.setdefault(variable, f"v{len(self._names)}")

    def names(self, variables: Iterable[Var]) -> list[str]:
        return [self.name(variable) for variable in variables]

    def constant(self, value: Value | Shape) -> str:
        self._globals[name := f"c{len(self._globals)}"] = value
        return name

    def compound(self, kind: Kind, parts: Iterable[str]) -> str:
        """Return the text that builds a list or a compound term."""
        functor, _ = written_kind(kind)
        items = packed(parts)
        return items if functor == LIST else f"Struct({self.constant(functor)}, {items})"

    def take_apart(self, body: Body, value: str, kind: Kind, parts: Sequence[str]) -> None:
        """Write the lines that require a variable's value to be of a kind, and name its parts."""
        functor, arity = written_kind(kind)
        if functor != LIST:
            body.require(f"type({value}) is Struct and {value}.name == {self.constant(functor)}")
            value = f"{value}.args"
        body.require(f"type({value}) is tuple and len({value}) == {arity}")
        body.add(f"{packed(parts)} = {value}")

    def define(self, parameters: Iterable[str], body: Body) -> str:
        """Add a function, and return its name."""
        self._count += 1
        if self._count > _MOST_FUNCTIONS:
            raise NotCompiled("it is too large")
        text = f"({', '.join(parameters)}):\n" + "\n".join(body.lines) + "\n"
        if text not in self._functions:
            self._functions[text] = f"f{len(self._functions)}"
            self._unloaded.append(text)
        return self._functions[text]

    def begin(self) -> None:
        """Start on a new query, and drop what is left of one that failed."""
        for text in self._unloaded:
            del self._functions[text]
        self._unloaded, self._count = [], 0

    def load(self, name: str) -> Callable[..., Any]:
        """Have Python compile the functions that are new, and return the one of this name."""
        text = "".join(f"def {self._functions[text]}{text}" for text in self._unloaded)
        try:
            exec(compile(text, "<compiled formula>", "exec"), self._globals)
        except (SyntaxError, MemoryError):  # Python limits how deeply loops and terms nest.
            raise NotCompiled("it is too large") from None
        self._unloaded = []
        function: Callable[..., Any] = self._globals[name]
        return function
