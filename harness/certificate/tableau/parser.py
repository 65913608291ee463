"""Parses the declarations and the expressions of the fragment of Coq that the prover reads."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_TOKEN = re.compile(r"[A-Za-z_][\w']*(?:\.[A-Za-z]\w*)?|\d+|:=|=>|->|<>|<=|`\{[^}]*\}|\S", re.ASCII)
_DECLARATION = re.compile(
    r"^ *(Definition|Lemma|Inductive|Local Notation) +([\w']+)(.*?)\.\s", re.MULTILINE | re.DOTALL
)
_LEVELS = {
    "->": 99, "iff": 95, "implies": 90, "or": 85, "&": 80,
    "∈": 70, "=": 70, "<>": 70, "<=": 70, "<": 70, "+": 50, "-": 50, "*": 40, "×": 40,
}  # fmt: skip
_ANY, _NEGATION = 200, 75
_BINDERS = {"forall": ",", "∃": ",", "fun": "=>"}
_STOPS = frozenset([*_LEVELS, *", : := => ) ] } |".split(), ""])


class Unreadable(Exception):
    """The text is outside the fragment."""


class CoqExpression(NamedTuple):
    """An expression.

    `operator` is an infix or prefix operator, a binder, `name`, `call`, `pair`, or `:` for a cast.
    """

    operator: str
    parts: "tuple[CoqExpression, ...]" = ()
    text: str = ""
    """The name of a `name`, and the whole text of a `fun`."""
    binders: "tuple[CoqBinder, ...]" = ()


class CoqBinder(NamedTuple):
    """A bound name with its type, or a pattern of names and pairs without one."""

    pattern: CoqExpression
    type: CoqExpression | None


class Declaration(NamedTuple):
    """A definition, a lemma, an inductive type or a notation, whose text is parsed on demand."""

    keyword: str
    name: str
    text: str

    def parse(self) -> tuple[tuple[CoqBinder, ...], CoqExpression]:
        """Return its explicit parameters, and its body or, for a lemma, its statement."""
        parser = _Parser(self.text)
        binders = parser.binders()
        statement = parser.expression() if parser.accept(":") else None
        body = parser.expression() if parser.accept(":=") else statement
        if body is None:
            raise Unreadable(f"{self.name} has no body")
        return binders, parser.finish(body)

    def constructors(self) -> Iterator[tuple[str, tuple[CoqBinder, ...]]]:
        """Yield the name and the arguments of each constructor of an inductive type."""
        for case in filter(str.strip, self.text.partition(":=")[2].split("|")):
            parser = _Parser(case)
            yield parser.next(), parser.binders()


def declarations(code: str) -> Iterator[Declaration]:
    """Find the declarations in Coq text that has no comments."""
    return (Declaration(*found.groups()) for found in _DECLARATION.finditer(code + "\n"))


def parse(text: str) -> CoqExpression:
    parser = _Parser(text)
    return parser.finish(parser.expression())


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens: list[str] = [*_TOKEN.findall(text), ""]
        self._at = 0

    def next(self) -> str:
        if not self._peek():
            raise Unreadable("the text ends too soon")
        self._at += 1
        return self._tokens[self._at - 1]

    def accept(self, token: str) -> bool:
        found = self._peek() == token
        self._at += found
        return found

    def finish(self, node: CoqExpression) -> CoqExpression:
        if self._peek():
            raise Unreadable(f"unexpected {self._peek()}")
        return node

    def expression(self, limit: int = _ANY) -> CoqExpression:
        """Parse operators up to the level `limit`. The logical ones group to the right."""
        left = self._prefixed()
        while (level := _LEVELS.get(self._peek(), _ANY + 1)) <= limit:
            operator = self.next()
            left = CoqExpression(operator, (left, self.expression(level - (level < _NEGATION))))
        return left

    def binders(self) -> tuple[CoqBinder, ...]:
        """Parse binders, and skip the implicit ones."""
        found: list[CoqBinder] = []
        while self._peek() not in _STOPS:
            if self._peek().startswith("`"):
                self.next()
            elif self.accept("{"):
                self._typed_names()
                self._expect("}")
            elif self.accept("'"):
                found.append(CoqBinder(self._simple(), None))
            elif self.accept("("):
                found += self._typed_names()
                self._expect(")")
            else:
                found += self._typed_names()
        return tuple(found)

    def _peek(self) -> str:
        return self._tokens[self._at]

    def _expect(self, token: str) -> None:
        if not self.accept(token):
            raise Unreadable(f"expected {token}, not {self._peek() or 'the end'}")

    def _typed_names(self) -> list[CoqBinder]:
        names = []
        while not self.accept(":"):
            names.append(CoqExpression("name", text=self.next()))
        type_ = self.expression()
        return [CoqBinder(name, type_) for name in names]

    def _prefixed(self) -> CoqExpression:
        start = self._at
        if self._peek() in _BINDERS:
            keyword, binders = self.next(), self.binders()
            self._expect(_BINDERS[keyword])
            body = self.expression()
            text = " ".join(self._tokens[start : self._at]) if keyword == "fun" else ""
            return CoqExpression(keyword, (body,), text, binders)
        if self.accept("~"):
            return CoqExpression("~", (self.expression(_NEGATION),))
        if self.accept("-"):
            return CoqExpression("name", text=f"-{self.next()}")
        parts = [self._simple()]
        while self._peek() not in _STOPS:
            parts.append(self._simple())
        return CoqExpression("call", tuple(parts)) if parts[1:] else parts[0]

    def _simple(self) -> CoqExpression:
        if self.accept("("):
            inner = self.expression()
            if self.accept(":"):
                inner = CoqExpression(":", (inner, self.expression()))
            self._expect(")")
            return inner
        if self.accept("["):
            left = self.expression()
            self._expect(",")
            right = self.expression()
            self._expect("]")
            return CoqExpression("pair", (left, right))
        return CoqExpression("name", text=self.next())
