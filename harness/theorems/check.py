"""Verifies a policy, and gives it its own Table 1."""

import threading
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from harness.base.errors import Diagnostic, Exit, InputError
from harness.coq.driver import check as check_coq
from harness.coq.records import CoqRun
from harness.engines.base import Options, Progress
from harness.policy.loader import Policy
from harness.session import Session
from harness.spec.machine import Machine
from harness.theorems.evidence import Evidence
from harness.theorems.expectations import check_names, judge
from harness.theorems.records import VerifyResult, worst_exit
from harness.theorems.table import build_table

if TYPE_CHECKING:
    from harness.policy.model import Model


def start_coq(extended: bool = False, only: Collection[str] = ()) -> Callable[[], CoqRun]:
    """Checks the Coq proofs beside the solver. Calling the result waits for them."""
    ended: list[CoqRun | Exception] = []

    def run() -> None:
        try:
            ended.append(check_coq(extended=extended, only=only))
        except Exception as error:
            ended.append(error)

    def wait() -> CoqRun:
        thread.join()
        if isinstance(ended[0], Exception):
            raise ended[0]
        return ended[0]

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return wait


def coq_for(*policies: Policy) -> Callable[[], CoqRun | None]:
    """Starts Coq on just the theorems that the tables of these policies have, if they have any."""
    names = {name for policy in policies for row in policy.family.rows for name in row.coq}
    return start_coq(only=names) if names else lambda: None


def load(session: Session, model: "Model", include: Sequence[Path] = ()) -> Machine:
    """The machine of a model, once it is clear that Prolog read just the clauses we wrote."""
    machine = session.load(model.source, include)
    for (name, _), clauses in machine.program.predicates.items():
        if name in model.pieces and (len(clauses) > 1 or clauses[0].source is not model.source):
            message = f"{name} is a part of the policy's model, so a library cannot define it"
            raise InputError.at(clauses[0].location, message)
    check_names(model, machine)
    return machine


def gather(
    session: Session,
    model: "Model",
    machine: Machine,
    options: Options,
    progress: Progress | None = None,
) -> Evidence:
    """Decide the VCs of a model's machine, and then the history lemmas of its rows."""
    from harness.theorems.history import HistoryProver

    evidence = Evidence(model, session.verify(machine, options, progress))
    return HistoryProver(session, machine, options).complete(evidence)


def conclude(evidence: Evidence, coq: CoqRun | None) -> VerifyResult:
    model, verification = evidence.model, evidence.verification
    coq = coq if any(row.coq for row in model.rows) else None
    table = build_table(evidence, coq)
    judgement = judge(evidence, table)
    no_coq = (Diagnostic(coq.tool_error, severity="warning"),) if coq and coq.missing else ()
    libraries = verification.machine.program.library_files
    return VerifyResult(
        model.name,
        verification,
        worst_exit([judgement.exit_code, Exit.TOOL if no_coq else Exit.OK]),
        model,
        table,
        judgement.expectations,
        judgement.excused,
        warnings=(*model.warnings, *no_coq),
        tools={**verification.tools, **({"Coq": coq.version} if coq and coq.version else {})},
        inputs=(*model.files, *libraries, *(coq.sources if coq else ())),
    )
