"""Warns of the rules and invariants that cost more as a world grows, if the world is large."""

from collections.abc import Iterable

from harness.base.errors import Diagnostic
from harness.simulation.instance import Instance
from harness.simulation.invariant_tracker import invariant_warnings
from harness.simulation.stepper import Stepper

_LARGE = 100
"""A world is large if a parameter, or the range of an input, has more elements than this."""


def cost_warnings(instances: Iterable[Instance]) -> tuple[Diagnostic, ...]:
    """Return a warning for each slow part of those instances whose world is large, each once."""
    steppers = map(Stepper, filter(_is_large, instances))
    found = (w for each in steppers for w in (*each.warnings, *invariant_warnings(each)))
    return tuple(dict.fromkeys(found))


def _is_large(instance: Instance) -> bool:
    values = (*instance.parameters.values(), *instance.domains.values())
    return any(isinstance(value, frozenset) and len(value) > _LARGE for value in values)
