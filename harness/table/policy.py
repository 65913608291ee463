"""All that `verify` does with a policy: render it, verify it beside Coq, and look for bad runs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harness.engines.base import Options, Progress
from harness.policy.loader import load_policy
from harness.results import Verdict
from harness.session import Session
from harness.simulation.constants import clashes, constants_of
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

    model = render(policy, prolog=session.prolog, include=include)
    depth = next(steps for steps in (depth, policy.depth, options.depth) if steps is not None)
    machine = load(session, model, include)
    evidence = gather(session, model, machine, replace(options, depth=depth), progress)
    checked = conclude(evidence, coq())
    assert checked.table
    fallen = {row.name for row in checked.table.rows if row.verdict is not Verdict.PROVED}
    slips = clashes(constants_of(machine.program))
    checked = replace(checked, warnings=(*checked.warnings, *slips))
    if depth and (rows := [row for row in model.rows if row.check and row.name in fallen]):
        from harness.simulation.breaches import find_breaches

        return replace(checked, runs=find_breaches(session, model, machine, rows))
    return checked
