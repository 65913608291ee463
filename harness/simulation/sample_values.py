"""Values for a policy's own parameters and arguments, for the small worlds that `verify` tries."""

import random
from collections.abc import Iterator
from itertools import chain, islice, product

from harness.base.values import Struct, Value, name_of
from harness.simulation.constants import constants_of, may_be, type_of
from harness.simulation.interface import Interface
from harness.simulation.literals import value_text
from harness.simulation.typed_values import Names, values_of, world_names
from harness.simulation.worlds import WorldFile
from harness.spec.machine import Machine
from harness.spec.synonyms import cases
from harness.spec.terms import Term

_MOST_TRIED = 24
"""How many choices of values are offered for one world. The axioms may refuse most of them."""
_MOST_SAMPLES = 32
_MOST_ARGUMENTS = 4


def with_sample_values(
    given: WorldFile, interface: Interface, machine: Machine
) -> Iterator[WorldFile]:
    """Yield copies of a world, each with other values for the parameters. Its name says which."""
    if not (interface.parameters or interface.arguments):
        yield given
        return
    names = world_names(interface.view, given.world)
    samples = _Samples(names, machine)
    arguments = {
        name: frozenset(samples.of(interface.types[name])[:_MOST_ARGUMENTS])
        for name in interface.arguments
        if values_of(interface.types[name], names) is None
    }
    options = [samples.of(interface.types[name]) for name in interface.parameters]
    in_step = (tuple(found[index % len(found)] for found in options) for index in range(3))
    chance = random.Random(0)
    mixed = (tuple(map(chance.choice, options)) for _ in range(_MOST_TRIED * 4))
    for choice in islice(dict.fromkeys(chain(in_step, mixed)), _MOST_TRIED):
        parameters = dict(zip(interface.parameters, choice, strict=True))
        told = [f"{name} = {value_text(value)}" for name, value in parameters.items()]
        told += [f"{name} in {value_text(values)}" for name, values in arguments.items()]
        yield given._replace(
            name=f"{given.name} with {' and '.join(told)}" if told else given.name,
            world=given.world._replace(parameters=parameters, arguments=arguments),
        )


class _Samples:
    """A source of a few values of any type, made of a world's names and a policy's constants."""

    def __init__(self, names: Names, machine: Machine) -> None:
        self._names, self._constants = names, constants_of(machine.program)
        clauses = (clause for found in machine.program.predicates.values() for clause in found)
        written = {int(t.name) for clause in clauses for t in clause.body.walk() if t.kind == "int"}
        near = (number + by for number in sorted(written, reverse=True) for by in (0, 1))
        self._integers: list[Value] = list(dict.fromkeys([1, 0, *near, 2]))

    def of(self, type_: Term) -> list[Value]:
        """Return some values of a type, the likeliest to be of use first."""
        return list(dict.fromkeys(islice(self._values(type_), _MOST_SAMPLES)))

    def _values(self, type_: Term) -> Iterator[Value]:
        if type_.is_app("set", 1):
            yield from self._sets(type_.args[0])
        elif type_.kind == "list":
            yield from product(*map(self.of, type_.args))
        elif cases(type_):
            for case in cases(type_):
                rows = islice(product(*map(self.of, case.args)), _MOST_ARGUMENTS)
                yield from (Struct(case.name, row) if row else case.name for row in rows)
        elif type_.name == "int":
            yield from self._integers
        elif type_.name in self._names:
            yield from reversed(list(self._names[type_.name].names))
        else:
            yield from (name_of(c) for c in self._constants if may_be(type_of(c), type_.name))
            yield from (f"{type_.name}{number}" for number in "12")

    def _sets(self, element: Term) -> Iterator[Value]:
        """Yield the full set, some total functions if the elements are pairs, and small sets."""
        elements = self.of(element)
        yield frozenset(elements)
        if element.kind == "list" and len(element.args) == 2:
            keys, values = map(self.of, element.args)
            yield frozenset((key, values[(i + 1) % len(values)]) for i, key in enumerate(keys))
            yield from (frozenset((key, value) for key in keys) for value in values[:3])
        yield frozenset(elements[:1])
        yield frozenset()
        yield from (frozenset([other]) for other in elements[1:_MOST_ARGUMENTS])
