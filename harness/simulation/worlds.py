"""Reads a world: the members of each sort, and the values of parameters and arguments."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Diagnostic, InputError, Location
from harness.base.files import display_name
from harness.base.tomlfile import Node, hint, parse_toml
from harness.base.values import Value, normal
from harness.policy.world import (
    ACCESS_SORTS,
    CONFLICTING,
    SANITIZED_LABEL,
    WORLD_KEYS,
    Attributes,
    Sort,
    View,
    World,
    datasets,
)
from harness.simulation.catalog import find_world, shipped_attributes, shipped_worlds
from harness.simulation.constants import folded, lookalikes
from harness.simulation.traces import Pair
from harness.simulation.typed_values import (
    Misfit,
    NameRange,
    Names,
    conform,
    sort_names,
    unknown_name,
)
from harness.simulation.world_tables import (
    Columns,
    from_text,
    list_items,
    read_members,
    read_world_text,
)
from harness.spec.synonyms import ANY

_PLAIN_SORTS = {key: Sort(key, f"{key}s", key) for key in ACCESS_SORTS}
"""The sorts that the world of a plain {log} file may list."""
_MOST_SHARING = 50
"""How many names with a common part, such as "Inc.", one name is compared with."""
_SEPARATOR = re.compile(r"[;|\n]|,[^\s\d]")
"""What shows a text to be a list. A name may have a comma, as "Acme, Inc." does."""
_JOINER = re.compile(r"[/+&\uff0c\u3001]| and ")
"""What may join names, and may as well be part of one."""


class LocatedText(NamedTuple):
    """The {log} text of a value or a property, and where a file has it."""

    text: str
    location: Location


class WorldFile(NamedTuple):
    """A world as its file gives it. The entries of its last two tables are not yet checked."""

    name: str
    world: World
    parameters: Mapping[str, Node]
    arguments: Mapping[str, Node]
    """For an argument of operations, the set of its values."""
    path: Path | None = None
    warnings: tuple[Diagnostic, ...] = ()
    tables: tuple[Path, ...] = ()
    """The CSV files that list the members of some of its sorts."""
    outputs: tuple[Node, ...] = ()
    """For a plain {log} file, the arguments that a log or a monitor leaves to the operation."""


def load_world(name: str, view: View | None) -> WorldFile:
    """Read the world of this shipped name or path. Raise InputError if it does not fit `view`."""
    path = find_world(name)
    if path is None:
        raise InputError.at(None, no_such_world(name))
    return read_world(path, view)


def empty_world(file: str) -> WorldFile:
    """Return the world of a machine that is given none. Its mistakes are reported at `file`."""
    return WorldFile("(none)", World({}, {}, None, Location(file)), {}, {})


def no_such_world(name: str) -> str:
    """Return the message for a name that stands for no world."""
    return f"{name!r} is neither a shipped world nor a file{hint(name, shipped_worlds())}"


def read_world(path: Path, view: View | None) -> WorldFile:
    """Read a world's file. Raise InputError with all its mistakes."""
    name = display_name(path)
    if path.suffix.lower() in (".csv", ".tsv"):
        message = (
            "a world is a .toml file, which may name a CSV file; write one with the two lines "
            f'`subjects = ["ann", "bob"]` and `objects = "{display_name(path.name)}"`'
        )
        raise InputError.at(Location(name), message)
    root = parse_toml(read_world_text(path), name)
    world = parse_world(root, display_name(path.stem), view, path.parent)
    root.check()
    return world._replace(path=path)


def parse_world(root: Node, name: str, view: View | None, folder: Path | None = None) -> WorldFile:
    """Read a world from a TOML table, and note its mistakes on the node.

    `view` is that of the policy. A plain {log} file has none. The paths of CSV files start at
    `folder`, which by default is that of the table's file.
    """
    sorts = view.sorts if view else _PLAIN_SORTS
    plurals = [sort.plural for sort in sorts.values()]
    has_conflicts = "object" in sorts
    keys = [*plurals, *(key for key in WORLD_KEYS if key != "conflicts" or has_conflicts)]
    root.table(keys if view else [*keys, "outputs"], required=plurals if view else ())
    root.get("description").text()
    nodes = {key: root.get(sort.plural) for key, sort in sorts.items()}
    folder = folder or Path(root.file.name).parent
    tables = {key: folder / node.value for key, node in nodes.items() if _names_file(node)}
    warnings: list[Diagnostic] = []
    kinds = {key: _attribute_kinds(key, view) for key in sorts}
    has_listed = view and view.has_relation and root.get("conflicts").given
    spare = {"class"}.difference(view.attributes("object")) if view and has_listed else set()
    for key, path in tables.items():
        if not os.path.isfile(path):  # noqa: PTH113 (this never raises; a pipe would never end)
            what = "is not a regular file" if os.path.lexists(path) else "does not exist"
            message = f"{nodes[key].key}: {display_name(path)!r} {what}"
            raise InputError.at(nodes[key].location, message)
        columns = Columns(kinds[key], _needed(key, view), spare)
        nodes[key], doubts = read_members(path, key, sorts[key], columns)
        warnings += doubts
    entries = {key: _entries(nodes[key], sort) for key, sort in sorts.items()}
    names = sort_names(view, entries) if view else {}
    members = {key: _members(entries[key], key, view, kinds[key], names) for key in sorts}
    for key in sorts:
        for attribute, kind in kinds[key].items():
            if kind is str and attribute not in spare:
                warnings += _lists_as_names(attribute, members[key], entries[key])
    for key in tables:
        root.file.errors += nodes[key].file.errors
    subjects, objects = (members.pop(key, {}) for key in ACCESS_SORTS)
    conflicts = _conflicts(root.get("conflicts"), objects) if has_conflicts else None
    world = World(subjects, objects, conflicts, root.location, members)
    if view and view.has_relation and has_conflicts:
        warnings += lost_rivals(world, entries["object"])
    return WorldFile(
        name,
        world,
        root.get("parameters").table(),
        root.get("arguments").table(),
        warnings=(*warnings, *_lookalike_warnings(entries, sorts)),
        tables=tuple(tables.values()),
        outputs=() if view else tuple(item for item in root.get("outputs").items() if item.text()),
    )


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


