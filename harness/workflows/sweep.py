"""`sweep`: verifies a policy under every combination of chosen rules, axioms and options."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Diagnostic, Exit, worst_exit
from harness.engines.base import Options, Progress
from harness.policy.render.model import load_model
from harness.results import Verdict
from harness.session import Session
from harness.workflows import variants
from harness.workflows.policy import coq_for

DEFAULT_DEPTH = 3


class SweepResult(NamedTuple):
    """The outcome of `sweep`: the verdicts of each variant of a policy."""

    policy: str
    depth: int
    """The longest run that was sought to break an invariant."""
    found: variants.Sweep
    warnings: tuple[Diagnostic, ...]
    exit_code: Exit
    """It is 0 if every VC is decided and something can happen in some variant, safe or not."""


def sweep(
    session: Session,
    policy: str,
    vary: Sequence[str],
    options: Options,
    include: Sequence[Path] = (),
    progress: Progress | None = None,
) -> SweepResult:
    """Verify each variant. `vary` names rules, axioms and options, or says "rules" or "axioms"."""
    model = load_model(policy, prolog=session.prolog, include=include)
    chosen = variants.choose(model, vary)
    wait_for_coq = coq_for(model.policy)
    found = variants.sweep(session, model, chosen, options, wait_for_coq, progress, include)
    codes = [Exit.UNKNOWN] * any(result.unknown for result in found.results)
    codes += [Exit.FAILED] * all(result.verified.verification.is_idle for result in found.results)
    warnings = model.warnings
    if coq := wait_for_coq():
        codes += [Exit.FAILED] * any(t.verdict is Verdict.CONDITIONAL for t in coq.theorems)
        if coq.missing:
            codes.append(Exit.TOOL)
            warnings += (Diagnostic(coq.tool_error, severity="warning"),)
    return SweepResult(model.name, options.depth, found, warnings, worst_exit(codes))
