"""`harness mutate`."""

from collections.abc import Iterator
from pathlib import Path

import click

from harness.cli import worlds
from harness.cli.options import include_option, json_option, timeout_option
from harness.cli.output import progress
from harness.mutation.trial import Mutant, Trial, mutate
from harness.report.wording import count
from harness.results import Verdict
from harness.session import Session
from harness.target import load_target

_HEADINGS = {
    "caught": "Caught: a proof fails after each of these changes.",
    "survived": "Survived: the proofs go through with any one of these changes.",
    "unknown": "Unknown: neither caught nor shown to survive.",
}


@click.command("mutate")
@click.argument("target")
@click.option(
    "--only",
    multiple=True,
    metavar="NAME",
    help="Change only this operation, axiom or called predicate. May be repeated.",
)
@include_option
@timeout_option
@json_option
def command(
    target: str, only: tuple[str, ...], include: tuple[Path, ...], timeout: float, as_json: bool
) -> int:
    """Drop or weaken each guard, effect and axiom in turn, and say which VCs catch the change.

    TARGET is a shipped policy, a policy's .toml file, or a {log} file. Exits with 0 if each mutant
    is caught or survives, and with 3 if one is unknown.
    """
    with Session() as session:
        loaded = load_target(session, target, include)
        worlds.print_warnings([loaded])
        with progress("Mutants") as tell:
            trial = mutate(session, loaded.machine, timeout, include, only, tell)
    unproved = [o.vc.name for o in trial.baseline.outcomes if o.verdict is not Verdict.PROVED]
    if as_json:
        mutants = [_document(mutant) for mutant in trial.mutants]
        worlds.print_json({"target": loaded.name, "unproved": unproved, "mutants": mutants})
    else:
        worlds.print_lines(_lines(loaded.name, trial, unproved))
    return trial.exit_code


def _lines(name: str, trial: Trial, unproved: list[str]) -> Iterator[str]:
    tally = []
    for status, heading in _HEADINGS.items():
        mutants = [mutant for mutant in trial.mutants if mutant.status == status]
        tally.append(f"{len(mutants)} {status}")
        if mutants:
            yield heading
            yield from (line for mutant in mutants for line in _mutant_lines(mutant))
            yield ""
    if unproved:
        yield f"Not proved even with no change, so they catch nothing: {', '.join(unproved)}."
    yield f"{name}: {count(len(trial.mutants), 'mutant')}, {', '.join(tally)}."


def _mutant_lines(mutant: Mutant) -> Iterator[str]:
    yield f"  {mutant.predicate}, {mutant.edit.kind}: {mutant.change}  ({mutant.edit.location})"
    if mutant.caught_by:
        yield f"      by {', '.join(mutant.caught_by)}"
    else:
        yield from (f"      {reason}" for reason in mutant.unknown)


def _document(mutant: Mutant) -> dict[str, object]:
    return {
        "predicate": mutant.predicate,
        "kind": mutant.edit.kind,
        "change": mutant.change,
        "file": mutant.edit.location.file,
        "line": mutant.edit.location.line,
        "status": mutant.status,
        "caught_by": list(mutant.caught_by),
        "unknown": list(mutant.unknown),
    }
