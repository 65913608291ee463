"""`solve`: says whether {log} goals can be satisfied."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Exit
from harness.engines.base import Options
from harness.results import Solution
from harness.session import Session
from harness.spec.goals import load_goals
from harness.spec.machine import Source


class SolveResult(NamedTuple):
    solutions: Sequence[Solution]
    """The answer to each goal, in the order of the goals."""

    @property
    def exit_code(self) -> Exit:
        if any(solution.disagreement for solution in self.solutions):
            return Exit.FAILED
        return Exit.UNKNOWN if any(s.verdict == "unknown" for s in self.solutions) else Exit.OK


def solve(
    session: Session,
    name: str,
    goals: Sequence[Source],
    options: Options,
    include: Sequence[Path] = (),
) -> SolveResult:
    """Answer each goal. `name` is that of the file that they come from, for messages."""
    program, loaded = load_goals(session.prolog, name, goals, include)
    return SolveResult(session.solve(program, loaded, options))
