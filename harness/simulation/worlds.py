"""Reads a world: its subjects, its objects, and the values that a plain {log} file needs."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Diagnostic, InputError, Location
from harness.base.files import display_name
from harness.base.tomlfile import Node, hint, read_toml
from harness.base.values import Value, normal
from harness.policy.world import CONFLICTING, SANITIZED_LABEL, Attributes, View, World, datasets
from harness.simulation.catalog import (
    default_worlds,
    find_world,
    shipped_attributes,
    shipped_worlds,
)
from harness.simulation.constants import lookalikes
from harness.simulation.traces import Pair, quote

_KEYS = ("description", "subjects", "objects", "conflicts", "parameters", "arguments")


class LocatedText(NamedTuple):
    """The {log} text of a value or a property, and where a file has it."""

    text: str
    location: Location


class NameRange(NamedTuple):
    """The names that may stand on one side of a pair, and what a message calls one of them."""

    kind: str
    names: list[str]


class WorldFile(NamedTuple):
    """A world as its file gives it, with the values for a plain {log} file."""

    name: str
    world: World
    parameters: Mapping[str, LocatedText]
    arguments: Mapping[str, LocatedText]
    """For an argument of operations, the set of its values."""
    path: Path | None = None
    warnings: tuple[Diagnostic, ...] = ()


def load_world(name: str, view: View | None) -> WorldFile:
    """Read the world of this shipped name or path. Raise InputError if it does not fit `view`."""
    path = find_world(name)
    if path is None:
        raise InputError.at(None, no_such_world(name))
    return read_world(path, view)


def no_such_world(name: str) -> str:
    """Return the message for a name that stands for no world."""
    return f"{name!r} is neither a shipped world nor a file{hint(name, shipped_worlds())}"


def default_world(*views: View) -> str:
    """Return the first default world that fits all the views. Raise InputError if none does."""
    for name in default_worlds():
        try:
            for view in views:
                load_world(name, view)
        except InputError:
            continue
        return name
    raise InputError.at(None, "no shipped world has the attributes needed here; give --world")


def read_world(path: Path, view: View | None) -> WorldFile:
    """Read a world's file. Raise InputError with all its mistakes."""
    root = read_toml(path)
    world = parse_world(root, display_name(path.stem), view)
    root.check()
    return world._replace(path=path)


def parse_world(root: Node, name: str, view: View | None) -> WorldFile:
    """Read a world from a TOML table, and note its mistakes on the node.

    `view` is that of the policy. A plain {log} file has none.
    """
    root.table(_KEYS, required=("subjects", "objects") if view else ())
    root.get("description").text()
    subjects = _members(root.get("subjects"), "subject", view)
    objects = _members(root.get("objects"), "object", view)
    conflicts = _conflicts(root.get("conflicts"), objects)
    parameters, arguments = (
        {key: _located_text(node) for key, node in root.get(table).table().items()}
        for table in ("parameters", "arguments")
    )
    for table in ("parameters", "arguments"):
        if view and root.get(table).given:
            root.get(table).error(f"[{table}] is for a plain {{log}} file, not for a policy")
    world = World(subjects, objects, conflicts, root.location)
    return WorldFile(name, world, parameters, arguments, warnings=tuple(_lookalike_warnings(root)))


def read_pair(node: Node, left: NameRange, right: NameRange) -> Pair | None:
    """Read a list of two names. Note a mistake and return None if it is not one within range."""
    names = node.value
    if not (isinstance(names, list) and len(names) == 2 and all(type(n) is str for n in names)):
        node.error(f'each item of {node.key} must be a pair: ["{left.kind}", "{right.kind}"]')
        return None
    first, second = map(normal, names)
    for name, side in ((first, left), (second, right)):
        if name not in side.names:
            node.error(unknown_name(side.kind, name, side.names))
            return None
    return first, second


