"""Warns of the rules and invariants that cost more as a world grows, if the world is large."""

from collections.abc import Iterable

from harness.base.errors import Diagnostic, Warn
from harness.simulation.instance import Instance
from harness.simulation.stepping.invariant_tracker import invariant_warnings
from harness.simulation.stepping.stepper import Stepper


def cost_warnings(instances: Iterable[Instance]) -> tuple[Diagnostic, ...]:
    """Return a warning for each slow part of those instances whose world is large, each once."""
    steppers = (Stepper(instance) for instance in instances if instance.is_large)
    return tuple(dict.fromkeys(found for each in steppers for found in stepper_warnings(each)))


def stepper_warnings(stepper: Stepper) -> tuple[Diagnostic, ...]:
    """Return the warnings for one stepper, with those that show only once a part has run."""
    return (*stepper.warnings, *invariant_warnings(stepper)) if stepper.instance.is_large else ()


def with_new_warnings(
    given: tuple[Diagnostic, ...], found: Iterable[Diagnostic], warn: Warn
) -> tuple[Diagnostic, ...]:
    """Pass to `warn` the warnings that have not been given yet, and return them all."""
    new = tuple(warning for warning in dict.fromkeys(found) if warning not in given)
    if new:
        warn(new)
    return given + new
