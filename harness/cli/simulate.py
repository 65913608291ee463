"""`harness simulate`."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import click

from harness.base.errors import Diagnostic, Exit, InputError, Location, suggestion
from harness.base.files import MAX_BYTES, display_name
from harness.cli import worlds
from harness.cli.options import include_option, json_option
from harness.evaluator.evaluator import Undecided
from harness.policy.catalog import find_policy, shipped_policies
from harness.policy.world import normal
from harness.report import run_text as wording
from harness.report.run_json import Json, access_trace_document
from harness.session import Session
from harness.simulation.catalog import shipped_scenarios
from harness.simulation.expectations import play_scenario
from harness.simulation.instance import Instance, instantiate
from harness.simulation.interpreter import Interpreter, Line
from harness.simulation.scenarios import Scenario, find_scenario, policy_of, read_scenario
from harness.simulation.simulator import Simulator
from harness.simulation.traces import AccessState, Pair, spelt
from harness.simulation.worlds import default_world, load_world, unknown
from harness.target import load_target

_HELP = "Type `read S O`, `write S O`, `RULE S O`, `check PROPERTY`, `reverse`, `state` or `quit`."


class _Script(NamedTuple):
    lines: list[Line]
    interactive: bool
    questions: list[Line]


@click.command("simulate")
@click.argument("target")
@click.argument("requests", nargs=-1)
@worlds.world_option
@click.option("--policy", metavar="POLICY", help="Play the scenario under this policy instead.")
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
    default=20,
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
    """Play a scenario, or typed REQUESTS, by running a policy's {log} model.

    TARGET is a scenario or a policy, shipped or a .toml file. A request is, for example,
    "read s1 o1" or "write s1 o2 by readWrite". With none, a policy takes them from standard input.

    Exits with 1 if a scenario's expectation or a --check fails. A denied request is no failure,
    nor is a row of the policy's table that the steps break.
    """
    with Session() as session:
        instance, scenario = _set_up(session, target, policy, world, include)
        warnings = worlds.print_warnings([instance.target], [instance])
        simulator = Simulator(instance, _start(instance, scenario, reads, writes))
        interpreter = Interpreter(session, simulator, limit)
        questions = [*(f"check {text}" for text in check), *["reverse"] * reverse]
        script = _script(interpreter, requests, questions, scenario is not None, as_json)
        failures = play_scenario(session, simulator, scenario) if scenario else []
        say = (lambda lines: None) if as_json else worlds.print_lines
        say(_opening(simulator, scenario))
        _perform(interpreter, script, say)
    worlds.print_diagnostics(simulator.warnings)
    say(f"NOT AS EXPECTED: {failure}" for failure in failures)
    trace = simulator.trace(*scenario[:2]) if scenario else simulator.trace(instance.target.name)
    worlds.save_svg(svg, trace)
    if as_json:
        names = {"policy": instance.target.name, "world": instance.world_name}
        answers = {
            "checks": interpreter.checks,
            "reverse": interpreter.reversals,
            "unmet": failures,
        }
        notes = {"rows": _rows(simulator), "warnings": [*warnings, *map(str, simulator.warnings)]}
        worlds.print_json({**names, **access_trace_document(trace), **answers, **notes})
    return Exit.OK if interpreter.all_hold and not failures else Exit.FAILED


def _rows(simulator: Simulator) -> list[Json]:
    """Says of each row whether these steps break it. One run cannot show that it holds."""
    steps = {breach.row: breach.step for breach in simulator.watch.breaches}
    statuses = dict.fromkeys(simulator.watch.checked, "unbroken") | dict.fromkeys(steps, "broken")
    return [
        {
            "name": row.name,
            "status": statuses.get(row.name, "unchecked"),
            "step": steps.get(row.name),
        }
        for row in simulator.instance.model.rows
    ]


def _set_up(
    session: Session, name: str, policy: str | None, world: str | None, include: Sequence[Path]
) -> tuple[Instance, Scenario | None]:
    path = find_scenario(name)
    if path is None and policy:
        raise click.UsageError("--policy is for a scenario; otherwise TARGET is the policy")
    chosen = (policy or policy_of(path)) if path else name
    if find_policy(chosen) is None:
        known = [*shipped_policies(), *(() if path else shipped_scenarios())]
        close = suggestion(chosen, known) or "; see `harness list`"
        if os.path.isfile(chosen):  # noqa: PTH113 (it never raises)
            close = "; a plain {log} file runs under `harness explore`"
        what = "policy" if path else "scenario or policy"
        raise InputError.at(None, f"{chosen!r} is no shipped {what} and no .toml file{close}")
    target = load_target(session, chosen, include)
    assert target.model
    view = target.model.view
    scenario = read_scenario(path, target.model, world, bool(policy)) if path else None
    given = scenario.world if scenario else load_world(world or default_world(view), view)
    instance = instantiate(session, target, given)
    return instance, scenario


def _start(
    instance: Instance, scenario: Scenario | None, reads: Sequence[Pair], writes: Sequence[Pair]
) -> AccessState:
    held = [{(_name(s), _name(o)) for s, o in pairs} for pairs in (reads, writes)]
    known = {"subject": list(instance.world.subjects), "object": list(instance.world.objects)}
    for pair in sorted(held[0] | held[1]):
        for name, (what, names) in zip(pair, known.items(), strict=True):
            if name not in names:
                raise InputError.at(None, unknown(what, name, names))
    base = scenario.access_state if scenario else AccessState()
    start = AccessState(base.reads | held[0], base.writes | held[1])
    if start.writes and all(
        f.each != "write" for f in instance.model.view.variable_fillings.values()
    ):
        message = (
            f"{instance.target.name} keeps no write accesses, so those at the start are left out"
        )
        worlds.print_diagnostics([Diagnostic(message, severity="warning")])
    return start


def _name(argument: str) -> str:
    return normal(display_name(argument))


def _opening(simulator: Simulator, scenario: Scenario | None) -> list[str]:
    instance, trace = simulator.instance, simulator.trace()
    about = [scenario.description] if scenario and scenario.description else []
    played = (
        line for index in range(len(trace.events)) for line in wording.event_lines(trace, index)
    )
    head = f"policy {instance.target.name}, world {instance.world_name}"
    return [*about, head, *wording.start_lines(trace), *played]


def _script(
    interpreter: Interpreter,
    requests: Sequence[str],
    questions: list[str],
    played: bool,
    as_json: bool,
) -> _Script:
    """Standard input is read if it is asked for, or if there is nothing else to do."""
    asks = "-" in requests or not (requests or questions or played)
    interactive = asks and not as_json and sys.stdin is not None and sys.stdin.isatty()
    typed = [(text, None) for text in _grouped([display_name(r) for r in requests if r != "-"])]
    lines = _parse(interpreter, [*typed, *(_piped() if asks and not interactive else ())])
    last = _parse(interpreter, [(display_name(text), None) for text in questions])
    if not (lines or last or played or interactive):
        raise click.UsageError('give a request, such as "read s1 o1", or a scenario')
    return _Script(lines, interactive, last)


def _perform(interpreter: Interpreter, script: _Script, say: Callable[[list[str]], None]) -> None:
    for line in script.lines:
        say(interpreter.answer(line))
    if script.interactive:
        _converse(interpreter)
    say(wording.ending_lines(interpreter.simulator.trace()))
    for line in script.questions:
        say(interpreter.answer(line))


def _grouped(arguments: list[str]) -> list[str]:
    """A request that was not put in quotes comes as three arguments, or five with `by RULE`."""
    lines = []
    while arguments:
        size = 1
        if arguments[0].isidentifier() and arguments[0] not in ("check", "reverse"):
            size = 5 if arguments[3:4] == ["by"] else 3
        lines.append(" ".join([arguments[0], *map(spelt, arguments[1:size])]))
        arguments = arguments[size:]
    return lines


def _piped() -> list[tuple[str, Location | None]]:
    data = sys.stdin.buffer.read(MAX_BYTES + 1) if sys.stdin else b""
    if len(data) > MAX_BYTES:
        raise InputError.at(Location("stdin"), f"this is over the limit of {MAX_BYTES >> 20} MiB")
    lines = display_name(os.fsdecode(data)).removeprefix("\ufeff").split("\n")
    return [(text, Location("stdin", number)) for number, text in enumerate(lines, 1)]


def _parse(interpreter: Interpreter, texts: Sequence[tuple[str, Location | None]]) -> list[Line]:
    """All the lines, or all their mistakes: nothing is played from a list that has one."""
    lines, errors = [], list[Diagnostic]()
    for text, place in texts:
        try:
            lines.append(interpreter.parse(text, place))
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(*errors[:20])
    return [line for line in lines if line is not None]


def _converse(interpreter: Interpreter) -> None:
    with suppress(ImportError):
        import readline  # noqa: F401 (it gives input() a history)
    world = interpreter.simulator.instance.world
    subjects, objects = (", ".join(map(spelt, names)) for names in world[:2])
    worlds.print_lines([f"Subjects: {subjects}. Objects: {objects}.", _HELP])
    with suppress(EOFError):
        while (text := display_name(input("> ")).strip()) not in ("quit", "exit"):
            try:
                if text in ("help", "?", "state"):
                    shown = wording.access_state_text(interpreter.simulator.access_state)
                    worlds.print_lines([shown if text == "state" else _HELP])
                elif (line := interpreter.parse(text)) is not None:
                    worlds.print_lines(interpreter.answer(line))
                worlds.print_diagnostics(interpreter.simulator.warnings)
                interpreter.simulator.warnings.clear()
            except InputError as error:
                worlds.print_diagnostics(error.diagnostics)
            except Undecided as undecided:
                worlds.print_lines([f"unknown: {undecided}"])