def _names_file(node: Node) -> bool:
    """Say whether the value of a sort is the path of a file, which has a suffix."""
    return isinstance(node.value, str) and "." in node.value


def _lookalike_warnings(
    entries: Mapping[str, Mapping[str, Node]], sorts: Mapping[str, Sort]
) -> Iterator[Diagnostic]:
    """Warn of names of one kind that look alike, as a misspelt class takes the wall away."""
    kinds: dict[str, dict[str, Location | None]] = {
        kind: {name: None} for kind, name in SANITIZED_LABEL.items()
    }
    for each, members in entries.items():
        names = kinds.setdefault(sorts[each].word, {})
        for name, entry in members.items():
            names.setdefault(name, entry.location)
            for key, value in entry.value.items() if isinstance(entry.value, dict) else ():
                if isinstance(value, list):
                    seen, items = kinds.setdefault(_singular(key), {}), entry.get(key).items()
                else:
                    seen = kinds.setdefault(key, {})
                    items = [entry.get(key)] if isinstance(value, str) and value not in seen else []
                for item in (item for item in items if isinstance(item.value, str)):
                    seen.setdefault(normal(item.value), item.location)
    for kind, places in kinds.items():
        yield from lookalikes(kind, places.items())
    first: dict[str, str] = {}
    for name, place in kinds["class"].items():
        other = first.setdefault(re.sub(r"[\W_]", "", folded(name)), name)
        if folded(other) != folded(name):
            message = f"the class {name!r} is not the class {other!r}"
            yield Diagnostic(f"{message}, though their letters are the same", place, "warning")


def _singular(key: str) -> str:
    """Return what a message calls one item of a list attribute: a `category` of `categories`."""
    return re.sub("ies$", "y", key)


def _entries(node: Node, sort: Sort) -> dict[str, Node]:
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
    entries: dict[str, Node] = {}
    for name, entry in ((normal(name), entry) for name, entry in listed):
        if not name or name in entries:
            entry.error(f"the {sort.word} {name!r} is there twice" if name else "a name is empty")
        entries[name] = entry
    return entries


def _attribute_kinds(each: str, view: View | None) -> dict[str, type]:
    """Return the attributes of a sort that matter, each with its TOML type.

    Classes matter under a conflict relation, although no rule sees them: it is made from them.
    """
    is_access_sort = each in ACCESS_SORTS and (view is None or view.has_accesses)
    shipped = shipped_attributes(each) if is_access_sort else {}
    if view is None:
        return dict(shipped)
    implied = ("sanitized", *(SANITIZED_LABEL if view.has_relation else ()))
    kinds = {key: shipped[key] for key in implied if key in shipped}
    for key in view.attributes(each):
        type_ = view.attribute_types.get(each, {}).get(key)
        declared = {"int": int, "set": list}.get(type_.name, str) if type_ else str
        kinds[key] = shipped.get(key, declared)
    return kinds


def _needed(each: str, view: View | None) -> list[str]:
    """Return the attributes that each member of a sort must have."""
    return [key for key in view.attributes(each) if key not in view.defaults] if view else []


def _members(
    entries: Mapping[str, Node],
    each: str,
    view: View | None,
    kinds: Mapping[str, type],
    names: Names,
) -> dict[str, Attributes]:
    """Read the attributes of each member of one sort."""
    needed, word = _needed(each, view), view.sorts[each].word if view else each
    known = {**shipped_attributes(each), **kinds}
    types = {**shipped_attributes("subject"), **shipped_attributes("object")}
    members: dict[str, Attributes] = {}
    for name, entry in entries.items():
        if isinstance(entry.path[-1], int):  # It is an item of a list of names.
            members[name] = {}
        elif view and not (view.has_accesses and word in ACCESS_SORTS):
            members[name] = _typed_attributes(entry, each, view, names)
        else:
            members[name] = _attributes(entry, known, types)
        if missing := [key for key in needed if key not in members[name]]:
            entry.error(f"this policy needs a {' and a '.join(missing)} for the {word} {name!r}")
    return members


