"""Notices a variable that grows without end, such as a clock, so that a search can stop early.

This is a guess from one long run. It only lowers the limit of a search, and a search that reaches
its limit is never a success.
"""

from collections.abc import Sequence
from typing import NamedTuple

from harness.base.values import Bindings
from harness.evaluator.evaluator import Undecided
from harness.simulation.declared import UNKNOWN
from harness.simulation.instance import Instance
from harness.simulation.literals import parts
from harness.simulation.search import DEFAULT_LIMIT
from harness.simulation.space import Space

GROWING_LIMIT = 5_000
_STEPS = 200
_PATIENCE = 25
"""A variable that has not reached a new height in this many steps is taken to have a bound."""
_MOST_MOVES = 200
_HUGE = 10**100
_ARITHMETIC = (("is", 2), ("=:=", 2), ("size", 2))


class Limit(NamedTuple):
    """The most states that a search may visit, and the variables that seem to have no bound."""

    states: int
    growing: tuple[str, ...] = ()


def choose_limit(instances: Sequence[Instance], given: int | None) -> Limit:
    """Return the user's limit, or else the default, which is lower if a variable keeps growing."""
    growing = tuple(dict.fromkeys(name for each in instances for name in growing_variables(each)))
    return Limit(given or (GROWING_LIMIT if growing else DEFAULT_LIMIT), growing)


def growing_variables(instance: Instance) -> list[str]:
    """Return the variables whose integers go on growing along one long run."""
    interface, predicates = instance.interface, instance.machine.program.predicates.values()
    terms = [term for clauses in predicates for clause in clauses for term in clause.body.walk()]
    types = (part for name in interface.variables for part in interface.types[name].walk())
    may_have_integers = any(part.name == "int" or part == UNKNOWN for part in types)
    if not (may_have_integers and any(term.key in _ARITHMETIC for term in terms)):
        return []
    try:
        heights = _climb(instance)
    except Undecided:  # The search will say so, if it gets that far.
        return []
    bound = 0
    if not interface.is_policy:  # There a counter often runs up to a large constant.
        written = [abs(int(term.name)) for term in terms if term.kind == "int"]
        bound = max([0, *written, *_heights(instance.parameters).values()])
    return [name for name, height in heights.items() if height > bound]


def _climb(instance: Instance) -> dict[str, int]:
    """Keep going to the new state with the largest integers. Return the heights still rising."""
    heights, risen = _heights(instance.starts[0]), dict[str, int]()
    with Space(instance) as space:
        seen = [space.starts[0]]
        while len(seen) <= _STEPS and max(heights.values()) < _HUGE:
            (moves,) = space.moves(seen[-1:])
            new = sorted({state for _, state in moves}.difference(seen))
            new = new[:: 1 + len(new) // _MOST_MOVES]
            if not new or len(seen) - max(risen.values(), default=0) > _PATIENCE:
                return {}
            found = dict(zip(new, map(_heights, space.states(new)), strict=True))
            seen.append(max(new, key=lambda state: sum(found[state].values())))
            for name, height in found[seen[-1]].items():
                if height > heights[name]:
                    heights[name], risen[name] = height, len(seen)
    return {name: heights[name] for name, step in risen.items() if len(seen) - step <= _PATIENCE}


def _heights(values: Bindings) -> dict[str, int]:
    """Return for each variable how far from 0 its integers go."""
    return {
        name: max((abs(p) for p in parts(value) if isinstance(p, int)), default=0)
        for name, value in values.items()
    }
