"""Defines what certification finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from harness.base.errors import Exit
from harness.results import Certification, Outcome


@dataclass(frozen=True)
class Certificate:
    """What Coq has checked of one machine. It speaks only of what an engine had proved."""

    vcs: Mapping[str, Certification] = field(default_factory=dict)
    invariants: Mapping[str, Certification] = field(default_factory=dict)
    rows: Mapping[str, Certification] = field(default_factory=dict)
    theorems: tuple[str, ...] = ()
    """The VCs that are theorems of the spec."""
    disagreements: tuple[Outcome, ...] = ()
    """A new outcome for each proved VC to which the evaluator has confirmed a counterexample.

    A certificate that has any has nothing else.
    """
    files: Mapping[str, str] = field(default_factory=dict)
    """The text of each file of the development, by its name. Empty if Coq did not accept it."""
    sources: tuple[Path, ...] = ()
    version: str = ""
    """That of Coq. Empty if no compiler answered."""
    tool_error: str = ""

    @property
    def has_gaps(self) -> bool:
        """Whether some proved row, invariant or theorem is not certified."""
        theorems = (self.vcs[name] for name in self.theorems)
        claims = (*theorems, *self.invariants.values(), *self.rows.values())
        return not all(claim.certified for claim in claims)

    @property
    def exit_code(self) -> Exit:
        return Exit.TOOL if self.tool_error else Exit.UNKNOWN if self.has_gaps else Exit.OK
