"""Reads a world: the members of each sort, and the values of parameters and arguments."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Diagnostic, InputError, Location, unreadable
from harness.base.text.decoding import TextStream
from harness.base.text.files import display_name
from harness.base.text.tomlfile import TomlNode, hint, parse_toml
from harness.base.values import Value, normal
from harness.policy.family.mapping import (
    ACCESS_SORTS,
    CONFLICTING,
    SANITIZED_LABEL,
    WORLD_KEYS,
    Attributes,
    Sort,
    World,
    WorldMapping,
    datasets,
)
from harness.spec.synonyms import ANY
from harness.worlds.catalog import SHIPPED_ATTRIBUTES, find_world, shipped_worlds
from harness.worlds.checks import lists_as_names, lookalike_warnings, lost_rivals
from harness.worlds.literals import from_text
from harness.worlds.typed_values import (
    InvalidValue,
    NameRange,
    Names,
    conform,
    sort_names,
    unknown_name,
)

_MAX_BYTES = 256 * 1024 * 1024
_PLAIN_SORTS = {key: Sort(key, f"{key}s", key) for key in ACCESS_SORTS}
"""The sorts that the world of a plain {log} file may list."""


class LocatedText(NamedTuple):
    """The {log} text of a value or a property, and where a file has it."""

    text: str
    location: Location


class WorldFile(NamedTuple):
    """A world as its file gives it. Its `parameters` and `arguments` are not yet checked."""

    name: str
    world: World
    parameters: Mapping[str, TomlNode]
    arguments: Mapping[str, TomlNode]
    """For an argument of operations, the set of its values."""
    path: Path | None = None
    warnings: tuple[Diagnostic, ...] = ()
    tables: tuple[Path, ...] = ()
    """The CSV files that list the members of some of its sorts."""
    outputs: tuple[TomlNode, ...] = ()
    """For a plain {log} file, the arguments that a log or a monitor leaves to the operation."""


def load_world(name: str, mapping: WorldMapping | None) -> WorldFile:
    """Read the world of this shipped name or path. Raise InputError if it does not fit."""
    path = find_world(name)
    if path is None:
        raise InputError.at(None, no_such_world(name))
    return read_world(path, mapping)


def empty_world(file: str) -> WorldFile:
    """Return the world of a machine that is given none. Its mistakes are reported at `file`."""
    return WorldFile("(none)", World({}, {}, None, Location(file)), {}, {})


def no_such_world(name: str) -> str:
    """Return the message for a name that stands for no world."""
    return f"{name!r} is neither a shipped world nor a file{hint(name, shipped_worlds())}"


def read_world(path: Path, mapping: WorldMapping | None) -> WorldFile:
    """Read a world's file. Raise InputError with all its mistakes."""
    name = display_name(path)
    if path.suffix.lower() in (".csv", ".tsv"):
        message = (
            "a world is a .toml file, which may name a CSV file; write one with the two lines "
            f'`subjects = ["ann", "bob"]` and `objects = "{display_name(path.name)}"`'
        )
        raise InputError.at(Location(name), message)
    root = parse_toml(_read_text(path), name)
    world = parse_world(root, display_name(path.stem), mapping, path.parent)
    root.check()
    return world._replace(path=path)


