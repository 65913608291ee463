"""What the terminal shows for `verify` and `replicate`: the tables, what failed, and the result.

A {log} file that is verified has only a result, so the other two parts are imported on demand.
"""

from collections import Counter
from collections.abc import Iterator

from harness.report.commands.verify import summary
from harness.report.commands.verify.record import Report
from harness.report.formats.console.blocks import Block, Line, LineLabel, Styled
from harness.report.wording import count
from harness.results import Verdict
from harness.workflows.records import VerifyResult

_MAX_IN_RESULT = 4


def blocks(report: Report, details: bool = False) -> Iterator[Block]:
    """Yield the report. Without `details`, leave some of it out, and say what on the last line."""
    omitted = Counter[str]()  # By noun. A phrase with the count 0 stands for itself.
    if isinstance(report.result, VerifyResult):
        yield from _overview(report.result, details, omitted)
    for result in report.models:
        yield from _undecided_opinions(result)
    if report.tables:
        from harness.report.commands.verify.terminal_tables import tables

        yield from tables(report, details, omitted)
    if report.is_plain_success:
        yield from _result(report, omitted)
    else:
        from harness.report.commands.verify import faults, last_screen

        found = faults.of_report(report, details, omitted)
        yield from last_screen.ending(report, found, _result(report, omitted))


def _overview(result: VerifyResult, details: bool, omitted: Counter[str]) -> Iterator[Line]:
    """Yield the size of the machine, and the hypotheses that its proofs used."""
    machine, outcomes = result.verification.machine, result.verification.outcomes
    parts = {
        "axiom": machine.axioms,
        "invariant": machine.invariants,
        "operation": machine.operations,
        # In the report of a policy, a theorem is a row of its table.
        "lemma" if result.table else "theorem": machine.theorems,
    }
    sizes = ", ".join(count(len(found), noun) for noun, found in parts.items() if found)
    yield [Styled(result.name, "bold"), f": {sizes}"]
    yield []
    assuming = [o for o in outcomes if o.hypotheses and o.verdict is Verdict.PROVED]
    if assuming and details:
        width = max(len(outcome.vc.name) for outcome in assuming)
        yield [Styled("Hypotheses used", "bold")]
        for outcome in assuming:
            label = LineLabel(f"  {outcome.vc.name:{width}}  ", "dim")
            yield [label, ", ".join(outcome.hypotheses)]
        yield []
    elif assuming:
        omitted[f"the hypotheses of {count(len(assuming), 'proof')}"] = 0


def _undecided_opinions(result: VerifyResult) -> Iterator[Line]:
    """Name the VCs that one engine left unknown. That is no failure if the other proved them."""
    groups: dict[tuple[str, str], list[str]] = {}
    for outcome in result.verification.outcomes:
        for opinion in outcome.opinions:
            if opinion.verdict is Verdict.UNKNOWN and outcome.verdict is Verdict.PROVED:
                groups.setdefault((opinion.engine, opinion.reason), []).append(outcome.vc.name)
    for (engine, reason), names in groups.items():
        yield [f"{result.name}: {engine} left {', '.join(names)} to the other engine: {reason}"]
    if groups:
        yield []


def _result(report: Report, omitted: Counter[str]) -> list[Line]:
    """Return the headline and the sentences after it, a line for each."""
    headline, (first, *rest) = summary.headline(report), summary.sentences(report, _MAX_IN_RESULT)
    rest += summary.deciders(report)
    if report.warnings:
        rest.append(f"See the {count(len(report.warnings), 'warning')} above.")
    if parts := [count(number, what) if number else what for what, number in omitted.items()]:
        rest.append(f"Not shown: {', '.join(parts)}. Use --details.")
    lines: list[Line] = [[sentence] for sentence in rest]
    return [[headline._replace(text=headline.text.capitalize()), ": ", first], *lines]
