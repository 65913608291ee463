"""A policy's own Table 1, from the binding in its family.toml."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from harness.coq.records import CoqRun
from harness.policy.family import RowBinding
from harness.table.evidence import Evidence, coq_artifact
from harness.table.records import Row, Table

if TYPE_CHECKING:
    from harness.policy.model import Operation


def build_table(evidence: Evidence, coq: CoqRun | None) -> Table:
    model = evidence.model
    rows = [build_row(binding, evidence, coq) for binding in model.rows]
    own = [piece for piece in model.pieces.values() if piece.own]
    for piece in own:
        if piece.kind in ("invariant", "theorem"):
            assumed = [name for name in piece.assuming if model.pieces[name].kind == "invariant"]
            artifacts = (*map(evidence.artifact, (piece.name, *assumed)), *evidence.resting([]))
            about = " ".join(piece.description.split()) or f"The policy's own {piece.kind}."
            rows.append(Row(piece.name, about, artifacts))
    notes = [
        f"All of it assumes the policy's own axiom {piece.name}."
        for piece in own
        if piece.kind == "axiom"
    ]
    return Table(f"{model.policy.family.title}: {model.name}", tuple(rows), tuple(notes))


def build_row(binding: RowBinding, evidence: Evidence, coq: CoqRun | None) -> Row:
    ours = evidence.resting(needed(binding, evidence.model.operations))
    theirs = (coq_artifact(coq, name) for name in binding.coq)
    return Row(binding.name, binding.statement, (*ours, *theirs))


def needed(binding: RowBinding, operations: "Iterable[Operation]") -> list[str]:
    names = list(binding.needs)
    for operation in operations:
        patterns = (
            *binding.each_operation,
            *(binding.each_read if operation.reads else ()),
            *(binding.each_write if operation.writes else ()),
        )
        names += [pattern.replace("{}", operation.name) for pattern in patterns]
    return names
