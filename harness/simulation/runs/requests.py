"""Parses the requests that people type: `read s1 o1`, `wkRead(s1,o3)`, `approve ann Boss=sue`."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from harness.base.errors import InputError, Location, suggestion
from harness.base.text.tomlfile import hint
from harness.base.values import Text, Value, name_of, normal
from harness.policy.family.mapping import ACCESS_SORTS, World
from harness.policy.render.model import Model
from harness.simulation.runs.records import Argument, Request
from harness.spec.machine import Machine
from harness.spec.synonyms import ANY
from harness.worlds.constants import constants_of
from harness.worlds.interface import Interface, Rule, interface_of
from harness.worlds.literals import (
    OPENING,
    QUOTED,
    bracketed_end,
    is_compound,
    parse_literal,
    quote,
    unquoted,
)
from harness.worlds.typed_values import (
    InvalidValue,
    NameRange,
    Names,
    conform,
    unknown_name,
    world_names,
)

NAMED = re.compile(r"([A-Z_]\w*)\s*[=:]\s*(?=[^\s,()])")
"""The start of an argument that is given by name: `Box=b7` or, as {log} writes it, `Box:b7`."""
_WORD = re.compile(
    rf"""[\s,()]*(?:{NAMED.pattern})?({QUOTED}|\#.*|\w+:'[^']*'|[^\s,()"'][^\s,()"]*|\S)"""
)
ACCESS_VERBS = {"read": "read", "write": "write", "R": "read", "W": "write"}
"""The words that start a request for an access, each with its mode."""


class Word(NamedTuple):
    """One word of a request, with the name that `NAME=` gives it."""

    text: str
    name: str = ""
    is_quoted: bool = False
    written: str = ""


class RequestParser:
    """A reader of the requests for one policy or file, in one world."""

    def __init__(self, source: Model | Machine, world: World, known: Iterable[Value] = ()) -> None:
        """A word that spells one of the `known` atoms and strings is never read as a number."""
        self.interface, self.world = interface_of(source), world
        self.texts = {name_of(value) for value in known if isinstance(value, str | Text)}

    def parse(self, text: str, place: Location | None) -> Request:
        """Parse a request. Raise InputError if the policy or the world lacks one of its names."""
        try:
            return _Parser(self, text).request()
        except InvalidValue as invalid:
            raise InputError.at(place, f"{invalid}{_unseen_character(text)}") from None

    @cached_property
    def names(self) -> Names:
        """The names that the world has for each type, in a form that is quick to search."""
        found = world_names(self.interface.mapping, self.world).items()
        return {type_: NameRange(kind, dict.fromkeys(names)) for type_, (kind, names) in found}


def parse_request(
    text: str, source: Model | Machine, world: World, place: Location | None
) -> Request:
    """Parse one request. To parse many, keep a `RequestParser`."""
    known = constants_of(source.program) if isinstance(source, Machine) else ()
    return RequestParser(source, world, known).parse(text, place)


def usage(interface: Interface, rule: Rule, verb: str = "") -> str:
    """Show how a request for a rule is written: `approve S O Boss=...`."""
    by_name = interface.mapping.has_accesses
    inputs = (f"{n}=..." if by_name and n in rule.arguments else n for n in rule.inputs)
    return " ".join([verb or rule.name, *inputs])


def usages(interface: Interface) -> list[str]:
    """Show how each request is written, with reads and writes first."""
    rules = sorted(interface.rules.values(), key=lambda r: (not (r.reads or r.writes), r.writes))
    return list(dict.fromkeys(usage(interface, rule, rule.action) for rule in rules))


def grouped(arguments: Sequence[str], interface: Interface) -> list[str]:
    """Join the words of a command line into requests, so that these need no quotes around them.

    `read s1 o1 write s1 o2` gives the two lines `read s1 o1` and `write s1 o2`.
    """
    verbs = {*_verbs(interface), "check", "reverse"}
    lines, rest = [], list(arguments)
    while rest:
        line = [verb := rest.pop(0)]
        if verb.isidentifier() and verb not in ("check", "reverse"):
            rules = _verbs(interface).get(verb, ())
            needed = min((_least_words(interface, rule) for rule in rules), default=2)
            while rest and (len(line) <= needed or re.split(r"[\s(]", rest[0])[0] not in verbs):
                if len(line) > needed and rest[0] == "by" and rest[1:]:
                    line += [rest.pop(0), quote(rest.pop(0))]
                    break
                line.append(_one_word(rest.pop(0)))
        lines.append(" ".join(line))
    return lines


