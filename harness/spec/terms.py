"""Defines the syntax tree of {log}, which the Prolog reader produces, and ways to build one."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

from harness.base.values import SET_SYNTAX, Struct, Text, Value, atom, ordered, quote

Kind = Literal["var", "atom", "int", "str", "list", "set", "app", "other"]

_INFIX = frozenset(
    "& or implies nimplies = neq in nin is < > =< >= =:= =\\= + - * / div mod".split()
)


class Term(NamedTuple):
    """A term, and the characters `start:end` of its file that it was read from.

    `name` is the text of a variable, atom, integer, string or functor. The last argument of a
    `set` is its rest: `{a,b}` has the arguments `a`, `b` and the atom `{}`. Each `_` has a name of
    its own. `other` is whatever has no meaning here, such as a float, with its text as the name.
    """

    kind: Kind
    name: str
    args: "tuple[Term, ...]" = ()
    start: int = 0
    end: int = 0

    @property
    def key(self) -> tuple[str, int]:
        """The name and the arity."""
        return self.name, len(self.args)

    @property
    def span(self) -> tuple[int, int]:
        return self.start, self.end

    def is_named(self, kind: Kind, name: str) -> bool:
        """Return whether the term has this kind and name, whatever its arguments."""
        return self.kind == kind and self.name == name

    def is_app(self, name: str, arity: int) -> bool:
        return self.kind == "app" and self.name == name and len(self.args) == arity

    def walk(self) -> "Iterator[Term]":
        """Yield this term and all inside it, from left to right."""
        stack = [self]
        while stack:
            yield (term := stack.pop())
            stack.extend(reversed(term.args))

    def with_args(self, args: "Iterable[Term]") -> "Term":
        """Return the term with other arguments. It keeps its place in the file."""
        return Term(self.kind, self.name, tuple(args), self.start, self.end)

    def rewrite(self, change: "Callable[[Term], Term | None]") -> "Term":
        """Return the term with each part replaced by what `change` makes of it, outermost first.

        If `change` returns None, the part stays, and its arguments are tried in turn. A
        replacement is not rewritten again.

        >>> formula = app("&", app("p", var("X")), app("q"))
        >>> print(formula.rewrite(lambda part: app("neg", part) if part.name == "p" else None))
        neg(p(X)) & q
        """
        if (changed := change(self)) is not None:
            return changed
        return self.with_args([arg.rewrite(change) for arg in self.args]) if self.args else self

    def substitute(self, values: "Mapping[str, Term]") -> "Term":
        """Replace the variables that `values` names, all at once, even where a binder binds them.

        >>> print(app("p", var("X"), var("Y")).substitute({"X": var("Y"), "Y": app("a")}))
        p(Y,a)
        """
        return self.rewrite(lambda part: values.get(part.name) if part.kind == "var" else None)

    def contains(self, term: "Term") -> bool:
        """Return whether this very occurrence of `term` is inside this one."""
        return any(inner is term for inner in self.walk())

    def variables(self) -> list[str]:
        """Return the name of each variable in the term, once, in order of appearance."""
        return list(dict.fromkeys(term.name for term in self.walk() if term.kind == "var"))

    def operands(self, operator: str) -> "list[Term]":
        """Return the parts of a chain such as `a & b & c`, or just the term if it is no chain."""
        found, stack = [], [self]
        while stack:
            if (term := stack.pop()).is_app(operator, 2):
                stack.extend(reversed(term.args))
            else:
                found.append(term)
        return found

    def __str__(self) -> str:
        """Return {log} text that reads back as this term."""
        if self.kind == "atom":
            return self.name if self.name == "{}" else atom(self.name)
        if self.kind == "str":
            return quote(self.name, '"')
        if self.kind in ("var", "int", "other"):
            return self.name
        if self.kind == "set":
            *elements, rest = self.args
            # With no rest after it, a last element `A/B` or `(A,B)` would be taken apart.
            is_closed = rest.is_named("atom", "{}") and elements[-1].key not in SET_SYNTAX
            tail = "" if is_closed else f" / {rest._operand()}"
            return "{" + ",".join(element._operand() for element in elements) + tail + "}"
        if self.kind == "list":
            return "[" + ",".join(map(str, self.args)) + "]"
        if self.is_app(":", 2):
            return f"{self.args[0]._operand()}:{self.args[1]._operand()}"
        if self._is_infix():
            chain = self.operands(self.name) if self.name in ("&", "or") else self.args
            return f" {self.name} ".join(part._operand() for part in chain)
        functor = self.name if self.name == "neg" else atom(self.name)
        return f"{functor}({','.join(map(str, self.args))})"

    def _is_infix(self) -> bool:
        return self.kind == "app" and len(self.args) == 2 and self.name in _INFIX

    def _operand(self) -> str:
        negative = self.kind == "int" and self.name.startswith("-")
        return f"({self})" if self._is_infix() or negative else str(self)


def var(name: str) -> Term:
    return Term("var", name)


def app(name: str, *args: Term) -> Term:
    """Build the term `name(args)`, or the atom `name` if there are no arguments."""
    return Term("app" if args else "atom", name, args)


def listed(items: Iterable[Term]) -> Term:
    return Term("list", "", tuple(items))


def term_of(value: Value) -> Term:
    """Return the term that denotes a value."""
    match value:
        case str():
            return app(value)
        case int():
            return Term("int", str(value))
        case Text():
            return Term("str", value.text)
        case tuple():
            return listed(map(term_of, value))
        case frozenset():
            empty = app("{}")
            return Term("set", "", (*map(term_of, ordered(value)), empty)) if value else empty
        case Struct():
            return app(value.name, *map(term_of, value.args))


def join(operator: Literal["&", "or"], parts: "list[Term] | tuple[Term, ...]") -> Term:
    """Build the conjunction or disjunction of any number of formulas."""
    if not parts:
        return app("true" if operator == "&" else "false")
    joined = parts[-1]
    for part in reversed(parts[:-1]):
        joined = app(operator, part, joined)
    return joined


def untyped(term: Term) -> Term:
    """Return a formula without its type declarations."""

    def without_declarations(part: Term) -> Term | None:
        if not part.is_app("&", 2):
            return None
        return join("&", [untyped(t) for t in part.operands("&") if not t.is_app("dec", 2)])

    return term.rewrite(without_declarations)


def readable(term: Term) -> str:
    """Return a formula's text for a message: with no type declarations, and `_` for each blank."""
    return re.sub(r"\b_Any\d+\b", "_", str(untyped(term)))
