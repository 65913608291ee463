"""`harness simulate`."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import click

from harness.base.errors import InputError, Location
from harness.base.text.files import STDIN, display_name, read_stdin
from harness.cli import output, worlds
from harness.cli.failures import print_diagnostics
from harness.cli.options import include_option, json_option
from harness.evaluator.evaluator import Undecided
from harness.report.commands import simulate as report
from harness.report.runs import run_text
from harness.report.wording import printable
from harness.session import Session
from harness.simulation.interpreter import Line
from harness.simulation.runs.requests import grouped, usages
from harness.simulation.runs.states import Pair
from harness.workflows.simulate import DEFAULT_PRE_STATES, Simulation


class _Script(NamedTuple):
    """What to do: answer `lines`, prompt for more if `interactive`, then answer `questions`."""

    lines: list[Line]
    interactive: bool
    questions: list[Line]


@click.command("simulate")
@click.argument("target")
@click.argument("requests", nargs=-1)
@worlds.world_option
@click.option("--policy", metavar="POLICY", help="Run the scenario under this policy instead.")
@click.option("--reads", nargs=2, multiple=True, metavar="S O", help="Start with this read access.")
@click.option(
    "--writes", nargs=2, multiple=True, metavar="S O", help="Start with this write access."
)
@click.option(
    "--check", multiple=True, metavar="PROPERTY", help="Does this hold in the last state?"
)
@click.option("--reverse", is_flag=True, help="List the states that lead to the last in one step.")
@click.option(
    "--limit",
    type=click.IntRange(min=1),
    default=DEFAULT_PRE_STATES,
    show_default=True,
    metavar="N",
    help="How many pre-states to list.",
)
@worlds.svg_option
@include_option
@json_option
@worlds.unknown_if_undecided
def command(
    *,
    target: str,
    requests: tuple[str, ...],
    world: str | None,
    policy: str | None,
    reads: tuple[Pair, ...],
    writes: tuple[Pair, ...],
    check: tuple[str, ...],
    reverse: bool,
    limit: int,
    svg: Path | None,
    include: tuple[Path, ...],
    as_json: bool,
) -> int:
    """Run a scenario, or typed REQUESTS, through a {log} model.

    TARGET is a scenario or a policy, shipped or a .toml file, or a plain {log} file. A request is,
    for example, "read s1 o1", "write s1 o2 by readWrite" or "approve s1 o2 Boss=s2". With none,
    they are taken from standard input.

    Exits with 1 if a scenario's expectation or a --check fails. A denied request is no failure,
    nor is a row of the policy's table that the steps break. Exits with 3 if --reverse reaches
    its limit of time.
    """
    with Session() as session:
        simulation = Simulation(
            session,
            target,
            world=world,
            policy=policy,
            reads=reads,
            writes=writes,
            limit=limit,
            include=include,
            warn=print_diagnostics,
        )
        script = _script(simulation, requests, check, reverse, as_json)
        simulation.run_scenario()
        say = (lambda lines: None) if as_json else _print_lines
        say(report.opening_lines(simulation.result()))
        for line in script.lines:
            answer = simulation.interpreter.answer(line)
            say([] if as_json else report.answer_lines(answer))
        if script.interactive:
            _prompt(simulation)
        say([] if as_json else run_text.ending_lines(simulation.result().trace))
        for line in script.questions:
            say(report.answer_lines(simulation.interpreter.answer(line)))
    result = simulation.result()
    say(report.unmet_lines(result))
    worlds.save_svg(svg, result.trace)
    if as_json:
        output.print_json(report.document(result))
    return result.exit_code


def _print_lines(lines: Sequence[str]) -> None:
    """Print lines with one write, as a long run has very many."""
    if lines:
        click.echo("\n".join(map(printable, lines)))


def _script(
    simulation: Simulation,
    requests: Sequence[str],
    checks: Sequence[str],
    reverse: bool,
    as_json: bool,
) -> _Script:
    """Parse what is to be done. Read standard input if asked to, or if there is nothing else."""
    has_work = bool(checks or reverse or simulation.scenario)
    asks = "-" in requests or not (requests or has_work)
    interactive = asks and not as_json and sys.stdin is not None and sys.stdin.isatty()
    interface = simulation.instance.interface
    arguments = [display_name(request) for request in requests if request != "-"]
    typed = [(text, None) for text in grouped(arguments, interface)]
    piped = _piped() if asks and not interactive else []
    lines = simulation.interpreter.parse_all([*typed, *piped])
    if not (lines or has_work or interactive):
        forms = "".join(f', such as "{form}"' for form in usages(interface)[:1])
        raise click.UsageError(f"give a request{forms}, or a scenario")
    return _Script(lines, interactive, simulation.final_questions(checks, reverse))


def _piped() -> list[tuple[str, Location | None]]:
    """Read the lines of standard input, each with its place. Raise InputError past the limit."""
    lines = read_stdin().split("\n")
    return [(text, Location(STDIN, number)) for number, text in enumerate(lines, 1)]


def _prompt(simulation: Simulation) -> None:
    """Answer lines from the terminal."""
    with suppress(ImportError):
        import readline  # noqa: F401 (it gives input() a history)
    interpreter, instance = simulation.interpreter, simulation.instance
    help_line = report.help_line(instance.interface)
    output.print_text([*report.member_lines(instance.interface, instance.world), help_line])
    with suppress(EOFError):
        while (text := display_name(input("> ")).strip()) not in ("quit", "exit"):
            try:
                if text in ("help", "?", "state"):
                    state = run_text.access_state_text(simulation.simulator.access_state)
                    output.print_text([state if text == "state" else help_line])
                elif (line := interpreter.parse(text)) is not None:
                    output.print_text(report.answer_lines(interpreter.answer(line)))
                simulation.gather_warnings()
            except InputError as error:
                print_diagnostics(error.diagnostics)
            except Undecided as undecided:
                output.print_text([f"unknown: {undecided}"])