def words(text: str) -> Iterator[Word]:
    """Split a request into words. Raise InvalidValue if a quote is not closed.

    Round brackets and commas count as spaces, and # starts a comment. Quotes hold a name together,
    and the brackets of a value such as `{a,b}` or `some(3)` hold that together.

    >>> [(word.name, word.text) for word in words('share("Ann Lee", With={a,b})  # Why not?')]
    [('', 'share'), ('', 'Ann Lee'), ('With', '{a,b}')]
    """
    position = 0
    while (found := _WORD.match(text, position)) and text[position:].strip(" \t\r\n,()"):
        name, word = found[1] or "", found[2]
        start, end = found.span(2)
        if position and (opening := OPENING.match(text, start)):
            end = max(end, bracketed_end(text, opening.end() - 1) or end)
        position, written = end, text[found.start(1) if name else start : end]
        if word in ("'", '"'):
            raise InvalidValue(f"a quote is not closed in {text.strip()!r}")
        if word[0] in "\"'":
            try:
                yield Word(unquoted(word), name, True, written)
            except ValueError:
                raise InvalidValue(f"{word} has an unknown escape; write \\\\") from None
        elif name or not word.startswith("#"):
            yield Word(text[start:end], name, False, written)


def _unseen_character(text: str) -> str:
    """Return the end of a message that names a character that looks like a space, or like none."""
    for column, character in enumerate(text, 1):
        if character != " " and unicodedata.category(character) in ("Zs", "Cf"):
            name = (
                unicodedata.name(character, "character").lower().replace("no-break", "non-breaking")
            )
            return f" (column {column} has a {name}, U+{ord(character):04X})"
    return ""


@lru_cache(maxsize=8)
def _verbs(interface: Interface) -> dict[str, list[Rule]]:
    """Return each word that can start a request, with the rules that may answer it."""
    verbs = {name: [rule] for name, rule in interface.rules.items()}
    verbs |= {rule.action: interface.rules_for(rule.action) for rule in interface.rules.values()}
    if interface.mapping.has_accesses:
        verbs |= {verb: interface.rules_for(action) for verb, action in ACCESS_VERBS.items()}
    return verbs


def _least_words(interface: Interface, rule: Rule) -> int:
    return len(rule.inputs) if interface.is_policy else 0


def _one_word(argument: str) -> str:
    """Quote an argument of the command line, or its value, unless it is one word as it stands."""
    named = NAMED.match(argument)
    name, value = (named[0], argument[named.end() :]) if named else ("", argument)
    if is_compound(value):
        return argument
    return quote(argument) if ":" in name else name + quote(value)  # It may be `C:\My files`.