def parse_world(
    root: TomlNode, name: str, mapping: WorldMapping | None, folder: Path | None = None
) -> WorldFile:
    """Read a world from a TOML table, and note its mistakes on the node.

    `mapping` says which sorts and attributes the policy needs. A plain {log} file has none. The
    paths of CSV files start at `folder`, which by default is that of the table's file.
    """
    sorts = mapping.sorts if mapping else _PLAIN_SORTS
    plurals = [sort.plural for sort in sorts.values()]
    has_conflicts = "object" in sorts
    keys = [*plurals, *(key for key in WORLD_KEYS if key != "conflicts" or has_conflicts)]
    root.table(keys if mapping else [*keys, "outputs"], required=plurals if mapping else ())
    root.get("description").text()
    nodes = {key: root.get(sort.plural) for key, sort in sorts.items()}
    folder = folder or Path(root.file.name).parent
    tables = {key: folder / node.value for key, node in nodes.items() if _names_file(node)}
    warnings: list[Diagnostic] = []
    kinds = {key: _attribute_kinds(key, mapping) for key in sorts}
    # If the world lists its conflicts, the classes decide nothing unless a rule reads them.
    has_listed = mapping and mapping.has_relation and root.get("conflicts").given
    spare = {"class"}.difference(mapping.attributes("object")) if mapping and has_listed else set()
    for key, path in tables.items():
        from harness.worlds.tables import AttributeColumns, read_members  # Few worlds have any.

        if not os.path.isfile(path):  # noqa: PTH113 (this never raises; a pipe would never end)
            what = "is not a regular file" if os.path.lexists(path) else "does not exist"
            message = f"{nodes[key].key}: {display_name(path)!r} {what}"
            raise InputError.at(nodes[key].location, message)
        columns = AttributeColumns(kinds[key], _needed(key, mapping), spare)
        nodes[key], doubts = read_members(
            _read_text(path), display_name(path), key, sorts[key], columns
        )
        warnings += doubts
    entries = {key: _entries(nodes[key], sort) for key, sort in sorts.items()}
    names = sort_names(mapping, entries) if mapping else {}
    members = {key: _members(entries[key], key, mapping, kinds[key], names) for key in sorts}
    for key in sorts:
        for attribute, kind in kinds[key].items():
            if kind is str and attribute not in spare:
                warnings += lists_as_names(attribute, members[key], entries[key])
    for key in tables:
        root.file.errors += nodes[key].file.errors
    subjects, objects = (members.pop(key, {}) for key in ACCESS_SORTS)
    conflicts = _conflicts(root.get("conflicts"), objects) if has_conflicts else None
    world = World(subjects, objects, conflicts, root.location, members)
    if mapping and mapping.has_relation and has_conflicts:
        warnings += lost_rivals(world, entries["object"])
    return WorldFile(
        name,
        world,
        root.get("parameters").table(),
        root.get("arguments").table(),
        warnings=(*warnings, *lookalike_warnings(entries, sorts)),
        tables=tuple(tables.values()),
        outputs=()
        if mapping
        else tuple(item for item in root.get("outputs").items() if item.text()),
    )


def read_pair(node: TomlNode, left: NameRange, right: NameRange) -> tuple[str, str] | None:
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


def _read_text(path: Path) -> str:
    """Return the text of a file of a world, which may be far larger than a policy's."""
    name = display_name(path)
    blocks, size = [], 0
    try:
        with path.open("rb") as stream:
            for block in TextStream(stream, name).blocks():
                blocks.append(block)
                if (size := size + len(block)) > _MAX_BYTES:
                    message = f"the file is larger than the limit of {_MAX_BYTES >> 20} MiB"
                    raise InputError.at(Location(name), message)
    except (OSError, ValueError) as error:
        raise unreadable(name, error) from None
    return "".join(blocks)


def _names_file(node: TomlNode) -> bool:
    """Say whether the value of a sort is the path of a file, which has a suffix."""
    return isinstance(node.value, str) and "." in node.value


def _entries(node: TomlNode, sort: Sort) -> dict[str, TomlNode]:
    """Read the names of one sort, from a list of names or a table of names with attributes."""
    if isinstance(node.value, list):
        listed = [(item.text(), item) for item in node.items() if item.text("") == item.value]
    elif isinstance(node.value, dict) or not node.given:
        listed = list(node.table().items())
    else:
        node.error(f"{node.key} must be a list of names, or a table, or the path of a CSV file")
        return {}
    if node.given and not node.value:
        node.error(f"a world needs at least one {sort.word}")
    entries: dict[str, TomlNode] = {}
    for name, entry in ((normal(name), entry) for name, entry in listed):
        if not name or name in entries:
            entry.error(f"the {sort.word} {name!r} is there twice" if name else "a name is empty")
        entries[name] = entry
    return entries


