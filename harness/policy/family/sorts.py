"""Reads the sorts of a family, and how their members fill its parameters and variables.

A *sort* is a kind of thing that a world lists by name, such as subjects, roles or machines. The
sorts of the variables `S` and `O` go by the keys "subject" and "object", whatever the family calls
them, as reads and writes are between those two.
"""

from collections.abc import Iterator, Mapping

from harness.base.text.tomlfile import TomlNode
from harness.policy.family.mapping import (
    ACCESS_SORTS,
    PAIR_SOURCES,
    WORLD_KEYS,
    Shape,
    Sort,
    ValueSource,
    has_access_sorts,
)
from harness.policy.family.types import parse_type
from harness.spec.terms import Term

_RESERVED = ("int", "str", "conflict", "read", "write", "first", "second")


def read_sorts(node: TomlNode, names: Mapping[str, str]) -> dict[str, Sort]:
    """Read the list `sorts`. `names` has the type of each variable under the family's `names`."""
    declared: dict[str, Sort] = {}
    for item in node.items():
        item.table(("name", "plural"), required=("name",))
        name = item.get("name").text()
        plural = item.get("plural").text(f"{name}s")
        term = parse_type(name)
        if term is None or str(term) != name or term.args or name in _RESERVED:
            item.error(f"{name!r} cannot be the name of a sort")
        elif name in declared:
            item.error(f"the sort {name} is there twice")
        elif not plural or plural in (*WORLD_KEYS, *(sort.plural for sort in declared.values())):
            item.error(f"a world cannot list the sort {name} under {plural!r}; give it a `plural`")
        else:
            declared[name] = Sort(name, plural, name)
    types = {
        key: names[name] for key, name in zip(ACCESS_SORTS, "SO", strict=True) if name in names
    }
    sorts = {}
    for key, type_ in types.items():
        if type_ not in declared:
            sorts[key] = Sort(key, f"{key}s", type_)
        elif len(set(types.values())) == len(ACCESS_SORTS):
            sorts[key] = declared.pop(type_)
    for key in sorts.keys() & declared.keys():
        node.error(f"the sort {key} must be the type of {key[0].upper()} under `names`")
    return sorts | declared


def read_value_source(node: TomlNode, sorts: Mapping[str, Sort]) -> ValueSource:
    """Read how the members of a world make the value of a parameter or a variable."""
    each, choices = node.get("each"), [*(sort.word for sort in sorts.values()), *sorts]
    if has_access_sorts(sorts):
        choices += PAIR_SOURCES
    elif each.value in (*ACCESS_SORTS, *PAIR_SOURCES) and each.value not in choices:
        each.error("for this, names must give the types of the subject S and the object O")
        choices.append(each.value)
    source = ValueSource(
        each.choice(list(dict.fromkeys(choices))),
        _shape(node.get("value")),
        node.get("group").text(),
        node.get("skip_sanitized").flag(),
        node.get("spread").text(),
    )
    source = _keyed(source, sorts)
    if source.spread and source.each in ("", *ACCESS_SORTS, *PAIR_SOURCES):
        node.get("spread").error(
            "`spread` needs an `each` that is a sort, other than that of S or O"
        )
    elif source.spread and source.spread not in set(source.attributes) - {source.each}:
        node.get("spread").error(f"`value` has no attribute {source.spread!r} to spread")
    return source


def _shape(node: TomlNode) -> Shape:
    return tuple(map(_shape, node.items())) if isinstance(node.value, list) else node.text()


def _keyed(source: ValueSource, sorts: Mapping[str, Sort]) -> ValueSource:
    """Put "subject" and "object" in the place of the family's own words for those two sorts."""
    keys = {sort.word: key for key, sort in sorts.items()}

    def renamed(shape: Shape) -> Shape:
        return keys.get(shape, shape) if isinstance(shape, str) else tuple(map(renamed, shape))

    if not source.each:
        return source
    each, group = (keys.get(name, name) for name in (source.each, source.group))
    return source._replace(each=each, value=renamed(source.value), group=group)


def attribute_types(source: ValueSource, type_: Term) -> Iterator[tuple[str, Term]]:
    """Yield each attribute of a variable with its type. `type_` is the variable's, expanded."""
    if not (source.each and type_.is_app("set", 1)):
        return
    element = type_.args[0]
    if not source.group:
        yield from _typed(source.value, element)
    elif element.kind == "list" and len(element.args) == 2:
        yield source.group, element.args[0]
        yield from attribute_types(source._replace(group=""), element.args[1])


def _typed(shape: Shape, type_: Term) -> Iterator[tuple[str, Term]]:
    if isinstance(shape, str):
        yield shape, type_
    elif type_.kind == "list" and len(type_.args) == len(shape):
        for part, part_type in zip(shape, type_.args, strict=True):
            yield from _typed(part, part_type)
