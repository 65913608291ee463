"""The monitor that compares a policy's steps with the rules of the paper's Fig. 3."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from harness.simulation.monitors.base import Action, Broken, RowMonitor, Snapshot
from harness.simulation.runs.states import Pair
from harness.worlds.literals import quote

_WEAK_READ = "wkRead"
"""The one operation that may take the weak read of Section IV."""


class _Step(NamedTuple):
    """A step that a rule of the figure takes."""

    rule: str
    is_write: bool
    reads: frozenset[Pair]
    writes: frozenset[Pair]
    demanded: bool = True
    """A policy must offer it, and not merely may."""

    @property
    def effect(self) -> tuple[bool, frozenset[Pair], frozenset[Pair]]:
        """Whether it is a write, and the reads and the writes that are held after it."""
        return self.is_write, self.reads, self.writes


class Figure3(RowMonitor[None]):
    """In each state, a policy grants just the steps of the figure."""

    empty = None
    watches_state = True

    def step(
        self, memory: None, action: Action, before: Snapshot, after: Snapshot
    ) -> Broken | None:
        if not (action.rule and (action.reads or action.writes)):
            matches = (before.reads, before.writes) == (after.reads, after.writes)
        else:
            allowed = self._steps(before, action.subject, action.object)
            matches = (not action.reads or (action.subject, action.object) in after.reads) and any(
                step.effect == (action.writes, after.reads, after.writes)
                for step in allowed
                if step.rule != _WEAK_READ or action.rule == _WEAK_READ
            )
        return (
            None if matches else Broken(f"no rule of the figure takes this step of {action.rule}")
        )

    def withheld(
        self,
        state: Snapshot,
        offered: Sequence[tuple[Action, Snapshot]],
        request: Action | None = None,
    ) -> Broken | None:
        taken = {
            (action.subject, action.object, action.writes, after.reads, after.writes)
            for action, after in offered
            if action.reads or action.writes
        }
        pairs = product(self._labels.subjects, self._labels.objects)
        for subject, name in [(request.subject, request.object)] if request else pairs:
            for step in self._steps(state, subject, name):
                asked = request is None or request.writes == step.is_write
                if asked and step.demanded and (subject, name, *step.effect) not in taken:
                    what = f"{'write' if step.is_write else 'read'} {quote(subject)} {quote(name)}"
                    return Broken(
                        f"the figure grants `{what}` by {step.rule}, and the policy does not"
                    )
        return None

    def _steps(self, state: Snapshot, subject: str, name: str) -> list[_Step]:
        """Return the steps that the figure allows a subject on an object in this state."""
        items, item, access = self._labels.objects, self._labels.objects[name], (subject, name)
        n, w = state.reads, state.writes
        read = [items[o] for s, o in n if s == subject and o in items]
        simple = all(r.dataset == item.dataset or r.coi_class != item.coi_class for r in read)
        star = all(r.dataset == item.dataset or r.sanitized for r in read)
        kept = w - {
            (s, o) for s, o in w if s == subject and items.get(o, item).dataset != item.dataset
        }
        more, public = n | {access}, item.sanitized
        rules = [
            (access in n, _Step("mR", False, n, w)),
            (access in w, _Step("mW", True, n, w)),
            (simple and kept == w, _Step("xR*", False, more, w)),
            # A read that is held already may be left to mR.
            (simple and not public, _Step("xR", False, more, kept, access not in n)),
            (public, _Step("xR-bottom", False, more, w)),
            (star, _Step("xW", True, n, w | {access})),
            (star and not public, _Step("xRW", True, more, kept | {access})),
            (star and public, _Step("xRW-bottom", True, more, w | {access})),
            (simple, _Step(_WEAK_READ, False, more, w, demanded=False)),
        ]
        return [step for applies, step in rules if applies]