def _attribute_kinds(each: str, mapping: WorldMapping | None) -> dict[str, type]:
    """Return the attributes of a sort that matter, each with its TOML type.

    Classes matter under a conflict relation, although no rule sees them: it is made from them.
    """
    is_access_sort = each in ACCESS_SORTS and (mapping is None or mapping.has_accesses)
    shipped = SHIPPED_ATTRIBUTES[each] if is_access_sort else {}
    if mapping is None:
        return dict(shipped)
    implied = ("sanitized", *(SANITIZED_LABEL if mapping.has_relation else ()))
    kinds = {key: shipped[key] for key in implied if key in shipped}
    for key in mapping.attributes(each):
        type_ = mapping.attribute_types.get(each, {}).get(key)
        declared = {"int": int, "set": list}.get(type_.name, str) if type_ else str
        kinds[key] = shipped.get(key, declared)
    return kinds


def _needed(each: str, mapping: WorldMapping | None) -> list[str]:
    """Return the attributes that each member of a sort must have."""
    return (
        [key for key in mapping.attributes(each) if key not in mapping.defaults] if mapping else []
    )


def _members(
    entries: Mapping[str, TomlNode],
    each: str,
    mapping: WorldMapping | None,
    kinds: Mapping[str, type],
    names: Names,
) -> dict[str, Attributes]:
    """Read the attributes of each member of one sort."""
    needed, word = _needed(each, mapping), mapping.sorts[each].word if mapping else each
    known = {**SHIPPED_ATTRIBUTES.get(each, {}), **kinds}
    types = {**SHIPPED_ATTRIBUTES["subject"], **SHIPPED_ATTRIBUTES["object"]}
    members: dict[str, Attributes] = {}
    for name, entry in entries.items():
        if isinstance(entry.path[-1], int):  # It is an item of a list of names.
            members[name] = {}
        elif mapping and not (mapping.has_accesses and word in ACCESS_SORTS):
            members[name] = _typed_attributes(entry, each, mapping, names)
        else:
            members[name] = _attributes(entry, known, types)
        if missing := [key for key in needed if key not in members[name]]:
            entry.error(f"this policy needs a {' and a '.join(missing)} for the {word} {name!r}")
    return members


def _typed_attributes(node: TomlNode, each: str, mapping: WorldMapping, names: Names) -> Attributes:
    """Read the attributes of a member of a sort that the family declares, each by its type."""
    found: dict[str, Value] = {}
    for key, entry in node.table(mapping.attributes(each)).items():
        try:
            found[key] = conform(mapping.attribute_types[each].get(key, ANY), entry.value, names)
        except InvalidValue as invalid:
            entry.error(f"{entry.key}: {invalid}")
            found[key] = ""
    return found


def _attributes(
    node: TomlNode, known: Mapping[str, type], shipped: Mapping[str, type]
) -> Attributes:
    entries = node.table(known)
    sanitized = "sanitized" in entries and entries.pop("sanitized").flag()
    found = {key: _attribute(entry, known[key], shipped.get(key)) for key, entry in entries.items()}
    if not sanitized:
        return found
    if not found.keys().isdisjoint(SANITIZED_LABEL):
        node.error("a sanitized object is in the sanitized dataset: give no class or dataset")
    return {**found, **SANITIZED_LABEL}


def _attribute(node: TomlNode, declared: type, shipped: type | None) -> Value:
    """Read a value of the type that shipped worlds give the attribute, or else of its own type.

    A string for one of a family's own attributes means what it would in a cell of a CSV file.
    """
    if not shipped and declared is not str and isinstance(node.value, str):
        node = replace(node, value=from_text(node.value, declared))
    kind = shipped or type(node.value)
    if kind is int:
        return node.integer()
    if kind is list:
        return frozenset(map(normal, node.texts()))
    if node.value == "":
        node.error("a name is empty")
    return normal(node.text())


def _conflicts(
    node: TomlNode, objects: Mapping[str, Attributes]
) -> frozenset[tuple[str, str]] | None:
    if not node.given:
        return None
    side = NameRange(CONFLICTING, datasets(objects))
    pairs, known = set(), set(side.names)
    for item in node.items():
        # Going through all the datasets for each pair would be slow, so only a mistake does that.
        given = [normal(str(name)) for name in item.value] if isinstance(item.value, list) else []
        within = side._replace(names=given) if known.issuperset(given) else side
        if found := read_pair(item, within, within):
            first, second = found
            if first == second:
                item.error(f"the {side.kind} {first!r} cannot be in conflict with itself")
            pairs.add(found)
    return frozenset(pairs)
