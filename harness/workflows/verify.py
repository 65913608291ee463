"""All that `verify` does with a policy: render it, verify it beside Coq, and look for bad runs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harness.engines.base import Options, Progress
from harness.policy.loader import load_policy
from harness.results import Verdict
from harness.session import Session
from harness.simulation.constants import clashes, constants_of
from harness.theorems.check import conclude, coq_for, gather, load
from harness.theorems.records import VerifyResult


def check_policy(
    session: Session,
    target: str,
    options: Options,
    depth: int | None = None,
    include: Sequence[Path] = (),
    progress: Progress | None = None,
) -> VerifyResult:
    """`depth` goes before the policy's own, and that before the one in `options`."""
    policy = load_policy(target)
    coq = coq_for(policy)
    from harness.policy.model import render  # Jinja loads while Coq runs.

    model = render(policy, prolog=session.prolog, include=include)
    depth = next(steps for steps in (depth, policy.depth, options.depth) if steps is not None)
    machine = load(session, model, include)
    evidence = gather(session, model, machine, replace(options, depth=depth), progress)
    result = conclude(evidence, coq())
    assert result.table
    fallen = {row.name for row in result.table.rows if row.verdict is not Verdict.PROVED}
    slips = clashes(constants_of(machine.program))
    result = replace(result, warnings=(*result.warnings, *slips))
    if depth and (rows := [row for row in model.rows if row.check and row.name in fallen]):
        from harness.simulation.breaches import find_breaches

        return replace(result, runs=find_breaches(session, model, machine, rows))
    return result
