"""Builds formulas about what a variable that records accesses must hold.

A variable with `each = "read"` or `each = "write"` in family.toml has an *entry* for each such
access. The entry has the variable's shape, filled with the subject, the object and the labels that
the parameters give them. The entry of a variable with a `group` is a pair `[group, value]`.
"""

import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from harness.policy.family.mapping import SANITIZED, Shape, ValueSource, WorldMapping
from harness.spec.terms import Term, app, join, listed, var

EMPTY = app("{}")
_OWNERS = ("subject", "object")

Access = tuple[Term, Term]
"""A subject and an object."""


class UnknownLabel(Exception):
    """The shape of a variable has an attribute that no parameter or state variable gives."""


class Entries(NamedTuple):
    """A set of entries: the values of `entry` for all ways to meet `conditions` within `ranges`."""

    ranges: tuple[Term, ...]
    conditions: tuple[Term, ...]
    entry: Term

    def all(self, holds: Callable[[Term], Term]) -> Term:
        """Build the formula that `holds` is true of each entry."""
        body = holds(self.entry)
        guarded = app("implies", join("&", self.conditions), body) if self.conditions else body
        return quantified("foreach", self.ranges, guarded)

    def has(self, entry: Term) -> Term:
        """Build the formula that `entry` is one of the entries."""
        body = join("&", [*self.conditions, app("=", entry, self.entry)])
        return quantified("exists", self.ranges, body)


