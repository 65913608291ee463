"""`mutate`: finds which guards, effects and axioms the proofs need."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Exit, Warn, ignore_warnings
from harness.engines.base import Options, Progress
from harness.mutation import analysis
from harness.results import Verdict
from harness.session import Session
from harness.target import load_target
from harness.vacuity import VacuityChecker


class MutateResult(NamedTuple):
    """The outcome of `mutate`: each mutant, with the VCs that catch it."""

    target: str
    mutants: tuple[analysis.Mutant, ...]
    unproved: tuple[str, ...]
    """The VCs that are not proved even with no change, and so can catch no mutant."""
    exit_code: Exit


def mutate(
    session: Session,
    target: str,
    *,
    timeout: float,
    only: Sequence[str] = (),
    include: Sequence[Path] = (),
    progress: Progress | None = None,
    warn: Warn = ignore_warnings,
) -> MutateResult:
    """Verify each mutant of the target. `only` names the predicates to change."""
    loaded = load_target(session, target, include)
    warn(loaded.warnings)
    found = analysis.mutate(session, loaded.machine, timeout, include, only, progress)
    checker = VacuityChecker(session, loaded.machine, Options(timeout=timeout))
    warn(checker.check(replace(found.baseline, warnings=())).warnings)  # They explain survivors.
    unproved = (o.vc.name for o in found.baseline.outcomes if o.verdict is not Verdict.PROVED)
    return MutateResult(loaded.name, found.mutants, tuple(unproved), found.exit_code)
