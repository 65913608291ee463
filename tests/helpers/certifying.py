"""What the tests of certificates share."""

from dataclasses import replace

from harness.certificate.certifier import start_certifying
from harness.certificate.checker import check
from harness.certificate.claims.conditions import VCProver
from harness.certificate.claims.development import Development, Proved
from harness.engines.base import Options
from harness.results import Verdict
from harness.spec.loading import load_machine
from harness.spec.machine import Source

OPTIONS = Options(depth=0)


def verified(session, text):
    return session.verify(session.load(Source("spec.slog", text)), OPTIONS)


def certificate_of(session, library, text):
    """The certificate of a spec, all of whose VCs must be proved."""
    verification = verified(session, text)
    assert {o.vc.name: o.reason for o in verification.outcomes if o.verdict != "proved"} == {}
    return start_certifying(session, library, verification, OPTIONS)()


def reasons(certificate):
    """Why each VC or invariant that is not certified is not."""
    found = {**certificate.vcs, **certificate.invariants}
    return {name: each.reason for name, each in found.items() if not each.certified}


def forged(verification):
    """A verification as an engine would give it that proves every invariant and theorem."""
    outcomes = tuple(
        outcome._replace(verdict=Verdict.PROVED, reason="", counterexample=None)
        if not outcome.vc.wants_solution
        else outcome
        for outcome in verification.outcomes
    )
    established = tuple(part.name for part in verification.machine.invariants)
    return replace(verification, outcomes=outcomes, established=established, attacks=())


class Batch:
    """Many proofs about the predicates of one text, which Coq checks as one file."""

    def __init__(self, session, library, text):
        source = Source("spec.slog", f"{text}\ntheorem(unused).\nunused(X) :- X neq X.\n")
        self.machine = load_machine(session.prolog, source)
        self.development = Development(self.machine, library, OPTIONS.timeout)
        self.conditions = VCProver(self.development, self.machine)
        self.evaluator = session.evaluator(self.machine.program)
        self._library = library

    def proves(self, formula, values):
        """Whether the search finds a proof of the formula, for these values of its variables."""
        return isinstance(self.conditions.witnessed("fact", [formula], values), Proved)

    def check(self):
        assert self.development.lemmas
        assert check(self.development, self._library, "batch").dropped == {}
