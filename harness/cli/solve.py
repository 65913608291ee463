"""`harness solve`."""

import json
from pathlib import Path

import click

from harness.base.errors import Exit
from harness.base.files import display_name
from harness.cli.options import engine_options, include_option, json_option
from harness.engines.base import Options
from harness.report.solve import solution_document, solution_text
from harness.session import Session
from harness.spec.goals import goal_lines, load_goals
from harness.spec.machine import Source


# A goal may start with a minus sign.
@click.command(
    "solve", context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]}
)
@click.argument("goal", required=False)
@click.option("--file", type=click.Path(path_type=Path), help="A file with one goal a line.")
@include_option
@json_option
@engine_options()
def command(
    goal: str | None, file: Path | None, include: tuple[Path, ...], as_json: bool, options: Options
) -> int:
    """Say whether a {log} GOAL can be satisfied, and by which values.

    Exits with 0 if each goal is decided, sat or unsat, and with 3 if one is unknown.
    """
    if (goal is None) == (file is None):
        raise click.UsageError("give either a GOAL or --file")
    source = Source.read(file) if file else Source("goal", display_name(goal or ""))
    lines = goal_lines(source) if file else [source] * bool(source.text.strip())
    with Session() as session:
        program, goals = load_goals(session.prolog, source.name, lines, include)
        solutions = session.solve(program, goals, options)
    if as_json:
        click.echo(json.dumps({"goals": [solution_document(s) for s in solutions]}, indent=2))
    else:
        for solution in solutions:
            click.echo(solution_text(solution, placed=file is not None))
    if any(solution.disagreement for solution in solutions):
        return Exit.FAILED
    return Exit.UNKNOWN if any(s.verdict == "unknown" for s in solutions) else Exit.OK