def _typed_attributes(node: Node, each: str, view: View, names: Names) -> Attributes:
    """Read the attributes of a member of a sort that the family declares, each by its type."""
    found: dict[str, Value] = {}
    for key, entry in node.table(view.attributes(each)).items():
        try:
            found[key] = conform(view.attribute_types[each].get(key, ANY), entry.value, names)
        except Misfit as misfit:
            entry.error(f"{entry.key}: {misfit}")
            found[key] = ""
    return found


def _attributes(node: Node, known: Mapping[str, type], shipped: Mapping[str, type]) -> Attributes:
    entries = node.table(known)
    sanitized = "sanitized" in entries and entries.pop("sanitized").flag()
    found = {key: _attribute(entry, known[key], shipped.get(key)) for key, entry in entries.items()}
    if not sanitized:
        return found
    if not found.keys().isdisjoint(SANITIZED_LABEL):
        node.error("a sanitized object is in the sanitized dataset: give no class or dataset")
    return {**found, **SANITIZED_LABEL}


def _attribute(node: Node, declared: type, shipped: type | None) -> Value:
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


def _conflicts(node: Node, objects: Mapping[str, Attributes]) -> frozenset[Pair] | None:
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


def _lists_as_names(
    key: str, members: Mapping[str, Attributes], entries: Mapping[str, Node]
) -> list[Diagnostic]:
    """Check that an attribute which takes one name is given no list of names.

    Read as a class of its own, `banks;insurers` would be no rival of `banks`, so that is an error.
    Return a warning about the first value that only may be a list.
    """
    places = {str(given[key]): entries[name] for name, given in members.items() if key in given}
    whole = {value: folded(value) for value in places}
    names = set(whole.values())
    items = {value: frozenset(map(folded, list_items(value))) for value in places}
    having: dict[str, list[str]] = {}
    for value in sorted(places, key=lambda value: len(items[value])):
        for item in items[value]:
            having.setdefault(item, []).append(value)
    doubtful = []
    for value, text in whole.items():
        is_list, hidden = bool(_SEPARATOR.search(value)), []
        sharing = (other for item in sorted(items[value]) for other in having[item][:_MOST_SHARING])
        others = [other for other in sharing if whole[other] != text]
        if key == "class" and items[value] != {text}:
            hidden = [other for other in others if is_list or items[other] <= items[value]]
        elif items[value] != {text} and (is_list or items[value] <= names):
            hidden = [other for other in others if whole[other] in items[value]]
        if hidden:
            message = f"the {key} {value!r} is a list, and would count as unrelated to"
            advice = "; to put a dataset against several, use `conflicts` under `lin`"
            places[value].error(
                f"{message} {hidden[0]!r}; give one {key}{advice * (key == 'class')}"
            )
        elif (
            is_list or _has_other_name(text, names) or (others and "," in value and key == "class")
        ):
            doubtful.append(value)
    message = "{!r} is read as one {}, and not as a list"
    return [Diagnostic(message.format(v, key), places[v].location, "warning") for v in doubtful[:1]]


def _has_other_name(text: str, names: set[str]) -> bool:
    """Say whether a text joins one of `names` to more, or has no word that is none of them."""
    parts = {part.strip() for item in list_items(text) for part in _JOINER.split(item)} - {text}
    return not names.isdisjoint(parts) or (" " in text and names.issuperset(text.split()))


def lost_rivals(world: World, entries: Mapping[str, Node]) -> list[Diagnostic]:
    """Warn if a conflict relation lacks a wall that the world's author may count on.

    `entries` has the place of each object, if that is known.
    """
    labelled = {name: given for name, given in world.objects.items() if CONFLICTING in given}
    classes: dict[Value, set[str]] = {}
    for given in (given for given in labelled.values() if "class" in given):
        classes.setdefault(given["class"], set()).add(str(given[CONFLICTING]))
    if world.conflicts is None:
        classed = set[str]().union(*classes.values())
        for name in (name for name in labelled if labelled[name][CONFLICTING] not in classed):
            message = f"the dataset {labelled[name][CONFLICTING]!r} has no class, and so no rival"
            place = entries[name].location if entries else world.location
            return [
                Diagnostic(f"{message}; give it one, or list the `conflicts`", place, "warning")
            ]
        return []
    for first, second in (
        pair for group in classes.values() for pair in combinations(sorted(group), 2)
    ):
        if world.conflicts.isdisjoint([(first, second), (second, first)]):
            message = f"{first!r} and {second!r} share a class, but `conflicts` does not list them"
            return [Diagnostic(f"{message}, so they are no rivals", world.location, "warning")]
    return []
