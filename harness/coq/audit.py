"""Has Coq compare each compiled theorem with its expected statement, and list what it assumes.

The audit is a Coq file of our own, so nothing that a proof prints is ever read. It elaborates the
statements before it loads any proof, and it imports none, so no name, notation or coercion of a
proof file can change what they mean. Its own names end in a random tag.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from harness.coq.compiler import LIBRARY, CoqCompiler, brief, broken
from harness.coq.expected import ExpectedTheorem

CLOSED = "Closed under the global context"


def audit(
    compiler: CoqCompiler,
    scratch: Path,
    definitions: Sequence[str],
    claims: Sequence[ExpectedTheorem],
    timeout: float,
) -> dict[str, str]:
    """Return why each claim is rejected, by its name. The reason is empty if it is accepted."""
    tag = os.urandom(8).hex()
    file = scratch / f"Audit_{tag}.v"
    file.write_text(_script(definitions, claims, tag), encoding="utf-8")
    if rejection := compiler.compile(file, timeout):
        reason = f"the expected statements could not be checked: {rejection.message}"
        return {claim.name: reason for claim in claims}

    def answer(name: str) -> str:
        try:
            return (scratch / f"{name}_{tag}.out").read_text("utf-8", "replace").strip()
        except OSError:
            raise broken(compiler.command, "it did not list a theorem's assumptions") from None

    if f"mismatch_{tag}" not in answer("control"):
        raise broken(compiler.command, "it did not report an axiom that was put in to test it")
    return {claim.name: _objection(claim, answer(claim.name), tag) for claim in claims}


def mismatch(claim: ExpectedTheorem) -> str:
    """Return the reason for rejecting a theorem that is absent or states something else."""
    return f"{claim.module}.v has no {claim.name} with the expected statement"


def _script(definitions: Sequence[str], claims: Sequence[ExpectedTheorem], tag: str) -> str:
    """Return the text of the audit.

    Where a theorem does not fit, an axiom stands in, so that one run judges all of them.
    """
    lines = [f"From {LIBRARY} Require Import {name}." for name in definitions]
    lines.append(f"Axiom mismatch_{tag} : forall P : Prop, P.")
    lines += [f"Definition {c.name}_claim_{tag} : Prop := {c.statement}." for c in claims]
    lines += [f"Require {LIBRARY}.{name}." for name in dict.fromkeys(c.module for c in claims)]
    lines.append(f'Redirect "control_{tag}" Print Assumptions mismatch_{tag}.')
    for claim in claims:
        name, module = claim.name, claim.module
        proof = f"first [ exact (@{LIBRARY}.{module}.{name}) | exact (mismatch_{tag} _) ]"
        lines.append(f"Definition {name}_{tag} : {name}_claim_{tag} := ltac:({proof}).")
        lines.append(f'Redirect "{name}_{tag}" Print Assumptions {name}_{tag}.')
    return "\n".join(lines) + "\n"


def _objection(claim: ExpectedTheorem, assumptions: str, tag: str) -> str:
    """Return why a theorem with these assumptions is rejected, or "" if it has none."""
    if assumptions == CLOSED:
        return ""
    if f"mismatch_{tag}" in assumptions:
        return mismatch(claim)
    return f"it is not closed: it assumes {brief(re.sub(r'^Axioms:', '', assumptions))}"
