"""Loads the goals that `solve` is given, with the libraries that they use."""

from collections.abc import Sequence
from pathlib import Path

from harness.base.errors import Diagnostic, InputError, Location
from harness.prolog.worker import Prolog
from harness.spec import checks, syntax
from harness.spec.loading import has_errors, raise_diagnostics
from harness.spec.machine import Goal, Program, Source
from harness.spec.reading import read_goals, read_program


def load_goals(
    prolog: Prolog, name: str, sources: Sequence[Source], include: Sequence[Path] = ()
) -> tuple[Program, list[Goal]]:
    """Parse and check one goal from each source. Raise InputError with all that is wrong."""
    if not sources:
        raise InputError.at(Location(name), "there is no goal")
    program, diagnostics = read_program(prolog, Source(name, ""), include)
    diagnostics += checks.check_type_declarations(program)
    goals = []
    for goal in read_goals(prolog, program, sources):
        if isinstance(goal, Diagnostic):
            diagnostics.append(goal)
        else:
            goals.append(goal)
            diagnostics += checks.check_goals(program, goal.source, list(syntax.goals(goal.term)))
    if has_errors(diagnostics):
        raise_diagnostics(diagnostics)
    return program, goals