class EntryBuilder:
    """A builder of formulas about the recording variables of one model.

    The variables that it introduces get names that are not in `taken`.
    """

    def __init__(self, mapping: WorldMapping, taken: Collection[str]) -> None:
        self._mapping, self._taken = mapping, taken
        self._counter = itertools.count(1)
        self.definitions: list[Term] = []
        """The formulas that give the variables made by `union` their values."""

    def fresh(self, stem: str) -> Term:
        """Make a variable that neither the model nor an earlier formula has."""
        names = (f"{stem}{number}" for number in self._counter)
        return var(next(name for name in names if name not in self._taken))

    def entries_in(self, name: str, value: Term) -> Entries:
        """Return the entries in `value`, which is a value of the variable `name`."""
        element = self.fresh("Entry")
        if not self._mapping.variable_sources[name].group:
            return Entries((app("in", element, value),), (), element)
        key, group = self.fresh("Key"), self.fresh("Group")
        ranges = app("in", listed([key, group]), value), app("in", element, group)
        return Entries(ranges, (), listed([key, element]))

    def contains(self, name: str, value: Term, entry: Term) -> Term:
        """Build the formula that `value`, a value of the variable `name`, holds `entry`."""
        if not self._mapping.variable_sources[name].group:
            return app("in", entry, value)
        key, group = self.fresh("Key"), self.fresh("Group")
        body = join("&", [app("=", key, entry.args[0]), app("in", entry.args[1], group)])
        return quantified("exists", [app("in", listed([key, group]), value)], body)

    def well_grouped(self, value: Term) -> Term:
        """Build the formula that `value` has one group for a key, and no empty group."""
        key, group = self.fresh("Key"), self.fresh("Group")
        filled = quantified(
            "foreach", [app("in", listed([key, group]), value)], app("neq", group, EMPTY)
        )
        return join("&", [app("pfun", value), filled])

    def of_access(
        self, name: str, access: Access, state: Mapping[str, Term] | None = None
    ) -> Entries:
        """Return the entries that one access calls for in the variable `name`.

        `state` gives other values to the state variables that hold labels. Raise UnknownLabel if
        nothing gives a label that the entries need.
        """
        source = self._mapping.variable_sources[name]
        labels: dict[str, Term] = {}
        ranges: list[Term] = []
        conditions: list[Term] = []
        for owner, member in zip(_OWNERS, access, strict=True):
            known = {owner: member}  # A subject's level is not its object's.
            for lookup, given in self._lookups(name, owner).items():
                value = (state or {}).get(lookup, var(lookup))
                ranges += self._ranges(value, given, known, conditions)
            labels |= known
        if public := self._skipped_dataset(source):
            conditions.append(app("neq", labels["dataset"], public))
        return Entries(tuple(ranges), tuple(conditions), shaped(_shape(source), labels.__getitem__))

    def of_accesses(self, name: str, pairs: Term) -> Entries:
        """Return the entries that a set of [Subject,Object] calls for in the variable `name`."""
        access = self.fresh("Subject"), self.fresh("Object")
        entries = self.of_access(name, access)
        return entries._replace(ranges=(app("in", listed(access), pairs), *entries.ranges))

    def has_fixed_labels(self, name: str) -> bool:
        """Return whether all labels in the entries of the variable `name` come from parameters."""
        lookups = (lookup for owner in _OWNERS for lookup in self._lookups(name, owner))
        return all(lookup in self._mapping.parameter_sources for lookup in lookups)

    def at_least(self, name: str, value: Term, parts: Iterable[Entries]) -> list[Term]:
        """Build formulas that say that `value` holds all the entries of `parts`."""
        return [part.all(lambda entry: self.contains(name, value, entry)) for part in parts]

    def at_most(self, name: str, value: Term, old: Term, parts: Sequence[Entries]) -> Term:
        """Build the formula that each entry of `value` is in `old` or in one of `parts`."""

        def accounted(entry: Term) -> Term:
            earlier = [self.contains(name, old, entry)] if old != EMPTY else []
            return join("or", [*earlier, *(part.has(entry) for part in parts)])

        return self.entries_in(name, value).all(accounted)

    def union(self, name: str, old: Term, parts: Sequence[Entries]) -> Term:
        """Make a variable, and add to `definitions` that it is `old` with `parts` added."""
        value = self.fresh(f"{name}With")
        every = parts if old == EMPTY else [self.entries_in(name, old), *parts]
        self.definitions += self.at_least(name, value, every)
        self.definitions.append(self.at_most(name, value, old, parts))
        if self._mapping.variable_sources[name].group:
            self.definitions.append(self.well_grouped(value))
        return value

    def _lookups(self, name: str, owner: str) -> dict[str, ValueSource]:
        """Return the variables in which to look up, in order, an entry's attributes of an owner.

        The owner is the "subject" or the "object". An attribute is the object's, as in a world,
        unless only subjects have it.
        """
        source = self._mapping.variable_sources[name]
        wanted = {*source.attributes, *(["dataset"] if self._skipped_dataset(source) else [])}
        subjects_alone = {*self._mapping.attributes("subject")} - {
            *self._mapping.attributes("object")
        }
        wanted = wanted & subjects_alone if owner == "subject" else wanted - subjects_alone
        routes, lookups = self._routes(owner), {}
        for attribute in sorted(wanted.difference(_OWNERS)):
            if attribute not in routes:
                raise UnknownLabel(f"no parameter gives the {attribute} that {name} records")
            lookups.update(routes[attribute])
        return lookups

    def _routes(self, owner: str) -> dict[str, dict[str, ValueSource]]:
        """Return, for each attribute of the "subject" or the "object", where to look it up.

        That may take a chain of variables: one that gives an object's dataset, say, and then one
        that gives a dataset's class. A parameter is preferred to a state variable, and a variable
        that has every owner to one that skips the sanitized objects.
        """
        parameters = self._mapping.parameter_sources
        declared = {**parameters, **self._mapping.variable_sources}
        gives = {name: set(f.attributes) for name, f in declared.items() if f.each == owner}
        preferred = sorted(
            gives,
            key=lambda n: (n not in parameters, owner not in gives[n], declared[n].skip_sanitized),
        )
        routes: dict[str, dict[str, ValueSource]] = {owner: {}}
        while usable := [n for n in preferred if gives[n] & {*routes} and gives[n] - {*routes}]:
            best = usable[0]
            keys = [owner] if owner in gives[best] else sorted(gives[best] & {*routes})
            route = {name: f for key in keys for name, f in routes[key].items()}
            routes |= dict.fromkeys(gives[best] - {*routes}, route | {best: declared[best]})
        return routes

    def _ranges(
        self, labels: Term, source: ValueSource, known: dict[str, Term], conditions: list[Term]
    ) -> list[Term]:
        """Return the ranges over `labels`, a parameter or state variable that holds labels.

        Add each new attribute to `known`, and for each other one add an equation to `conditions`.
        """

        def leaf(attribute: str) -> Term:
            variable = self.fresh("Label")
            if known.setdefault(attribute, variable) is not variable:
                conditions.append(app("=", variable, known[attribute]))
            return variable

        if not source.group:
            return [app("in", shaped(source.value, leaf), labels)]
        group = self.fresh("Group")
        outer = app("in", listed([leaf(source.group), group]), labels)
        return [outer, app("in", shaped(source.value, leaf), group)]

    def _skipped_dataset(self, source: ValueSource) -> Term | None:
        """Return the parameter that names the sanitized dataset, if `source` leaves that out."""
        constants = (
            n
            for n, f in self._mapping.parameter_sources.items()
            if not f.each and f.value == SANITIZED
        )
        return next(map(var, constants), None) if source.skip_sanitized else None


def quantified(quantifier: str, ranges: Sequence[Term], body: Term) -> Term:
    """Build a `foreach` or an `exists` over any number of ranges."""
    if not ranges:
        return body
    return app(quantifier, ranges[0] if len(ranges) == 1 else listed(ranges), body)


def shaped(shape: Shape, leaf: Callable[[str], Term]) -> Term:
    """Build a term of this shape, with `leaf(attribute)` in the place of each attribute.

    >>> print(shaped(("subject", ("object", "level")), lambda attribute: var(attribute.title())))
    [Subject,[Object,Level]]
    """
    if isinstance(shape, str):
        return leaf(shape)
    return listed(shaped(part, leaf) for part in shape)


def _shape(source: ValueSource) -> Shape:
    return (source.group, source.value) if source.group else source.value
