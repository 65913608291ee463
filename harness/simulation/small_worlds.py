"""The small worlds in which `verify` looks for a run, fitted to a policy and to its constants."""

import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice, product, zip_longest
from typing import NamedTuple

from harness.base.values import Value, name_of
from harness.policy.link import REQUEST
from harness.policy.model import Model
from harness.policy.world import ACCESS_SORTS, CONFLICTING, SANITIZED, Attributes, View, World
from harness.simulation.catalog import search_limits
from harness.simulation.constants import constants_of, may_be, type_of
from harness.simulation.declared import Declared
from harness.simulation.worlds import WorldFile, load_world
from harness.spec.machine import Machine
from harness.spec.synonyms import cases
from harness.spec.terms import Term

_ADAPTED_LIMIT = 300
_MOST_ADAPTED = 32
_MOST_RENAMINGS = 6
"""For each world, how many ways to give the policy's constants a part in it are tried."""

_Kinds = Mapping[str, str]
"""The type of the names that each attribute holds, and of those of `subject` and `object`."""


class _Slot(NamedTuple):
    """A name of a world that a constant of the policy may replace, and the type of that name."""

    kind: str
    name: str


def small_worlds(
    model: Model, machine: Machine, names: Sequence[str] = ()
) -> Iterator[tuple[WorldFile, int]]:
    """Yield the worlds that suit the family, then some with the policy's names and numbers.

    Each comes with the limit for a search there, which keeps `verify` quick. `names` chooses
    some of the shipped worlds.
    """
    view, limits = model.view, search_limits()
    if not view.has_accesses:
        return
    types = _attribute_types(view, Declared(machine))
    shipped = _suited([load_world(name, None) for name in names or limits], view)
    worlds = [given._replace(world=_completed(given.world, view, types)) for given in shipped]
    yield from ((given, limits[given.name]) for given in worlds)
    in_turn = zip_longest(*(_adapted(given, machine, types) for given in worlds))
    for given in islice(filter(None, chain.from_iterable(in_turn)), _MOST_ADAPTED):
        yield given, _ADAPTED_LIMIT


def _suited(worlds: list[WorldFile], view: View) -> list[WorldFile]:
    """Leave out each world that has only some of the family's attributes that another world has."""
    used = set(view.attributes("object"))
    shared = [
        used.intersection(chain.from_iterable(given.world.objects.values())) for given in worlds
    ]
    return [
        given
        for given, own in zip(worlds, shared, strict=True)
        if not any(own < other for other in shared)
    ]


def _adapted(given: WorldFile, machine: Machine, types: Mapping[str, Term]) -> Iterator[WorldFile]:
    """Yield copies of a world that have the policy's constants and lie around its numbers."""
    constants = [value for value in constants_of(machine.program) if name_of(value) != SANITIZED]
    kinds = {key: _element(t).name for key, t in types.items() if _element(t).kind == "atom"}
    for renaming in _renamings(given.world, constants, kinds):
        for world in (given.world, *_shifted(given.world, machine, types)):
            if (renamed := _renamed(world, renaming, kinds)) != given.world:
                yield given._replace(name=f"{given.name} (adapted)", world=renamed)


def _attribute_types(view: View, declared: Declared) -> dict[str, Term]:
    """Find the type of each attribute, and of `subject` and `object`."""
    types: dict[str, Term] = {}

    def note(type_: Term, attribute: Value) -> Value:
        types.setdefault(str(attribute), type_)
        return attribute

    for name, filling in (*view.parameter_fillings.items(), *view.variable_fillings.items()):
        if filling.each and filling.each != "conflict":
            element = (
                (filling.group, frozenset([filling.value])) if filling.group else filling.value
            )
            declared.map(name, frozenset([element]), note)
    for name, each in zip(REQUEST, ("subject", "object"), strict=True):
        declared.map(name, each, note)
    return types


def _element(type_: Term) -> Term:
    return type_.args[0] if type_.is_app("set", 1) else type_


