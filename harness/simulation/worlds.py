"""Reads a world: its subjects, its objects, and the values that a plain {log} file needs."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Diagnostic, InputError, Location
from harness.base.files import display_name
from harness.base.tomlfile import Node, hint, read_toml
from harness.base.values import Value, normal
from harness.policy.world import SANITIZED, Attributes, View, World
from harness.simulation.catalog import find_world, shipped_worlds
from harness.simulation.constants import lookalikes
from harness.simulation.traces import Pair, quote

DEFAULTS = ("two-subjects", "levels")
"""A policy gets the first of these that has the attributes of its family."""

_KEYS = ("description", "subjects", "objects", "conflicts", "parameters", "arguments")
_STANDARD = {
    "subject": ("level", "categories"),
    "object": ("class", "dataset", "sanitized", "level", "categories"),
}


class LocatedText(NamedTuple):
    """The {log} text of a value."""

    text: str
    location: Location


class WorldFile(NamedTuple):
    name: str
    world: World
    parameters: Mapping[str, LocatedText]
    arguments: Mapping[str, LocatedText]
    """For an argument of operations, the set of its values."""
    path: Path | None = None
    warnings: tuple[Diagnostic, ...] = ()


def load_world(name: str, view: View | None) -> WorldFile:
    path = find_world(name)
    if path is None:
        raise InputError.at(None, no_such_world(name))
    return read_world(path, view)


def no_such_world(name: str) -> str:
    return f"{name!r} is neither a shipped world nor a file{hint(name, shipped_worlds())}"


def default_world(*views: View) -> str:
    for name in DEFAULTS:
        try:
            for view in views:
                load_world(name, view)
        except InputError:
            continue
        return name
    raise InputError.at(None, "no shipped world has the attributes needed here; give --world")


def read_world(path: Path, view: View | None) -> WorldFile:
    root = read_toml(path)
    world = parse_world(root, display_name(path.stem), view)
    root.check()
    return world._replace(path=path)


def parse_world(root: Node, name: str, view: View | None) -> WorldFile:
    """Notes mistakes on the node. `view` is that of the policy; a plain {log} file has none."""
    root.table(_KEYS, required=("subjects", "objects") if view else ())
    root.get("description").text()
    subjects = _members(root.get("subjects"), "subject", view)
    objects = _members(root.get("objects"), "object", view)
    conflicts = _conflicts(root.get("conflicts"), objects)
    parameters, arguments = (
        {key: _given(node) for key, node in root.get(table).table().items()}
        for table in ("parameters", "arguments")
    )
    for table in ("parameters", "arguments"):
        if view and root.get(table).given:
            root.get(table).error(f"[{table}] is for a plain {{log}} file, not for a policy")
    world = World(subjects, objects, conflicts, root.location)
    return WorldFile(name, world, parameters, arguments, warnings=tuple(_lookalike_warnings(root)))


def read_pair(node: Node, left: tuple[str, list[str]], right: tuple[str, list[str]]) -> Pair | None:
    """A list of two names. Each side is what its name must be, and the names there are."""
    names = node.value
    if not (isinstance(names, list) and len(names) == 2 and all(type(n) is str for n in names)):
        node.error(f'each item of {node.key} must be a pair: ["{left[0]}", "{right[0]}"]')
        return None
    names = list(map(normal, names))
    for name, (what, known) in zip(names, (left, right), strict=True):
        if name not in known:
            node.error(unknown_name(what, name, known))
            return None
    return names[0], names[1]


def unknown_name(what: str, name: str, known: list[str]) -> str:
    return f"the world has no {what} {name!r}{hint(name, [quote(other) for other in known])}"


def datasets(objects: Mapping[str, Attributes]) -> list[str]:
    return sorted({str(given["dataset"]) for given in objects.values() if "dataset" in given})


def _lookalike_warnings(root: Node) -> Iterator[Diagnostic]:
    """Warns of names of one kind that look alike, as a misspelt class takes the wall away."""
    kinds: dict[str, list[tuple[str, Location | None]]] = {
        kind: [(SANITIZED, None)] for kind in ("class", "dataset")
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
                note("category" if key == "categories" else key, node)
    for kind, names in kinds.items():
        yield from lookalikes(kind, names)


def _members(node: Node, each: str, view: View | None) -> dict[str, Attributes]:
    """A list of names, or a table of names with their attributes."""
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
        known = list(dict.fromkeys((*_STANDARD[each], *used)))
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
    if "class" in found or "dataset" in found:
        node.error("a sanitized object is in the sanitized dataset: give no class or dataset")
    return {**found, "class": SANITIZED, "dataset": SANITIZED}


def _attribute(key: str, node: Node) -> Value:
    is_free = key not in _STANDARD["object"]
    if key == "level" or (is_free and type(node.value) is int):
        return node.integer()
    if key == "categories" or (is_free and isinstance(node.value, list)):
        return frozenset(map(normal, node.texts()))
    if node.value == "":
        node.error("a name is empty")
    return normal(node.text())


def _conflicts(node: Node, objects: Mapping[str, Attributes]) -> frozenset[Pair] | None:
    if not node.given:
        return None
    side = ("dataset", datasets(objects))
    pairs = set()
    for item in node.items():
        if found := read_pair(item, side, side):
            if found[0] == found[1]:
                item.error(f"the dataset {found[0]!r} cannot be in conflict with itself")
            pairs.add(found)
    return frozenset(pairs)


def _given(node: Node) -> LocatedText:
    return LocatedText(str(node.value) if type(node.value) is int else node.text(), node.location)
