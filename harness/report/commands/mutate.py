"""What `mutate` found, as text and as JSON."""

from collections.abc import Iterator

from harness.mutation.analysis import Mutant
from harness.report.wording import count
from harness.workflows.mutate import MutateResult

_HEADINGS = {
    "caught": "Caught: a proof fails after each of these changes.",
    "survived": "Survived: the proofs go through with any one of these changes.",
    "unknown": "Unknown: neither caught nor shown to survive.",
}


def document(result: MutateResult) -> dict[str, object]:
    mutants = [_mutant(mutant) for mutant in result.mutants]
    return {
        "target": result.target,
        "unproved": list(result.unproved),
        "mutants": mutants,
        "exit_code": int(result.exit_code),
    }


def text(result: MutateResult) -> Iterator[str]:
    tally = []
    for status, heading in _HEADINGS.items():
        mutants = [mutant for mutant in result.mutants if mutant.status == status]
        tally.append(f"{len(mutants)} {status}")
        if mutants:
            yield heading
            yield from (line for mutant in mutants for line in _mutant_lines(mutant))
            yield ""
    if unproved := result.unproved:
        yield f"Not proved even with no change, so they catch nothing: {', '.join(unproved)}."
    yield f"{result.target}: {count(len(result.mutants), 'mutant')}, {', '.join(tally)}."


def _mutant_lines(mutant: Mutant) -> Iterator[str]:
    yield f"  {mutant.predicate}, {mutant.edit.kind}: {mutant.change}  ({mutant.edit.location})"
    if mutant.caught_by:
        yield f"      by {', '.join(mutant.caught_by)}"
    else:
        yield from (f"      {reason}" for reason in mutant.unknown)
        yield from (f"      with this change, {name} cannot run" for name in mutant.never_run)


def _mutant(mutant: Mutant) -> dict[str, object]:
    return {
        "predicate": mutant.predicate,
        "kind": mutant.edit.kind,
        "change": mutant.change,
        "file": mutant.edit.location.file,
        "line": mutant.edit.location.line,
        "status": mutant.status,
        "caught_by": list(mutant.caught_by),
        "unknown": list(mutant.unknown),
        "never_run": list(mutant.never_run),
    }
