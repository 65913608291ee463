"""Adds a Coq certificate to the result of a verification."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from harness.base.errors import Diagnostic, worst_exit
from harness.certificate.certifier import start_certifying
from harness.certificate.library import Library
from harness.certificate.records import Certificate
from harness.engines.base import Options
from harness.engines.discharge import established, with_conditionals
from harness.results import Outcome, Verification
from harness.session import Session
from harness.workflows.records import VerifyResult


def start_certified(
    session: Session,
    library: Library,
    options: Options,
    verification: Verification,
    judge: Callable[[Verification], VerifyResult],
    every_vc: bool = True,
) -> Callable[[], VerifyResult]:
    """Return a function that waits for the result that `judge` makes, with its certificate.

    A VC that the search for proofs shows to be false is refuted, and the result is made again.
    """
    result = judge(verification)
    rows = result.table.rows if result.table else ()
    wait = start_certifying(session, library, verification, options, result.model, rows, every_vc)

    @cache
    def finish() -> VerifyResult:
        if not (certificate := wait()).disagreements:
            return _with_certificate(result, certificate)
        corrected = _corrected(verification, certificate.disagreements)
        return start_certified(session, library, options, corrected, judge, every_vc)()

    return finish


def _with_certificate(result: VerifyResult, certificate: Certificate) -> VerifyResult:
    rows = result.table.rows if result.table else ()
    table = result.table and result.table._replace(
        rows=tuple(row._replace(certification=certificate.rows.get(row.name)) for row in rows)
    )
    no_coq = [Diagnostic(certificate.tool_error, severity="warning")] * bool(certificate.tool_error)
    return replace(
        result,
        table=table,
        certificate=certificate,
        exit_code=worst_exit([result.exit_code, certificate.exit_code]),
        warnings=tuple(dict.fromkeys((*result.warnings, *no_coq))),
        tools={**result.tools, **({"Coq": certificate.version} if certificate.version else {})},
        inputs=tuple(dict.fromkeys((*result.inputs, *certificate.sources))),
    )


def _corrected(verification: Verification, changed: Sequence[Outcome]) -> Verification:
    """Put in some outcomes. A proof that leans on an invariant that they undo is conditional."""
    machine, by_vc = verification.machine, {outcome.vc: outcome for outcome in changed}
    outcomes = with_conditionals(machine, [by_vc.get(o.vc, o) for o in verification.outcomes])
    kept = established(machine, outcomes)
    return replace(verification, outcomes=tuple(outcomes), established=kept)
