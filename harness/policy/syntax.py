"""Just enough {log} syntax to place a formula in a clause, and to be sure that it stays there."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from harness.errors import InputError, Location

MAX_CHARACTERS = 100_000
MAX_DEPTH = 100

_TOKEN = re.compile(
    r"""%.* | \w+ | '[^'\\]*' | "[^"\\]*" | [-+*/\\^<>=~:.?@#&$]+ | \S""", re.VERBOSE
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_QUANTIFIERS = frozenset("foreach nforeach forall exists nexists ris let".split())

# Whatever Prolog could read otherwise than `_TOKEN` does is refused.
_REFUSED = (
    (r"[^'\"]*\..*", "a formula has no full stop: it is only a part of a clause"),
    (r"[^'\"]*(:-|-->).*", "a formula cannot define a clause"),
    (r"[^'\"]*/\*.*", "write comments with %"),
    (r"['\"]", "a quoted name must end on its line, and hold no backslash"),
    (r"[`|]", "this character has no meaning in a formula"),
)


class Line(NamedTuple):
    text: str
    location: Location
    shipped: bool = False
    """It comes from one of our templates, so a report points at the rendered text."""


Formula = tuple[Line, ...]


class Token(NamedTuple):
    text: str
    location: Location
    row: int
    column: int
    """Where it starts in its formula, counting from 0."""

    @property
    def is_variable(self) -> bool:
        return self.text[0].isupper() or self.text[0] == "_"


class Quantifier(NamedTuple):
    bound: list[Token]
    body: list[Token]
    scope: list[Token]
    """All that stands between its brackets."""


def words(text: str) -> list[str]:
    """The tokens of {log} text, without its comments."""
    return [word for word in _TOKEN.findall(text) if word[0] != "%"]


def tokens(formula: Formula) -> list[Token]:
    return [
        Token(found[0], line.location, row, found.start())
        for row, line in enumerate(formula)
        for found in _TOKEN.finditer(line.text)
        if found[0][0] != "%"
    ]


def tidy(lines: Iterable[Line]) -> Formula:
    """Without blank lines, and without the margin that all lines share."""
    kept = [line._replace(text=line.text.expandtabs(2).rstrip()) for line in lines]
    kept = [line for line in kept if line.text]
    margin = min((len(line.text) - len(line.text.lstrip()) for line in kept), default=0)
    return tuple(line._replace(text=line.text[margin:]) for line in kept)


def check_enclosed(formula: Formula, place: Location) -> None:
    """Refuses a formula that could end its clause, or reach outside brackets put around it."""
    if sum(len(line.text) for line in formula) > MAX_CHARACTERS:
        raise InputError.at(place, f"a formula can have at most {MAX_CHARACTERS:,} characters")
    for line in formula:
        if not line.text.isprintable():
            raise InputError.at(line.location, "this line holds a control character")
        if re.search(r"\w'", re.sub(r"""%.*|(?<!\w)'[^']*'|"[^"]*\"""", "", line.text)):
            raise InputError.at(line.location, "a name cannot end in a quote; the next N is N_")
    found = tokens(formula)
    if not found:
        raise InputError.at(place, 'this formula is empty; write "true" if that is meant')
    opened: list[Token] = []
    for token in found:
        for pattern, message in _REFUSED:
            if not token.text[0].isalnum() and re.fullmatch(pattern, token.text):
                raise InputError.at(token.location, message)
        if token.text in _CLOSERS:
            opened.append(token)
            if len(opened) > MAX_DEPTH:
                raise InputError.at(token.location, f"brackets can nest at most {MAX_DEPTH} deep")
        elif token.text in ")]}" and (not opened or _CLOSERS[opened.pop().text] != token.text):
            raise InputError.at(token.location, f"this {token.text} matches no opening bracket")
    if opened:
        raise InputError.at(opened[-1].location, f"this {opened[-1].text} is never closed")


def is_conjunction(found: list[Token]) -> bool:
    """Whether `&` can join it to others without brackets."""
    loose = {"or", "implies", "nimplies", ",", ";", "->", "=>"}
    return not any(depth == 0 and token.text in loose for depth, token in _nested(found))


def quantifiers(found: list[Token]) -> Iterator[Quantifier]:
    """Each `foreach`, `exists`, `ris` and `let`, from left to right."""
    for index, token in enumerate(found[:-1]):
        if token.text in _QUANTIFIERS and found[index + 1].text == "(":
            first, *rest = _arguments(found, index + 2)
            scope = [inner for argument in (first, *rest) for inner in argument]
            bound = _patterns(first)
            if token.text != "let" and len(rest) > 1 and rest[0] and rest[0][0].text == "[":
                bound += rest.pop(0)
            if rest and rest[0]:
                yield Quantifier([name for name in bound if name.is_variable], rest[0], scope)


def free_variables(found: list[Token]) -> list[Token]:
    captured = set()
    for quantifier in quantifiers(found):
        names = {token.text for token in quantifier.bound}
        captured |= {token for token in quantifier.scope if token.text in names}
    return [token for token in found if token.is_variable and token not in captured]


def declared_variables(found: list[Token]) -> set[str]:
    """The variables that have a `dec`."""
    starts = [i + 2 for i, token in enumerate(found[:-2]) if token.text == "dec"]
    return {token.text for start in starts for token in _arguments(found, start)[0]}


def rewrite(formula: Formula, replace: Callable[[str], str | None]) -> Formula:
    """Replaces names and variables. One that has arguments, or is part of `a:b`, is left."""

    def substitute(found: re.Match[str]) -> str:
        text, (start, end) = found.string, found.span()
        fixed = text.endswith(":", 0, start) or text.startswith(("(", ":"), end)
        return found[0] if fixed else replace(found[0]) or found[0]

    return tuple(line._replace(text=_TOKEN.sub(substitute, line.text)) for line in formula)


def append(formula: Formula, text: str) -> Formula:
    """Adds text after the last token, and so ahead of any comment."""
    last = tokens(formula)[-1]
    index, end = last.row, last.column + len(last.text)
    line = formula[index]
    longer = line._replace(text=line.text[:end] + text + line.text[end:])
    return (*formula[:index], longer, *formula[index + 1 :])


def _nested(found: Iterable[Token]) -> Iterator[tuple[int, Token]]:
    """Each token with the number of brackets around it."""
    depth = 0
    for token in found:
        depth -= token.text in ")]}"
        yield depth, token
        depth += token.text in _CLOSERS


def _arguments(found: list[Token], start: int) -> list[list[Token]]:
    arguments: list[list[Token]] = [[]]
    for depth, token in _nested(found[i] for i in range(start, len(found))):
        if depth < 0:
            break
        if depth == 0 and token.text == ",":
            arguments.append([])
        else:
            arguments[-1].append(token)
    return arguments


def _patterns(binder: list[Token]) -> list[Token]:
    """What stands before each `in` of `X in A` or `[X in A, Y in B]`."""
    kept: list[Token] = []
    domain_depth = None
    for depth, token in _nested(binder):
        if domain_depth is None and token.text == "in":
            domain_depth = depth
        elif domain_depth is None:
            kept.append(token)
        elif depth == domain_depth and token.text == ",":
            domain_depth = None
    return kept