def _completed(world: World, view: View, types: Mapping[str, Term]) -> World:
    """Give values in turn to the attributes that the family has and the world lacks."""

    others: dict[str, dict[str, Attributes]] = {
        key: {f"{key}{number}": {} for number in "12"}
        for key in view.sorts
        if key not in ACCESS_SORTS
    }

    def choices(key: str) -> list[Value]:
        type_ = types.get(key, Term("atom", key))
        element = _element(type_)
        values: list[Value] = [case.name for case in cases(element) if not case.args]
        for each, members in (("subject", world.subjects), ("object", world.objects)):
            values += members if each in types and str(element) == str(types[each]) else ()
        values = values or (
            [1, 2] if element.name == "int" else [f"{element.name}{n}" for n in "12"]
        )
        return values if element is type_ else [frozenset(), *(frozenset([v]) for v in values)]

    def completed(each: str, members: Mapping[str, Attributes]) -> dict[str, Attributes]:
        given = {key for attributes in members.values() for key in attributes}
        lacking = {key: choices(key) for key in view.attributes(each) if key not in given}
        return {
            name: {**attributes, **{k: values[i % len(values)] for k, values in lacking.items()}}
            for i, (name, attributes) in enumerate(members.items())
        }

    return world._replace(
        subjects=completed("subject", world.subjects),
        objects=completed("object", world.objects),
        others={key: completed(key, members) for key, members in others.items()},
    )


def _shifted(world: World, machine: Machine, types: Mapping[str, Term]) -> Iterator[World]:
    """Move the world's integers, such as levels, to each side of each number of the policy."""
    if not any(type_.name == "int" for type_ in types.values()):
        return
    clauses = (clause for found in machine.program.predicates.values() for clause in found)
    numbers = {int(t.name) for clause in clauses for t in clause.body.walk() if t.kind == "int"}

    def moved(members: Mapping[str, Attributes], by: int) -> dict[str, Attributes]:
        return {
            name: {key: v + by if isinstance(v, int) else v for key, v in attributes.items()}
            for name, attributes in members.items()
        }

    for by in sorted({n - level for n in numbers for level in (1, 2)} - {0})[-_MOST_RENAMINGS:]:
        yield world._replace(subjects=moved(world.subjects, by), objects=moved(world.objects, by))


def _renamings(world: World, constants: list[Value], kinds: _Kinds) -> list[dict[_Slot, str]]:
    """Give each constant the place of a name of its type: in every way, or in a few of many."""
    slots = _slots(world, kinds)
    places = {
        value: found
        for value in constants
        if (found := [slot for slot in slots if may_be(type_of(value), slot.kind)])
    }
    ways = list(islice(product(*places.values()), _MOST_RENAMINGS + 1))
    if len(ways) > _MOST_RENAMINGS:
        chance = random.Random(0)
        ways = [tuple(map(chance.choice, places.values())) for _ in range(_MOST_RENAMINGS**3)]
    distinct = sorted(dict.fromkeys(ways), key=lambda way: -len(set(way)))[:_MOST_RENAMINGS]
    return [dict(zip(way, map(name_of, places), strict=True)) for way in distinct]


def _slots(world: World, kinds: _Kinds) -> list[_Slot]:
    names = [("subject", name) for name in world.subjects]
    names += [("object", name) for name in world.objects]
    for attributes in (*world.subjects.values(), *world.objects.values()):
        for key, value in attributes.items():
            values = value if isinstance(value, frozenset) else [value]
            names += sorted((key, name) for name in values if isinstance(name, str))
    slots = (_Slot(kinds[key], name) for key, name in names if key in kinds and name != SANITIZED)
    return list(dict.fromkeys(slots))


def _renamed(world: World, renaming: Mapping[_Slot, str], kinds: _Kinds) -> World:
    """Rename the world. A name that it has already changes places with the one it replaces."""
    names = {slot: slot.name for slot in _slots(world, kinds)}
    for slot, new in renaming.items():
        taken = [other for other, name in names.items() if (other.kind, name) == (slot.kind, new)]
        names |= {**dict.fromkeys(taken, names[slot]), slot: new}

    def name(key: str, old: str) -> str:
        return names.get(_Slot(kinds.get(key, ""), old), old)

    def value(key: str, old: Value) -> Value:
        if isinstance(old, frozenset):
            return frozenset(value(key, element) for element in old)
        return name(key, old) if isinstance(old, str) else old

    def members(each: str, old: Mapping[str, Attributes]) -> dict[str, Attributes]:
        return {name(each, n): {k: value(k, v) for k, v in a.items()} for n, a in old.items()}

    pairs = world.conflicts and frozenset(
        (name(CONFLICTING, a), name(CONFLICTING, b)) for a, b in world.conflicts
    )
    subjects, objects = members("subject", world.subjects), members("object", world.objects)
    return world._replace(subjects=subjects, objects=objects, conflicts=pairs)
