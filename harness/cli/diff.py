"""`harness diff`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from harness.base.errors import Exit
from harness.cli import worlds
from harness.cli.options import include_option, json_option, timeout_option
from harness.cli.output import print_grid, progress
from harness.engines.base import Options
from harness.report import run_text as wording
from harness.report.run_json import Json, access_trace_document, steps_document
from harness.report.wording import count
from harness.results import Verdict
from harness.session import Session
from harness.simulation.behaviour import Comparison, check_comparable, compare
from harness.simulation.instance import instantiate_all
from harness.target import load_target
from harness.workflows.diff import Changes, changed_verdicts


@click.command("diff")
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@worlds.world_option
@worlds.max_states_option
@include_option
@timeout_option
@json_option
@worlds.unknown_if_undecided
def command(
    *,
    first: str,
    second: str,
    world: str | None,
    max_states: int,
    include: tuple[Path, ...],
    timeout: float,
    as_json: bool,
) -> int:
    """Show the verdicts that differ, and a shortest request sequence that only one side allows.

    A and B are two policies, or two {log} files; those are run only if --world is given. Exits
    with 0 if they do not differ, with 1 if they do, and with 3 if that is unknown.
    """
    with Session() as session:
        targets = [load_target(session, name, include) for name in (first, second)]
        check_comparable(targets)
        runs = world is not None or targets[0].model is not None
        instances = instantiate_all(session, targets, world) if runs else []
        warnings = worlds.print_warnings(targets, instances)
        changes = changed_verdicts(
            session, targets, Options(timeout=timeout, depth=0, explain=False)
        )
        with progress("States") as tell:
            comparison = (
                compare(instances[0], instances[1], max_states, tell) if instances else None
            )
    if changes.tool_error:
        click.echo(f"warning: {changes.tool_error}", err=True)
    names = [target.name for target in targets]
    names = [first, second] if names[0] == names[1] else names
    if as_json:
        worlds.print_json({**_document(names, changes, comparison), "warnings": warnings})
    else:
        _print_changes(names, changes)
        worlds.print_lines(["", *_behaviour(names, comparison)])
    changed = [c for c in changes.changes if not c.is_routine and c.name not in changes.unknown]
    if changed or (comparison and comparison.difference):
        return Exit.FAILED
    if changes.tool_error:
        return Exit.TOOL
    return Exit.UNKNOWN if changes.unknown or (comparison and not comparison.complete) else Exit.OK


def _print_changes(names: Sequence[str], found: Changes) -> None:
    shown = [change for change in found.changes if not change.is_routine]
    if shown:
        rows = [[c.name, *(_cell(v, c.name in found.rows) for v in c[1:])] for c in shown]
        print_grid("Verdicts that differ", ["", *names], rows)
    lines = [] if shown else ["No verdict differs."]
    for side, name in enumerate(names, 1):
        if own := [change for change in found.changes if change.is_routine and change[side]]:
            lines.append(f"Only {name} has {count(len(own), 'other claim')}, all proved.")
    if found.unknown:
        lines.append(f"Unknown on at least one side: {', '.join(found.unknown)}.")
    worlds.print_lines(lines)


def _cell(verdict: Verdict | None, is_row: bool) -> Verdict | str:
    """A refuted lemma breaks the proof of a theorem. It does not by itself refute the theorem."""
    if is_row and verdict in (Verdict.REFUTED, Verdict.CONDITIONAL):
        return "not established"
    return verdict or "-"


def _behaviour(names: Sequence[str], comparison: Comparison | None) -> Iterator[str]:
    if comparison is None:
        yield "What the two machines allow was not compared: that needs --world."
        return
    where, difference = f"In the world {comparison.world},", comparison.difference
    if difference is None and comparison.complete:
        yield f"{where} both allow the same request sequences, of any length."
    elif difference is None:
        length = count(comparison.depth, "request")
        yield f"{where} both allow the same sequences of up to {length}."
        yield "Longer ones are unknown: the search stopped at --max-states."
    else:
        allows, denies = names[difference.allowed_by], names[1 - difference.allowed_by]
        length = count(len(difference.requests), "request")
        yield f"{where} a shortest sequence that tells them apart has {length}."
        if not difference.traces:
            yield f"{allows} allows it, and {denies} denies the last step:"
            yield from (f"  {line}" for line in wording.run_lines(difference.run))
        headings = (f"{allows} allows it:", f"{denies} denies it, whichever rules it uses:")
        for heading, trace in zip(headings, difference.traces, strict=False):
            yield heading
            yield from (f"  {line}" for line in wording.access_trace_lines(trace))


def _document(names: Sequence[str], found: Changes, comparison: Comparison | None) -> Json:
    document: Json = {
        "a": names[0],
        "b": names[1],
        "verdicts": [{"name": name, "a": a, "b": b} for name, a, b in found.changes],
        "unknown": list(found.unknown),
        "world": comparison.world if comparison else None,
        "complete": bool(comparison and comparison.complete),
        "same_up_to": comparison.depth if comparison and not comparison.complete else None,
        "difference": None,
    }
    if comparison and (difference := comparison.difference):
        allowed, denied = difference.traces or (None, None)
        document["difference"] = {
            "allowed_by": "ab"[difference.allowed_by],
            "trace": steps_document(difference.run, allowed),
            "denied": access_trace_document(denied) if denied else None,
        }
    return document
