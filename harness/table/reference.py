"""Compares a shipped policy's rendered text with the copy that ships beside it.

The proofs cannot tell that a claim was made trivial, or a guard changed harmlessly. This does.
"""

from itertools import groupby
from pathlib import Path

from harness.errors import Location
from harness.files import display_name, read_text
from harness.policy.model import Model
from harness.policy.syntax import words
from harness.resources import MODELS
from harness.results import Verdict
from harness.table.records import Artifact


def reference_file(name: str) -> Path:
    return MODELS / "rendered" / f"{name}.slog"


def compare_with_reference(model: Model) -> Artifact:
    """Comments and layout do not count."""
    path = reference_file(model.name)
    rendered, shipped = _clauses(model.source.text), _clauses(read_text(path))
    artifact = Artifact(
        path.name, "check", Verdict.PROVED, "", model.name, Location(display_name(path))
    )
    if rendered == shipped:
        return artifact
    differing = set(rendered) ^ set(shipped)
    names = dict.fromkeys(clause[0] for clause in (*rendered, *shipped) if clause in differing)
    what = ", ".join(name for name in names if name != "dec_p_type") or "types or order"
    reason = (
        f"the templates now give other text than this file, in: {what}. If that is meant, run "
        f"`harness render {model.name} --force --out {display_name(path)}`"
    )
    return artifact._replace(verdict=Verdict.REFUTED, reason=reason)


def _clauses(text: str) -> list[tuple[str, ...]]:
    found = [word for line in text.split("\n") for word in words(line)]
    return [tuple(clause) for is_stop, clause in groupby(found, ".".__eq__) if not is_stop]
