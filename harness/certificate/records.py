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
    def gaps(self) -> dict[str, str]:
        """Why each proved row, invariant or theorem that is not certified is not, by its name."""
        claims = {**{n: self.vcs[n] for n in self.theorems}, **self.invariants, **self.rows}
        return {name: found.reason for name, found in claims.items() if not found.certified}

    @property
    def exit_code(self) -> Exit:
        return Exit.TOOL if self.tool_error else Exit.UNKNOWN if self.gaps else Exit.OK
