"""`harness explore`."""

from collections.abc import Iterator
from pathlib import Path

import click

from harness.base.errors import Exit
from harness.cli import worlds
from harness.cli.options import include_option, json_option
from harness.cli.output import progress
from harness.report import run_text as wording
from harness.report.run_json import Json, steps_document, values_document
from harness.report.wording import count
from harness.session import Session
from harness.simulation.behaviour import Bisimulation, bisimulation, check_comparable
from harness.simulation.exploration import Exploration, Violation, explore
from harness.simulation.instance import instantiate_all
from harness.simulation.runs import RowResult
from harness.target import load_target
from harness.theorems.records import worst_exit

_HEADINGS = {
    "holds": "True of every run",
    "unknown": "Unknown, as the search of runs stopped at --max-states",
    "unchecked": "Not checked on runs",
}


@click.command("explore")
@click.argument("target")
@worlds.world_option
@worlds.max_states_option
@click.option("--against", metavar="TARGET", help="Also check that the two are bisimilar there.")
@worlds.svg_option
@include_option
@json_option
@worlds.unknown_if_undecided
def command(
    *,
    target: str,
    world: str | None,
    max_states: int,
    against: str | None,
    svg: Path | None,
    include: tuple[Path, ...],
    as_json: bool,
) -> int:
    """Count the states that TARGET can reach in a world, and check its invariants in each.

    TARGET is a shipped policy, a policy's .toml file, or a {log} file. The rows of a policy's
    table are checked on every run. What is broken is shown with a shortest run. Exits with 1 if
    the policy does not expect that, and with 3 if the limit is reached first.
    """
    with Session() as session:
        names = [target] if against is None else [target, against]
        targets = [load_target(session, name, include) for name in names]
        check_comparable(targets)
        instances = instantiate_all(session, targets, world)
        warnings = worlds.print_warnings(targets, instances)
        with progress("States") as tell:
            found = explore(instances[0], max_states, tell)
            matched = (
                bisimulation(instances[0], instances[1], max_states, tell)
                if instances[1:]
                else None
            )
    traces = [*(v.trace for v in found.violations), *(row.trace for row in found.broken_rows)]
    if traces and traces[0]:
        worlds.save_svg(svg, traces[0])
    elif svg:
        click.echo("warning: only a policy's violation is drawn, and there is none", err=True)
    if as_json:
        worlds.print_json({**_document(found, max_states, matched), "warnings": warnings})
    else:
        worlds.print_lines(_lines(found, matched))
    codes = {True: Exit.OK, False: Exit.FAILED, None: Exit.UNKNOWN}
    return worst_exit([found.exit_code, codes[matched.bisimilar] if matched else Exit.OK])


def _lines(found: Exploration, matched: Bisimulation | None) -> Iterator[str]:
    head = f"{found.target} in the world {found.world}"
    if found.complete:
        yield f"{head}: {count(found.states, 'state')}, all within {wording.steps(found.depth)}."
    else:
        yield f"{head}: stopped at the limit of {count(found.states, 'state')}; there are more."
        yield f"Runs of up to {wording.steps(found.depth)} are checked. Raise --max-states for all."
    for invariant, run, trace, states, expected in found.violations:
        length = wording.steps(len(run.steps))
        excuse = ", as the policy expects" if expected else ""
        yield ""
        yield f"{invariant} is broken in {length}{excuse}. It fails in {count(states, 'state')}."
        yield from wording.access_trace_lines(trace) if trace else wording.run_lines(run)
    for row in found.broken_rows:
        excuse = ", as the policy expects" if row.name in found.excused else ""
        yield ""
        yield f"{row.name} is broken in {wording.steps(row.depth)}{excuse}."
        yield from wording.access_trace_lines(row.trace) if row.trace else ()
    broken = {violation.invariant for violation in found.violations}
    kept = [name for name in found.invariants if name not in broken]
    lists = {"True in every state" if found.complete else "Not broken so far": kept}
    for status, heading in _HEADINGS.items():
        lists[heading] = [row.name for row in found.rows if row.status == status]
    if any(lists.values()):
        yield ""
        yield from (f"{heading}: {', '.join(names)}." for heading, names in lists.items() if names)
    if matched:
        verdict = {
            True: "are bisimilar in this world",
            False: "are NOT bisimilar; `harness diff` looks for requests that tell them apart",
            None: "have too many states to be compared; raise --max-states",
        }[matched.bisimilar]
        sides = zip(matched.names, matched.states, strict=True)
        yield f"{' and '.join(f'{name} ({n} states)' for name, n in sides)} {verdict}."


def _document(found: Exploration, limit: int, matched: Bisimulation | None) -> Json:
    violations = [_violation(violation) for violation in found.violations]
    violations += [_row_violation(row, row.name in found.excused) for row in found.broken_rows]
    document: Json = {
        "target": found.target,
        "world": found.world,
        "states": found.states,
        "complete": found.complete and all(row.status != "unknown" for row in found.rows),
        "limit": limit,
        "depth": found.depth,
        "violation": violations[0] if violations else None,
        "violations": violations,
        "rows": [
            {"name": r.name, "check": r.check or None, "status": r.status} for r in found.rows
        ],
    }
    if matched:
        other = {"target": matched.names[1], "states": matched.states[1]}
        document["against"] = {**other, "bisimilar": matched.bisimilar}
    return document


def _violation(violation: Violation) -> Json:
    return {
        "invariant": violation.invariant,
        "kind": "invariant",
        "expected": violation.expected,
        "states": violation.states,
        "start": values_document(violation.run.start),
        "trace": steps_document(violation.run, violation.trace),
    }


def _row_violation(row: RowResult, expected: bool) -> Json:
    assert row.run
    return {
        "invariant": row.name,
        "kind": "row",
        "expected": expected,
        "states": None,
        "reason": row.reason,
        "start": values_document(row.run.start),
        "trace": steps_document(row.run, row.trace),
    }
