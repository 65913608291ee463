"""`harness sweep`."""

import json
from collections.abc import Iterator

import click

from harness.base.errors import Exit
from harness.cli import output
from harness.cli.options import json_option, timeout_option
from harness.engines.base import Options
from harness.policy.model import load_model
from harness.results import Attack, Verdict
from harness.session import Session
from harness.theorems.check import coq_for
from harness.theorems.records import Row, worst_exit
from harness.workflows.sweep import Sweep, Swept, choose, sweep


@click.command("sweep")
@click.argument("policy", default="paper")
@click.option(
    "--vary",
    multiple=True,
    default=["rules"],
    show_default=True,
    metavar="NAMES",
    help="Rules, axioms and options, between commas. `rules` and `axioms` mean all of them.",
)
@click.option(
    "--depth",
    type=click.IntRange(min=0),
    default=3,
    show_default=True,
    metavar="STEPS",
    help="The longest run to look for that breaks an invariant.",
)
@timeout_option
@json_option
def command(policy: str, vary: tuple[str, ...], depth: int, timeout: float, as_json: bool) -> int:
    """Verify POLICY (by default, paper) under every combination of what --vary names.

    Exits with 0 if every VC of every variant is decided, whether it is safe or not.
    """
    model = load_model(policy)
    variants = choose(model, [name.strip() for names in vary for name in names.split(",")])
    coq = coq_for(model.policy)
    with Session() as session, output.progress("Sweeping", as_json) as tell:
        found = sweep(session, model, variants, Options(timeout=timeout, depth=depth), coq, tell)
    proofs = coq()
    for warning in (*model.warnings, *([proofs.tool_error] if proofs and proofs.missing else ())):
        click.echo(warning, err=True)
    if as_json:
        click.echo(json.dumps(_document(model.name, found, depth), indent=2))
    else:
        _print(model.name, found, depth)
    undecided = any(map(_unknown, found.results))
    rejected = proofs and any(t.verdict is Verdict.CONDITIONAL for t in proofs.theorems)
    failures = {
        Exit.UNKNOWN: undecided,
        Exit.TOOL: proofs and proofs.missing,
        Exit.FAILED: rejected,
    }
    return worst_exit(code for code, applies in failures.items() if applies)


def _rows(result: Swept) -> tuple[Row, ...]:
    return result.checked.table.rows if result.checked.table else ()


def _unknown(result: Swept) -> list[str]:
    """A row that fails can hide an unknown VC under it, and some VCs are under no row."""
    rows = [row.name for row in _rows(result) if row.verdict is Verdict.UNKNOWN]
    outcomes = result.checked.verification.outcomes
    return rows + [outcome.vc.name for outcome in outcomes if outcome.verdict is Verdict.UNKNOWN]


def _steps(attack: Attack) -> list[str]:
    return [step.operation for step in attack.run.steps] if attack.run else []


def _print(name: str, found: Sweep, depth: int) -> None:
    columns = list(dict.fromkeys(row.name for result in found.results for row in _rows(result)))
    grid: list[list[str | Verdict]] = []
    for result in found.results:
        verdicts = {row.name: row.verdict for row in _rows(result)}
        grid.append([_title(result), *(verdicts.get(column, "-") for column in columns)])
    output.print_grid(f"{len(grid)} variants of {name}", ["Variant", *columns], grid)
    click.echo("\n".join(_summary(found, depth)))


def _title(result: Swept) -> str:
    return ", ".join(result.variant.features)


def _summary(found: Sweep, depth: int) -> Iterator[str]:
    if unknown := dict.fromkeys(name for result in found.results for name in _unknown(result)):
        yield f"\nUnknown in at least one variant: {', '.join(unknown)}."
    if not found.minimal:
        yield "\nNo combination refutes anything that a theorem rests on."
        return
    yield "\nMinimal unsafe combinations, in which a theorem is not established:"
    for result in found.minimal:
        yield f"  {_title(result)}: {', '.join(result.failing)}"
    if found.broken:
        yield f"Minimal combinations in which a run of up to {depth} steps breaks an invariant:"
    elif depth:
        yield f"No run of up to {depth} steps was found that breaks an invariant."
    for result, attack in found.broken:
        yield f"  {_title(result)}: {attack.invariant}, by {' then '.join(_steps(attack))}"


def _document(name: str, found: Sweep, depth: int) -> dict[str, object]:
    def variant(result: Swept) -> dict[str, object]:
        rules, axioms_off, options = result.variant
        return {"rules": rules, "axioms_off": axioms_off, "options": dict(options)}

    def theorems(result: Swept) -> list[dict[str, str]]:
        return [{"name": row.name, "verdict": row.verdict} for row in _rows(result)]

    return {
        "policy": name,
        "engine": found.results[0].checked.verification.outcomes[0].engine,
        "depth": depth,
        "variants": [
            {**variant(r), "theorems": theorems(r), "unknown": _unknown(r)} for r in found.results
        ],
        "minimal_unsafe": [{**variant(r), "fails": r.failing} for r in found.minimal],
        "minimal_broken": [
            {**variant(result), "invariant": attack.invariant, "trace": _steps(attack)}
            for result, attack in found.broken
        ],
    }
