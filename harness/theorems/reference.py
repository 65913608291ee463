"""Compares a shipped policy's rendered text with the copy that ships beside it.

The proofs would still go through if a template made a claim trivial. This comparison would not.
"""

import re
from pathlib import Path

from harness.base.errors import Location
from harness.base.resources import MODELS
from harness.base.text.files import display_name, read_text
from harness.policy.render.model import Model
from harness.prolog.worker import Prolog, lend
from harness.results import Verdict
from harness.spec.machine import Source
from harness.spec.reading import read_program
from harness.theorems.records import Artifact


def reference_file(name: str) -> Path:
    """Return the path of the rendered copy of a shipped policy."""
    return MODELS / "rendered" / f"{name}.slog"


def compare_with_reference(model: Model, prolog: Prolog | None = None) -> Artifact:
    """Return an artifact that is proved if the model has the clauses of its shipped copy.

    Comments and layout do not count.
    """
    path = reference_file(model.name)
    artifact = Artifact(
        path.name, "check", Verdict.PROVED, "", model.name, Location(display_name(path))
    )
    if (text := read_text(path)) == model.source.text:
        return artifact
    with lend(prolog) as worker:
        rendered, shipped = _clauses(worker, model.source.text), _clauses(worker, text)
    if rendered == shipped:
        return artifact
    differing = set(rendered) ^ set(shipped)
    names = dict.fromkeys(name for name, body in (*rendered, *shipped) if (name, body) in differing)
    what = ", ".join(name for name in names if name != "dec_p_type") or "types or order"
    reason = (
        f"the templates now give other text than this file, in: {what}. If that is meant, run "
        f"`harness render {model.name} --force --out {display_name(path)}`"
    )
    return artifact._replace(verdict=Verdict.REFUTED, reason=reason)


def _clauses(prolog: Prolog, text: str) -> list[tuple[str, str]]:
    """Return the name and the plain text of each clause, and each syntax error, in order."""
    program, errors = read_program(prolog, Source("model", text))
    defined = (clause for clauses in program.predicates.values() for clause in clauses)
    clauses = sorted((*program.declarations, *defined), key=lambda clause: clause.start)
    return [
        *((c.head.name, re.sub(r"\b_Any\d+", "_", f"{c.head} :- {c.body}")) for c in clauses),
        *((directive.goal.name, str(directive.goal)) for directive in program.directives),
        *(("its syntax", error.message) for error in errors),
    ]
