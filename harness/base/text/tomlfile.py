"""Reads a user's TOML file into values that know their line, and checks their shape.

A check that fails is noted and gives a harmless default, so one reading finds every mistake:

    root = read_toml(path)
    keys = root.table(known=("name", "rules"), required=("name",))
    rules = [item.text() for item in root.get("rules").items()]
    root.check()  # raises InputError if anything was noted
"""

import re
import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from harness.base.errors import Diagnostic, InputError, Location, suggestion
from harness.base.text.files import display_name, read_text

KeyPath = tuple[str | int, ...]
MAX_DEPTH = 50

_COMMENT_OR_STRING = r"""\#[^\n]*
    | "{3}(?:[^\\]|\\.)*?"{3,5} | '{3}.*?'{3,5} | "(?:[^"\\\n]|\\.)*" | '[^'\n]*' """
_TOKEN = re.compile(
    _COMMENT_OR_STRING + r"""| [][{},=.\n] | [^][{},=.\s\#"']+""", re.VERBOSE | re.DOTALL
)


class _Token(NamedTuple):
    text: str
    line: int


@dataclass
class _File:
    """What the nodes of one file share: the line and spelling of each value, and the errors."""

    name: str
    lines: dict[KeyPath, int] = field(default_factory=dict)
    spellings: dict[KeyPath, _Token] = field(default_factory=dict)
    errors: list[Diagnostic] = field(default_factory=list)


@dataclass(frozen=True)
class TomlNode:
    """A value of a TOML file. `value` is None if the file leaves it out."""

    value: Any
    path: KeyPath
    file: _File

    @property
    def given(self) -> bool:
        return self.value is not None

    @property
    def key(self) -> str:
        """The dotted name by which messages call this value."""
        return ".".join(part for part in self.path if isinstance(part, str)) or "the file"

    @property
    def location(self) -> Location:
        """The line of this value, or that of the closest table around it."""
        prefixes = (self.path[:end] for end in range(len(self.path), 0, -1))
        lines = (self.file.lines[path] for path in prefixes if path in self.file.lines)
        return Location(self.file.name, next(lines, 1))

    def error(self, message: str) -> None:
        """Note an error at this value, for `check` to raise."""
        self.file.errors.append(Diagnostic(message, self.location))

    def check(self) -> None:
        """Raise InputError with all that was noted about this file, in the order of its lines."""
        if self.file.errors:
            errors = dict.fromkeys(self.file.errors)
            raise InputError(*sorted(errors, key=lambda error: error.location or Location("")))

    def get(self, key: str) -> "TomlNode":
        """Return the entry of this table under `key`. Its value is None if it is left out."""
        value = self.value.get(key) if isinstance(self.value, dict) else None
        return TomlNode(value, (*self.path, key), self.file)

    def table(
        self, known: Collection[str] | None = None, required: Collection[str] = ()
    ) -> "dict[str, TomlNode]":
        """Return the entries of a table. Note and leave out those that are not among `known`."""
        if not self._is(dict, "a table"):
            return {}
        entries = {}
        for key in self.value:
            if known is None or key in known:
                entries[key] = self.get(key)
            else:
                self.get(key).error(f"unknown key {self.get(key).key!r}{hint(key, known)}")
        for key in required:
            if key not in entries:
                self.error(f"{self.key} needs the key {key!r}")
        return entries

    def items(self) -> "list[TomlNode]":
        values = self.value if self._is(list, "a list") else ()
        return [TomlNode(value, (*self.path, i), self.file) for i, value in enumerate(values)]

    def text(self, default: str = "") -> str:
        return str(self.value) if self._is(str, "a string") else default

    def texts(self) -> tuple[str, ...]:
        return tuple(item.text() for item in self.items())

    def flag(self, default: bool = False) -> bool:
        return bool(self.value) if self._is(bool, "true or false") else default

    def integer(self, default: int = 0) -> int:
        return int(self.value) if self._is(int, "an integer") else default

    def choice(self, choices: Collection[str], default: str = "") -> str:
        """Return a string that is among `choices`. Note any other value, and return `default`."""
        if not self._is(str, "a string"):
            return default
        if self.value in choices:
            return str(self.value)
        self.error(f"{self.key} cannot be {self.value!r}{hint(self.value, choices)}")
        return default

    def text_lines(self) -> list[tuple[str, Location]]:
        """Return each line of a string, with its place in the file."""
        lines = self.text().split("\n")
        spelling, first = self.file.spellings.get(self.path, _Token("", self.location.line))
        if spelling[:4] in ('"""\n', "'''\n"):
            spelling, first = spelling[4:], first + 1
        # Escapes can add or hide line ends. Then only the first line is known for sure.
        step = int(spelling.count("\n") + 1 == len(lines))
        return [(text, Location(self.file.name, first + i * step)) for i, text in enumerate(lines)]

    def _is(self, kind: type, wanted: str) -> bool:
        """Return whether the value has this type. Note an error if it is given and has another."""
        if self.given and type(self.value) is not kind:
            what = f"each item of {self.key}" if isinstance(self.path[-1], int) else self.key
            self.error(f"{what} must be {wanted}")
        return type(self.value) is kind


