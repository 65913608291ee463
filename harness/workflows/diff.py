"""The verdicts that differ between two targets."""

from collections.abc import Sequence
from typing import NamedTuple

from harness.engines.base import Options
from harness.results import Verdict
from harness.session import Session
from harness.target import Target
from harness.theorems.check import conclude, coq_for, gather


class Change(NamedTuple):
    """A row of Table 1 or a VC. Its verdict is None on a side that does not have it."""

    name: str
    first: Verdict | None
    second: Verdict | None

    @property
    def is_routine(self) -> bool:
        """Only one side has it, and there it is proved: each new rule brings a dozen of these."""
        return {self.first, self.second} == {None, Verdict.PROVED}


class Changes(NamedTuple):
    changes: tuple[Change, ...]
    unknown: tuple[str, ...]
    """What is unknown on either side, so that it may have changed or not."""
    rows: frozenset[str]
    """The names that are rows of a table."""
    tool_error: str
    """Why Coq could not be run, if it was needed."""


def changed_verdicts(session: Session, targets: Sequence[Target], options: Options) -> Changes:
    coq = coq_for(*(model.policy for _, model in targets if model))
    sides = []
    rows: set[str] = set()
    for machine, model in targets:
        checked = conclude(gather(session, model, machine, options), coq()) if model else None
        verification = checked.verification if checked else session.verify(machine, options)
        table = checked.table if checked else None
        rows |= {row.name for row in table.rows} if table else set()
        verdicts = {outcome.vc.name: outcome.verdict for outcome in verification.outcomes}
        sides.append(
            {row.name: row.verdict for row in table.rows} | verdicts if table else verdicts
        )
    first, second = sides
    proofs = coq()
    pairs = [Change(name, first.get(name), second.get(name)) for name in first | second]
    return Changes(
        tuple(pair for pair in pairs if pair.first is not pair.second),
        tuple(pair.name for pair in pairs if Verdict.UNKNOWN in pair[1:]),
        frozenset(rows) - {vc.name for target in targets for vc in target.machine.vcs},
        proofs.tool_error if proofs else "",
    )
