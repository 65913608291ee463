"""Follows which invariants are broken along a run, from what each step changes."""

from functools import partial

from harness.base.errors import Diagnostic
from harness.compiled.compiler import FAILURES
from harness.compiled.rewriting import NotCompiled
from harness.simulation.stepping.stepper import CODE_FAILED, Row, State, Stepper, cost_warning

_Witnesses = list[Row | None]
"""For each way in which an invariant can be broken, a witness if it is."""


class InvariantTracker:
    """The invariants that are broken along a run. A step costs as much as what it changes."""

    def __init__(self, stepper: Stepper, state: State) -> None:
        self._stepper, self._state = stepper, state
        self.broken: tuple[str, ...] = ()
        self._witnesses: dict[str, _Witnesses] = {}
        """Those of each invariant that is compiled."""
        self._check(state, {})

    def follow(self, after: State) -> tuple[str, ...]:
        """Move on to a state, and return the names of the invariants that are broken there."""
        if deltas := self._stepper.compiled.deltas(self._state, after):
            self._check(after, deltas)
        self._state = after
        return self.broken

    def _check(self, state: State, deltas: dict[int, Row]) -> None:
        """Check each invariant, and then move on. If one cannot be decided, nothing changes."""
        instance, witnesses, broken = self._stepper.instance, {}, []
        for part in instance.machine.invariants:
            if (found := self._search(part.name, state, deltas)) is None:
                values = {**instance.parameters, **self._stepper.values(state)}
                holds = instance.evaluator.holds(part.head, values)
            else:
                witnesses[part.name], holds = found, all(witness is None for witness in found)
            broken += [] if holds else [part.name]
        self._state = state
        self._witnesses, self.broken = witnesses, tuple(broken)

    def _search(self, name: str, state: State, deltas: dict[int, Row]) -> _Witnesses | None:
        """Return the witnesses of an invariant, or None if it needs the slow path."""
        if self._stepper.mistyped:
            return None
        known, earlier = (self._stepper.parameters, state), self._witnesses.get(name)
        found: _Witnesses = []
        try:
            for number, violation in enumerate(self._stepper.compiled.violations(name)):
                witness = earlier[number] if earlier else None
                if earlier and witness is None:  # It held, so only the change can break it.
                    anew = (q.run(*known, deltas[at]) for at, q in violation.anew if at in deltas)
                    witness = next((row for rows in anew for row in rows), None)
                elif witness is None or next(violation.still.run(*known, witness), None) is None:
                    witness = next(violation.anywhere.run(*known), None)
                found.append(witness)
        except NotCompiled:
            return None
        except FAILURES:
            self._stepper.fallbacks[f"the invariant {name}"] = CODE_FAILED
            return None
        return found


def invariant_warnings(stepper: Stepper) -> tuple[Diagnostic, ...]:
    """Return a warning for each invariant that costs more to follow as the state grows."""

    def scans(name: str) -> list[str]:
        violations = stepper.compiled.violations(name)
        return [found for each in violations for _, query in each.anew for found in query.scans]

    names = (part.name for part in stepper.instance.machine.invariants)
    found = (cost_warning(f"the invariant {name}", partial(scans, name)) for name in names)
    return tuple(filter(None, found))