def hint(word: str, known: Collection[str]) -> str:
    """Return the end of a message about an unknown `word`: the closest name, or else all names."""
    listing = f"; choose from {', '.join(known)}" if 0 < len(known) <= 16 else ""
    return suggestion(word, known) or listing


def read_toml(path: Path) -> TomlNode:
    return parse_toml(read_text(path), display_name(path))


def parse_toml(text: str, name: str) -> TomlNode:
    """Parse the text of the file `name`. Raise InputError if it is not TOML or nests too deeply."""
    try:
        value = tomllib.loads(text)
    except RecursionError:
        raise InputError.at(Location(name), _TOO_DEEP) from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at (?:line (\d+), column (\d+)|end of.*)\)", str(error))
        cause, line, column = found.groups() if found else (str(error), None, None)
        place = Location(name, int(line or text.rstrip().count("\n") + 1), int(column or 0))
        raise _invalid(text, place, cause) from None
    file = _File(name)
    _Scanner(text, file).document()
    return TomlNode(value, (), file)


def _invalid(text: str, place: Location, cause: str) -> InputError:
    """Return the error for a syntax error. Blame a misleading character on its line, if any."""
    from harness.base.text.characters import first_misleading

    start = sum(len(line) + 1 for line in text.split("\n")[: place.line - 1])
    found = first_misleading(text, start, skipping=f"(?sx:{_COMMENT_OR_STRING})")
    if found and "\n" not in text[start : found[0]]:
        place, cause = place._replace(column=found[0] - start + 1), f"here is {found[1]}"
    return InputError.at(place, f"this is not valid TOML: {cause}")


_TOO_DEEP = f"values are nested deeper than the limit of {MAX_DEPTH}"


def _tokens(text: str) -> Iterator[_Token]:
    line = 1
    for found in _TOKEN.finditer(text):
        if not found[0].startswith("#"):
            yield _Token(found[0], line)
        line += found[0].count("\n")


class _Scanner:
    """A scanner of valid TOML, for the line of each key and item, which tomllib does not tell."""

    def __init__(self, text: str, file: _File) -> None:
        self.ahead = list(_tokens(text + "\n"))[::-1]
        self.file = file
        self.last_item: dict[KeyPath, int] = {}

    def document(self) -> None:
        table: KeyPath = ()
        while self.skip("\n"):
            if self.ahead[-1].text == "[":
                table = self.header()
            else:
                self.value(self.key(table))

    def skip(self, *texts: str) -> bool:
        """Drop the next tokens while they are among `texts`, and return whether any is left."""
        while self.ahead and self.ahead[-1].text in texts:
            self.ahead.pop()
        return bool(self.ahead)

    def header(self) -> KeyPath:
        is_array, line = self.ahead[-2].text == "[", self.ahead[-1].line
        self.skip("[")
        path = self.key(())
        self.skip("]")
        if is_array:
            self.last_item[path] = self.last_item.get(path, -1) + 1
            path = (*path, self.last_item[path])
        self.file.lines[path] = line
        return path

    def key(self, path: KeyPath) -> KeyPath:
        """Read a dotted key and the `=` or `]` after it, and return the key's full path."""
        while True:
            text, line = self.ahead.pop()
            path = (*path, tomllib.loads(f"k = {text}")["k"] if text[0] in "\"'" else text)
            self.note(path, line)
            if self.ahead.pop().text != ".":
                return path
            if path in self.last_item:
                path = (*path, self.last_item[path])

    def value(self, path: KeyPath) -> None:
        token = self.ahead.pop()
        self.note(path, token.line)
        if token.text in ("[", "{"):
            count = 0
            while self.skip("\n", ",") and self.ahead[-1].text not in ("]", "}"):
                self.value((*path, count) if token.text == "[" else self.key(path))
                count += 1
            self.ahead.pop()
        else:
            self.file.spellings[path] = token
            while self.ahead[-1].text not in ("\n", ",", "]", "}"):  # Floats and dates have parts.
                self.ahead.pop()

    def note(self, path: KeyPath, line: int) -> None:
        if len(path) > MAX_DEPTH:
            raise InputError.at(Location(self.file.name, line), _TOO_DEEP)
        self.file.lines.setdefault(path, line)
