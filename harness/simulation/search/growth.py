"""Notices a variable that grows without end, such as a clock, so that a search can stop early.

This is a guess. It only lowers the limit of a search, and a search that reaches its limit is never
a success. It is made for a policy's *own* variables alone, which are those that no world fills,
and only in a small world, as it looks at all the moves of each state on its way.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from harness.base.errors import InputError
from harness.base.values import Bindings, Value
from harness.evaluator.evaluator import Undecided
from harness.simulation.instance import Instance
from harness.simulation.limits import DEFAULT_LIMIT
from harness.simulation.search.lazy_space import has_few_calls
from harness.simulation.search.space import Space
from harness.spec.terms import Term
from harness.worlds.constants import integers_of
from harness.worlds.literals import parts

GROWING_LIMIT = 5_000
_STEPS = 200
_PATIENCE = 25
"""A variable whose integers set no new record in this many steps is taken to have a bound."""
_MOST_MOVES = 200
_HUGE = 10**100
"""A run ends once its integers have grown by this factor."""
_ARITHMETIC = (("is", 2), ("=:=", 2), ("size", 2))


class Limit(NamedTuple):
    """The most states that a search may visit, and the variables that seem to have no bound."""

    states: int
    growing: tuple[str, ...] = ()


class _Rising(NamedTuple):
    """The variables that still grow at the end of a run, and its last state."""

    names: list[str]
    state: Bindings


def choose_limit(instances: Sequence[Instance], given: int | None) -> Limit:
    """Return the user's limit, or else the default, which is lower if a variable keeps growing."""
    growing = tuple(dict.fromkeys(name for each in instances for name in growing_variables(each)))
    return Limit(given or (GROWING_LIMIT if growing else DEFAULT_LIMIT), growing)


def growing_variables(instance: Instance) -> list[str]:
    """Return those of a policy's own variables whose integers seem to grow without end.

    They must grow along one long run. A bound may lie further out, so they must also go on growing
    after a jump past the largest number that the model or the world has.
    """
    interface, predicates = instance.interface, instance.machine.program.predicates.values()
    filled = interface.mapping.variable_sources
    own = [name for name in interface.variables if interface.is_policy and name not in filled]
    terms = [term for clauses in predicates for clause in clauses for term in clause.body.walk()]
    has_integers = any(part.name == "int" for name in own for part in interface.types[name].walk())
    if not (
        has_integers and has_few_calls(instance) and any(term.key in _ARITHMETIC for term in terms)
    ):
        return []
    written = map(abs, integers_of(instance.machine.program))
    largest = max([0, *written, *_heights(instance.parameters).values()])

    def beyond(_: Term, value: Value) -> Value:
        return value + (largest if value > 0 else -largest) if isinstance(value, int) else value

    try:
        rising = _climb(instance, instance.starts[0], _STEPS)
        if not rising.names:
            return []
        far = {n: instance.naming.declared.map(n, rising.state[n], beyond) for n in rising.names}
        further = _climb(instance, {**rising.state, **far}, 2 * _PATIENCE)
    except (Undecided, InputError):  # The search will say so, if it gets that far.
        return []
    return [name for name in own if name in rising.names and name in further.names]


def _climb(instance: Instance, state: Bindings, steps: int) -> _Rising:
    """From this state, keep going to the new state with the largest integers."""
    heights, risen = _heights(state), dict[str, int]()
    ceiling = _HUGE * (1 + max(heights.values()))
    with Space(replace(instance, starts=(state,))) as space:
        seen = [space.starts[0]]
        while len(seen) <= steps and max(heights.values()) < ceiling:
            (moves,) = space.moves(seen[-1:])
            new = sorted({number for _, number in moves}.difference(seen))
            new = new[:: 1 + len(new) // _MOST_MOVES]
            if not new or len(seen) - max(risen.values(), default=0) > _PATIENCE:
                return _Rising([], state)
            found = dict(zip(new, space.states(new), strict=True))
            seen.append(max(new, key=lambda number: sum(_heights(found[number]).values())))
            state = found[seen[-1]]
            for name, height in _heights(state).items():
                if height > heights[name]:
                    heights[name], risen[name] = height, len(seen)
    return _Rising([name for name, step in risen.items() if len(seen) - step <= _PATIENCE], state)


def _heights(values: Bindings) -> dict[str, int]:
    """Return for each variable how far from 0 its integers go."""
    return {
        name: max((abs(p) for p in parts(value) if isinstance(p, int)), default=0)
        for name, value in values.items()
    }