def unknown_name(what: str, name: str, known: list[str]) -> str:
    """Return the message for a subject, object or dataset that the world lacks."""
    return f"the world has no {what} {name!r}{hint(name, [quote(other) for other in known])}"


def _lookalike_warnings(root: Node) -> Iterator[Diagnostic]:
    """Warn of names of one kind that look alike, as a misspelt class takes the wall away."""
    kinds: dict[str, list[tuple[str, Location | None]]] = {
        kind: [(name, None)] for kind, name in SANITIZED_LABEL.items()
    }

    def note(kind: str, node: Node) -> None:
        for item in node.items() if isinstance(node.value, list) else [node]:
            if isinstance(item.value, str):
                kinds.setdefault(kind, []).append((normal(item.value), item.location))

    for each in ("subject", "object"):
        members = root.get(f"{each}s")
        note(each, members)
        for name, entry in members.table().items() if isinstance(members.value, dict) else ():
            kinds.setdefault(each, []).append((normal(name), entry.location))
            for key, node in entry.table().items():
                note(_singular(key) if isinstance(node.value, list) else key, node)
    for kind, names in kinds.items():
        yield from lookalikes(kind, names)


def _singular(key: str) -> str:
    """Return what a message calls one item of a list attribute: a `category` of `categories`."""
    return re.sub("ies$", "y", key)


def _members(node: Node, each: str, view: View | None) -> dict[str, Attributes]:
    """Read the subjects or the objects: a list of names, or a table of names with attributes."""
    if isinstance(node.value, list):
        entries = [(item.text(), item) for item in node.items() if item.text("") == item.value]
    elif isinstance(node.value, dict) or not node.given:
        entries = list(node.table().items())
    else:
        node.error(f"{node.key} must be a list of names, or a table")
        return {}
    if node.given and not node.value:
        node.error(f"a world needs at least one {each}")
    members: dict[str, Attributes] = {}
    used = view.attributes(each) if view else ()
    needed = [key for key in used if view and key not in view.defaults]
    for name, entry in ((normal(name), entry) for name, entry in entries):
        if not name or name in members:
            entry.error(f"the {each} {name!r} is there twice" if name else "a name is empty")
        known = list(dict.fromkeys((*shipped_attributes(each), *used)))
        members[name] = {} if isinstance(node.value, list) else _attributes(entry, known)
        if missing := [key for key in needed if key not in members[name]]:
            entry.error(f"this policy needs a {' and a '.join(missing)} for the {each} {name!r}")
    return members


def _attributes(node: Node, known: list[str]) -> Attributes:
    entries = node.table(known)
    sanitized = "sanitized" in entries and entries.pop("sanitized").flag()
    found = {key: _attribute(key, entry) for key, entry in entries.items()}
    if not sanitized:
        return found
    if not found.keys().isdisjoint(SANITIZED_LABEL):
        node.error("a sanitized object is in the sanitized dataset: give no class or dataset")
    return {**found, **SANITIZED_LABEL}


def _attribute(key: str, node: Node) -> Value:
    """Read a value of the type that shipped worlds give the attribute, or else of its own type."""
    types = {**shipped_attributes("subject"), **shipped_attributes("object")}
    kind = types.get(key, type(node.value))
    if kind is int:
        return node.integer()
    if kind is list:
        return frozenset(map(normal, node.texts()))
    if node.value == "":
        node.error("a name is empty")
    return normal(node.text())


def _conflicts(node: Node, objects: Mapping[str, Attributes]) -> frozenset[Pair] | None:
    if not node.given:
        return None
    side = NameRange(CONFLICTING, datasets(objects))
    pairs = set()
    for item in node.items():
        if found := read_pair(item, side, side):
            first, second = found
            if first == second:
                item.error(f"the {side.kind} {first!r} cannot be in conflict with itself")
            pairs.add(found)
    return frozenset(pairs)


def _located_text(node: Node) -> LocatedText:
    return LocatedText(str(node.value) if type(node.value) is int else node.text(), node.location)
