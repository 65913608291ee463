"""Notices a variable that grows without end, such as a clock, so that a search can stop early.

This is a guess from one long run. It only lowers the limit of a search, and a search that reaches
its limit is never a success.
"""

from collections.abc import Sequence
from typing import NamedTuple

from harness.base.values import Bindings
from harness.simulation.instance import Instance
from harness.simulation.literals import integers
from harness.simulation.search import DEFAULT_LIMIT
from harness.simulation.space import Space

GROWING_LIMIT = 5_000
_STEPS = 200
_PATIENCE = 25
"""A variable that has not reached a new height in this many steps is taken to have a bound."""
_MOST_MOVES = 200


class Limit(NamedTuple):
    """The most states that a search may visit, and the variables that seem to have no bound."""

    states: int
    growing: tuple[str, ...] = ()


def choose_limit(instances: Sequence[Instance], given: int | None) -> Limit:
    """Return the user's limit, or else the default, which is lower if a variable keeps growing."""
    growing = tuple(dict.fromkeys(name for each in instances for name in growing_variables(each)))
    return Limit(given or (GROWING_LIMIT if growing else DEFAULT_LIMIT), growing)


def growing_variables(instance: Instance) -> list[str]:
    """Follow the steps that lead to the largest integers, and return the variables that go on."""
    predicates = instance.machine.program.predicates.values()
    terms = [term for clauses in predicates for clause in clauses for term in clause.body.walk()]
    if not any(term.is_app("is", 2) or term.is_app("=:=", 2) for term in terms):
        return []
    heights, risen = _heights(instance.starts[0]), dict[str, int]()
    with Space(instance) as space:
        seen = [space.starts[0]]
        for step in range(_STEPS):
            (moves,) = space.moves(seen[-1:])
            new = sorted({state for _, state in moves}.difference(seen))
            new = new[:: 1 + len(new) // _MOST_MOVES]
            if not new or step - max(risen.values(), default=0) > _PATIENCE:
                return []
            found = dict(zip(new, map(_heights, space.states(new)), strict=True))
            seen.append(max(new, key=lambda state: sum(found[state].values())))
            for name, height in found[seen[-1]].items():
                if height > heights[name]:
                    heights[name], risen[name] = height, step
    bound = 0
    if not instance.interface.is_policy:  # There a counter often runs up to a large constant.
        written = [abs(int(term.name)) for term in terms if term.kind == "int"]
        bound = max([0, *written, *_heights(instance.parameters).values()])
    return [n for n, step in risen.items() if step >= _STEPS - _PATIENCE and heights[n] > bound]


def _heights(values: Bindings) -> dict[str, int]:
    """Return for each variable how far from 0 its integers go."""
    return {name: max(map(abs, integers(value)), default=0) for name, value in values.items()}
