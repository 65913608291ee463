"""All that `verify` does with a policy: render it, verify it beside Coq, and look for a leak."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harness.engines.base import Options, Progress
from harness.policy.loader import load_policy
from harness.results import Verdict
from harness.session import Session
from harness.table.check import conclude, coq_for, gather, load
from harness.table.records import Checked


def check_policy(
    session: Session,
    target: str,
    options: Options,
    depth: int | None = None,
    include: Sequence[Path] = (),
    progress: Progress | None = None,
) -> Checked:
    """`depth` goes before the policy's own, and that before the one in `options`."""
    policy = load_policy(target)
    coq = coq_for(policy)
    from harness.policy.model import render  # Jinja loads while Coq runs.

    model = render(policy)
    depth = next(steps for steps in (depth, policy.depth, options.depth) if steps is not None)
    machine = load(session, model, include)
    evidence = gather(session, model, machine, replace(options, depth=depth), progress)
    checked = conclude(evidence, coq())
    assert checked.table
    flows = [row for row, bound in zip(checked.table.rows, model.rows, strict=False) if bound.flows]
    under = [outcome for row in flows for artifact in row.failing for outcome in artifact.outcomes]
    if depth and any(o.verdict in (Verdict.REFUTED, Verdict.CONDITIONAL) for o in under):
        from harness.simulation.leaks import find_leak

        return replace(checked, leak=find_leak(session, model, machine))
    return checked
