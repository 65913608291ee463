"""`harness solve`."""

import json
from pathlib import Path

import click

from harness.cli.options import engine_options, include_option, json_option
from harness.engines.base import Options
from harness.errors import Exit
from harness.results import Solution
from harness.session import Session
from harness.spec.goals import goal_lines, load_goals
from harness.spec.machine import Source
from harness.values import show


@click.command("solve")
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
    source = Source.read(file) if file else Source("goal", goal or "")
    lines = goal_lines(source) if file else [source] * bool(source.text.strip())
    with Session() as session:
        program, goals = load_goals(session.prolog, source.name, lines, include)
        solutions = session.solve(program, goals, options)
    if as_json:
        click.echo(json.dumps({"goals": [_document(s) for s in solutions]}, indent=2))
    else:
        for solution in solutions:
            click.echo(_text(solution, placed=file is not None))
    if any(solution.disagreement for solution in solutions):
        return Exit.FAILED
    return Exit.UNKNOWN if any(s.verdict == "unknown" for s in solutions) else Exit.OK


def _model(solution: Solution) -> dict[str, str]:
    shown = (solution.model or {}).items()
    return {name: show(value) for name, value in shown if not name.startswith("_Any")}


def _document(solution: Solution) -> dict[str, object]:
    return {
        "goal": solution.goal.source.text.strip(),
        "line": solution.goal.source.locate(0).line,
        "verdict": solution.verdict,
        "engine": solution.engine,
        "model": None if solution.model is None else _model(solution),
        "reason": solution.reason,
        "disagreement": solution.disagreement,
    }


def _text(solution: Solution, *, placed: bool) -> str:
    place = f"{solution.goal.source.locate(0)}: " if placed else ""
    details = [solution.reason] if solution.reason else []
    details += [f"{name} = {value}" for name, value in _model(solution).items()]
    return "\n  ".join([f"{place}{solution.verdict}  [{solution.engine}]", *details])
