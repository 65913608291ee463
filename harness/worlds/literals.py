"""Values as people type and read them: `sue`, `"Ann Lee"`, `3`, `[ann,clerk]`, `{a,b}`."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from harness.base.values import Struct, Text, Value, name_of, ordered

QUOTED = r""""(?:[^"\\]|\\.)*"|'[^']*'"""
OPENING = re.compile(r"[\[{]|[a-z]\w*\(")
"""The start of a value that has parts: a pair, a set, or a term such as `some(3)`."""
FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "x", "1"), True),
    **dict.fromkeys(("false", "no", "n", "0"), False),
}
"""The words for true and false in a cell of a CSV file."""
_MAX_DEPTH = 50

_BARE = re.compile(r"""[^\s,()"'#][^\s,()"]*""")
_BARE_INSIDE = re.compile(r"""[^][{}\s,()"'#][^][{}\s,()"]*""")
_TOKEN = re.compile(rf"""\s*({QUOTED}|\w+:'[^']*'|[^][{{}}\s,()"'][^][{{}}\s,()"]*|\S)""")
_CLOSERS = {"[": "]", "{": "}", "(": ")"}


@lru_cache(maxsize=1 << 16)
def quote(name: str, bare: re.Pattern[str] = _BARE) -> str:
    """Write a name as it is typed in a request: in double quotes if it has to be."""
    if not name.isprintable():
        return json.dumps(name)
    return name if bare.fullmatch(name) else json.dumps(name, ensure_ascii=False)


def unquoted(word: str) -> str:
    """Return the text between the quotes of a word. Raise ValueError for an unknown escape."""
    return str(json.loads(word, strict=False)) if word.startswith('"') else word[1:-1]


def value_text(value: Value) -> str:
    """Write a value as it is typed in a request."""
    return quote(value) if isinstance(value, str) else _inner_text(value)


def parse_literal(text: str) -> Value | None:
    """Return the value that a text spells, or None if it spells none.

    Its type is not known yet. So a bare word is a `str`, even if it is a number, and a word in
    quotes is a `Text`.

    >>> parse_literal("[ann,3]"), parse_literal("[ann")
    (('ann', '3'), None)
    """
    tokens = _TOKEN.findall(text)[::-1]
    with suppress(IndexError, ValueError):
        value = _literal(tokens, _MAX_DEPTH)
        return None if tokens else value
    return None


def bracketed_end(text: str, start: int) -> int | None:
    """Return where the bracket that opens at `start` is closed, or None if it never is."""
    depth = 0
    for token in _TOKEN.finditer(text, start):
        depth += (token[1] in _CLOSERS) - (token[1] in _CLOSERS.values())
        if depth == 0:
            return token.end()
    return None


def is_compound(text: str) -> bool:
    """Say whether a whole text is one value with parts, by its brackets alone.

    >>> is_compound("{a,b}"), is_compound("some(3)"), is_compound("[a] b")
    (True, True, False)
    """
    opening = OPENING.match(text)
    return opening is not None and bracketed_end(text, opening.end() - 1) == len(text)


def from_text(text: str, kind: type) -> Any:
    """Read a CSV cell as a value of a TOML type. A text that is none stays, to be refused later.

    >>> from_text("Yes", bool), from_text("3.0", int), from_text("high", int)
    (True, 3, 'high')
    """
    if kind is bool:
        return FLAGS.get(text.casefold(), text)
    if kind is int and re.fullmatch(r"[-+]?[0-9]{1,100}(\.0+)?", text):
        return int(text.partition(".")[0])
    return list_items(text) if kind is list else text


def list_items(text: str) -> list[str]:
    """Split a list as people and programs write it in one cell.

    >>> list_items("banks; insurers"), list_items("['banks', 'insurers']")
    (['banks', 'insurers'], ['banks', 'insurers'])
    """
    is_bracketed = text[:1] + text[-1:] in ("{}", "[]") or re.fullmatch(r"\([^()]*,[^()]*\)", text)
    items = (item.strip() for item in re.split("[,;|\n]", text[1:-1] if is_bracketed else text))
    return [item[1:-1] if item[0] + item[-1] in ("''", '""') else item for item in items if item]


def plain_names(value: Value) -> Value:
    """Replace each typed constant and each string in a value by its plain name."""
    if isinstance(value, tuple | frozenset):
        return type(value)(map(plain_names, value))
    if isinstance(value, Struct) and value.name != ":":
        return Struct(value.name, tuple(map(plain_names, value.args)))
    return value if isinstance(value, int) else name_of(value)


def components(value: Value) -> Iterator[Value]:
    """Yield the parts of a pair, and those of the pairs inside it. Any other value is one part."""
    if isinstance(value, tuple):
        for part in value:
            yield from components(part)
    else:
        yield value


def parts(value: Value) -> Iterator[Value]:
    """Yield a value and each value inside it. A typed constant has none inside."""
    yield value
    inside = value.args if isinstance(value, Struct) and value.name != ":" else value
    for part in inside if isinstance(inside, tuple | frozenset) else ():
        yield from parts(part)


def as_data(value: Value) -> object:
    """Return a value in the form that a world's file gives it, with lists for sets and pairs."""
    if isinstance(value, tuple | frozenset):
        return [as_data(part) for part in (value if isinstance(value, tuple) else ordered(value))]
    return value if isinstance(value, int | str) else value_text(value)


def _inner_text(value: Value) -> str:
    match value:
        case int():
            return str(value)
        case str():
            return quote(value, _BARE_INSIDE)
        case Text():
            return json.dumps(value.text, ensure_ascii=not value.text.isprintable())
        case tuple():
            return f"[{','.join(map(_inner_text, value))}]"
        case frozenset():
            return f"{{{','.join(map(_inner_text, ordered(value)))}}}"
        case Struct(":", sides):
            return ":".join(map(_inner_text, sides))
        case Struct():
            return f"{_inner_text(value.name)}({','.join(map(_inner_text, value.args))})"


def _literal(tokens: list[str], depth: int) -> Value:
    """Take one value from the end of `tokens`. Raise ValueError or IndexError if there is none."""
    token = tokens.pop()
    if not depth or token in (*_CLOSERS.values(), "(", ",", '"', "'"):
        raise ValueError(token)
    if token in _CLOSERS:
        items = _items(tokens, _CLOSERS[token], depth)
        return items if token == "[" else frozenset(items)
    if token[0] in "\"'":
        return Text(unquoted(token))
    if tokens[-1:] == ["("]:
        return Struct(token, _items(tokens, _CLOSERS[tokens.pop()], depth))
    return token


def _items(tokens: list[str], closer: str, depth: int) -> tuple[Value, ...]:
    items: list[Value] = []
    while tokens[-1] != closer:
        if items and tokens.pop() != ",":
            raise ValueError(closer)
        items.append(_literal(tokens, depth - 1))
    tokens.pop()
    return tuple(items)