class _Parser:
    """The reader of one request. Its methods raise InvalidValue."""

    def __init__(self, parser: RequestParser, text: str) -> None:
        self._parser, self._text = parser, text.strip()
        self._interface, self._world = parser.interface, parser.world
        self._has_accesses = parser.interface.mapping.has_accesses

    def request(self) -> Request:
        first, *rest = list(words(self._text)) or [Word("")]
        only = ""
        if len(rest) >= 2 and rest[-2].written == "by" and not self._is_input(first, rest):
            *rest, _, (only, *_) = rest
        verb = first.written if first.name else first.text
        action, rules = self._rules(verb, only)
        if not rules:  # Such a read or write is denied.
            rules = [Rule(verb, action, subject="S", object="O")]
        only = only or (verb if verb not in (action, *ACCESS_VERBS) else "")
        given = self._assigned(verb, rules, rest)
        access = [self._member(key, given.pop(key, None)) for key in ACCESS_SORTS]
        names = self._parser.names if given else {}
        order = dict.fromkeys(name for rule in rules for name in rule.arguments)
        leading = [rule.arguments[: len(given)] for rule in rules if not self._has_accesses]
        in_place = next((found for found in leading if set(found) == set(given)), ())
        arguments = tuple(
            Argument(name, self._value(name, given[name], names), bool(in_place))
            for name in in_place or [name for name in order if name in given]
        )
        return Request(action, access[0], access[1], only, arguments)

    def _is_input(self, verb: Word, rest: Sequence[Word]) -> bool:
        """Say whether `by` is the name of a subject or the like here, as in `read by o1`."""
        rules = _verbs(self._interface).get(verb.text, ())
        return len(rest) - 2 < min((_least_words(self._interface, r) for r in rules), default=2)

    def _rules(self, verb: str, only: str) -> tuple[str, list[Rule]]:
        """Return the kind of request that a verb stands for, and the rules that may answer it."""
        interface, verbs = self._interface, _verbs(self._interface)
        if verb not in verbs:
            known = sorted(
                (v for v in verbs if v not in ("R", "W")), key=lambda v: v not in ACCESS_VERBS
            )
            what = "request or rule" if interface.is_policy else "operation"
            raise InvalidValue(f"{interface.name} has no {what} {verb!r}{hint(verb, known)}")
        rules = verbs[verb]
        action = rules[0].action if rules else ACCESS_VERBS[verb]
        if only and only not in (names := [rule.name for rule in rules]):
            raise InvalidValue(f"{interface.name} has no {action} rule {only!r}{hint(only, names)}")
        return action, [rule for rule in rules if only in ("", rule.name)]

    def _assigned(self, verb: str, rules: Sequence[Rule], rest: Sequence[Word]) -> dict[str, Word]:
        """Return the word for each input. The keys of S and O are `subject` and `object`."""
        keys = dict(zip("SO", ACCESS_SORTS, strict=True)) if self._has_accesses else {}
        keys |= {name: name for rule in rules for name in rule.arguments}
        named: dict[str, Word] = {}
        unnamed = []
        for word in rest:
            if not self._is_named(word, rest, keys):
                unnamed.append(word._replace(text=word.written) if word.name else word)
            elif word.name not in keys:
                raise InvalidValue(f"{verb} has no argument {word.name}{hint(word.name, keys)}")
            elif named.setdefault(keys[word.name], word) is not word:
                raise InvalidValue(f"{word.name} is given twice")
        lacking: list[str] = []
        for rule in rules:
            needed = [keys[name] for name in rule.inputs]
            places = [key for key in needed if key not in named]
            if self._has_accesses and len(unnamed) > len(places):
                # A request may name a subject and an object that its rule has no use for.
                places = [k for k in (*ACCESS_SORTS, *rule.arguments) if k not in named]
            if len(unnamed) <= len(places):
                given = named | dict(zip(places, unnamed, strict=False))
                absent = [name for name in rule.inputs if keys[name] not in given]
                if not absent or not self._interface.is_policy:
                    return given
                lacking = lacking or absent
        forms = dict.fromkeys(f"`{usage(self._interface, rule, verb)}`" for rule in rules)
        why = f", as it lacks {' and '.join(lacking)}" if lacking else ""
        raise InvalidValue(f"{self._text!r} is not a request{why}; write {' or '.join(forms)}")

    def _is_named(self, word: Word, others: Sequence[Word], keys: Collection[str]) -> bool:
        """Say whether a word gives an argument by name, and is no value such as `C:report`."""
        if not word.name:
            return False
        if "=" in word.written[: len(word.written) - len(word.text)]:
            return word.name in keys or not self._is_member(word.written)
        is_call = re.match(r"\w+\(", self._text) or any(other.name in keys for other in others)
        return not self._is_member(word.written) and bool(is_call or suggestion(word.name, keys))

    def _is_member(self, name: str) -> bool:
        return any(
            normal(name) in self._world.members(key) for key in self._interface.mapping.sorts
        )

    def _member(self, key: str, word: Word | None) -> str:
        if word is None:
            return ""
        name, members = normal(word.text), self._world.members(key)
        if name not in members:
            raise InvalidValue(unknown_name(self._interface.mapping.sorts[key].word, name, members))
        return name

    def _value(self, name: str, word: Word, names: Names) -> Value:
        type_ = self._interface.types[name]
        is_unlisted = type_.kind == "atom" and type_.name not in names
        data: Value | None = word.text
        is_known_text = type_ == ANY and word.text in self._parser.texts
        if is_known_text or (word.is_quoted and (type_ == ANY or type_.kind == "atom")):
            data = Text(word.text)
        elif OPENING.match(word.text) and (type_ == ANY or is_unlisted):
            data = parse_literal(word.text)
        if data is None:
            raise InvalidValue(f"{name}: {word.text!r} is not a value")
        try:
            return conform(type_, data, names)
        except InvalidValue as invalid:
            raise InvalidValue(f"{name}: {invalid}") from None
