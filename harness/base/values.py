"""Represents ground {log} values in Python, and writes them as {log} text.

An atom is a `str`, a list (an ordered pair, say) a `tuple`, and a set a `frozenset`.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Final, TypeAlias


# These two are no NamedTuples, since a tuple stands for a list. Nor are they dataclasses, which are
# slow to define, and every command loads this module.
class Text:
    """A string, which {log} keeps apart from the atom of the same letters."""

    __slots__ = ("text",)
    __match_args__ = ("text",)

    def __init__(self, text: str) -> None:
        self.text: Final = text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Text) and self.text == other.text

    def __hash__(self) -> int:
        return hash((self.text,))

    def __repr__(self) -> str:
        return f"Text(text={self.text!r})"


class Struct:
    """A compound term. The typed constant `user:ann` is `Struct(":", ("user", "ann"))`."""

    __slots__ = ("args", "name")
    __match_args__ = ("name", "args")

    def __init__(self, name: str, args: "tuple[Value, ...]") -> None:
        self.name: Final = name
        self.args: Final = args

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Struct) and self.name == other.name and self.args == other.args

    def __hash__(self) -> int:
        return hash((self.name, self.args))

    def __repr__(self) -> str:
        return f"Struct(name={self.name!r}, args={self.args!r})"


Value: TypeAlias = int | str | Text | Struct | tuple["Value", ...] | frozenset["Value"]
Bindings: TypeAlias = Mapping[str, Value]

SET_SYNTAX = ((",", 2), ("/", 2))
"""A term with one of these functors can end a set only if the rest is written: `{(1,2)/{}}`."""
_PLAIN = re.compile(r"[a-z][A-Za-z0-9_]*")
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\xa0\u2028-\u202e]")
_OPERATORS = frozenset(
    "as discontiguous div divmod dynamic ein enin implies in initialization is meta_predicate mod "
    "module_transparent multifile naf neg neq nimplies nin or public rdiv rem table tdiv "
    "thread_initialization thread_local tnot volatile with xor".split()
)


def quote(text: str, mark: str = "'") -> str:
    """Return any text as a quoted Prolog atom, or as a string if `mark` is a double quote."""
    body = text.replace("\\", "\\\\").replace(mark, "\\" + mark)
    body = _INVISIBLE.sub(lambda found: f"\\x{ord(found[0]):x}\\", body)
    return mark + body + mark


def atom(name: str) -> str:
    """Return the text of an atom, quoted only if it has to be."""
    return name if _PLAIN.fullmatch(name) and name not in _OPERATORS else quote(name)


def show(value: Value) -> str:
    """Return the {log} text of a value. Equal values give the same text.

    >>> print(show(frozenset({("ann", 2), Struct(":", ("user", "Bob")), 10})))
    {10,[ann,2],user:'Bob'}
    """
    match value:
        case str():
            return atom(value)
        case int():
            return str(value)
        case tuple():
            return "[" + ",".join(map(show, value)) + "]"
        case frozenset():
            # Each element is shown once. Twice would double the time at each level of nesting.
            texts = {element: show(element) for element in value}
            elements = ordered(value, texts.__getitem__)
            last = elements[-1] if elements else None
            needs_rest = isinstance(last, Struct) and (last.name, len(last.args)) in SET_SYNTAX
            return "{" + ",".join([texts[e] for e in elements]) + "/{}" * needs_rest + "}"
        case Text():
            return quote(value.text, '"')
        case Struct(":", (str(kind), str(name))):
            return f"{atom(kind)}:{atom(name)}"
        case Struct(":", (str(kind), int() | Text() as name)):
            text = show(name)
            return f"{atom(kind)}:{f'({text})' if text.startswith('-') else text}"
        case Struct():
            return f"{atom(value.name)}({','.join(map(show, value.args))})"


def ordered(values: Iterable[Value], text: Callable[[Value], str] = show) -> list[Value]:
    """Sort values into a fixed order: integers by size, then the others by their text."""
    return sorted(values, key=lambda v: (0, v, "") if isinstance(v, int) else (1, 0, text(v)))


def normal(name: str) -> str:
    """Return the form in which names are compared, so that an accent counts however it is coded."""
    return unicodedata.normalize("NFC", name)


def name_of(value: Value) -> str:
    """Return the plain name of a value: that of `subject:s1`, and of `"s1"`, is `s1`."""
    if isinstance(value, str):
        return normal(value)
    if isinstance(value, Struct) and value.name == ":":
        return name_of(value.args[-1])
    if isinstance(value, frozenset):
        return "{" + ", ".join(sorted(map(name_of, value))) + "}"
    return normal(value.text) if isinstance(value, Text) else show(value)
