"""Nothing false is certified, even if an engine says that it is proved."""

import pytest
from certifying import OPTIONS, Batch, forged, reasons, verified
from generators import EXAMPLES, Generator, seeded
from support import CASES, ROOT

from harness.certificate.certifier import start_certifying
from harness.certificate.claims.development import Proved
from harness.certificate.claims.search import ProofSearch
from harness.certificate.translation.unification import Untranslatable
from harness.results import Outcome, Verdict
from harness.workflows.certify import start_certified
from harness.workflows.records import VerifyResult


def machine(invariant, start, operation, rest=""):
    """A machine with the state variable V, and an operation with the inputs X and Y."""
    return f"""
        variables([V]).
        invariant(good).
        good(V) :- {invariant}.
        initial(start).
        start(V) :- {start}.
        operation(move).
        move(V,X,Y,V_) :- {operation}.
        {rest}
    """


def search_of(session, library, verification):
    """The search for proofs alone. What it finds no proof of is not certified."""
    search = ProofSearch(session, library, verification, OPTIONS)
    search.prove_vcs()
    search.prove_invariants(None)
    return search


COLOUR = "def_type(colour,enum([red,green])). dec_p_type(coloured(colour)). coloured(_)."
BROKEN = {
    "a local has one value for a foreach": machine(
        "foreach(K in {a,b}, [K,Z] in V)", "V = {[a,1],[b,1]}", "V_ = {[a,1],[b,2]}"
    ),
    "a local is outside a negation": machine("V = 0", "V = 0", "neg(Z = a) & V_ = 1"),
    "a parameter hides an argument": machine("V = 0", "V = 0", "let([V], V = 5, V_ = V)"),
    "a pattern hides an argument": machine("V = 0", "V = 0", "exists(V in {1}, V_ = V)"),
    "a later clause": machine("V = 0", "V = 0", "V_ = V", "move(V,_,_,V_) :- V_ is V + 1."),
    "a division by zero is false": machine("V = 0", "V = 0", "neg(1 div V =:= 1 div V) & V_ = 1"),
    "an argument is evaluated late": machine(
        "V = 0", "V = 0", "big(1 div V) & V_ = 1", "big(K) :- neg(K < 5)."
    ),
    "an expression is no integer": machine("V = 0", "V = 0", "V + 0 neq V & V_ = 1"),
    "an argument is also compared": machine(
        "V = 0", "V = 0", "odd(V + 0) & V_ = 1", "odd(K) :- K >= 0 & K neq 0."
    ),
    "a local expression is also compared": machine(
        "V = 0", "V = 0", "K = V + 0 & K >= 0 & K neq 0 & V_ = 1"
    ),
    "constants do not make a type finite": machine("V = a or V = b", "V = a", "V_ = X"),
    "constructors do not make a type finite": machine("V = no or V = f(_)", "V = no", "V_ = X"),
    "a string is no atom": machine("V = a", "V = a", 'V_ = "a"'),
    "two names have one spelling in Coq": machine("V = 'a b'", "V = 'a b'", "V_ = 'a-b'"),
    "a list of one is not its element": machine("V = a", "V = a", "V_ = [a]"),
    "a list of three is no pair": machine("V = [a,b,c]", "V = [a,b,c]", "V_ = [a,[b,c]]"),
    "the empty list is not the empty set": machine("V = {}", "V = {}", "V_ = []"),
    "a set may cease to be a relation": machine("rel(V)", "V = {}", "V_ = {X / V}"),
    "a guard denies a kind": machine("V = a", "V = a", "neg(set(X)) & V_ = b"),
    "a helper's kind test is denied": machine(
        "V = a", "V = a", "(whole(X) implies false) & V_ = b", "whole(X) :- integer(X)."
    ),
    "a ris sorts by kind": machine("V = {}", "V = {}", "diff(X,ris(Z in X, pair(Z)),V_)"),
    "a dec of a term declares nothing": machine(
        "V = a or V = b", "V = a", "dec(f(X),enum([a,b])) & V_ = X"
    ),
    "one field's enumeration is not another's": machine(
        "V = {[lamp,_],[owner,O]} & O in {red,green}",
        "V = {[lamp,red],[owner,red]}",
        "coloured(X) & V_ = {[lamp,X],[owner,Y]}",
        COLOUR,
    ),
    "the start leaves a variable open": machine("V = 0", "V >= 0", "V_ = V"),
}


@pytest.mark.parametrize("text", BROKEN.values(), ids=BROKEN)
def test_a_false_invariant_gets_no_proof(session, library, text):
    verification = verified(session, text)
    assert "refuted" in {o.verdict for o in verification.outcomes if not o.vc.wants_solution}
    reason = search_of(session, library, forged(verification)).invariants["good"].reason
    assert reason
    assert "internal error" not in reason


def test_a_ris_with_no_end_of_elements_does_not_stop_an_operation(session, library):
    text = machine("V = 0", "V = 0", "X = ris(Z in {a}, [W], true, W) & V_ = 1")
    search = search_of(session, library, forged(verified(session, text)))
    assert "a ris has a parameter that no constraint gives" in search.invariants["good"].reason


def test_a_basic_type_is_not_narrowed_to_an_enumeration(session, library):
    batch = Batch(session, library, "theorem(t). t :- dec(X,thing) & dec(Y,enum([a,b])) & X = Y.")
    with pytest.raises(Untranslatable, match="declared as a thing, and as a sum or an enum"):
        batch.proves(batch.machine.part("t").head, {})


def test_random_machines_have_proofs_of_their_true_vcs_alone(session, library):
    found = {"proved": [], "refuted": []}
    for random in seeded(EXAMPLES // 10):
        verification = verified(session, Generator(random.choice).machine().text)
        search = search_of(session, library, forged(verification))
        for outcome in verification.outcomes:
            support = search.vcs.get(outcome.vc.name)
            found.get(outcome.verdict, []).append(bool(support and support.lemmas))
    assert len(found["refuted"]) >= 5
    assert not any(found["refuted"])
    assert sum(found["proved"]) >= 0.95 * len(found["proved"])


def test_a_goal_of_the_language_that_has_a_solution_is_no_theorem_of_typed_values(session, library):
    lines = (ROOT / "tests" / "engines" / "builtin" / "goals.txt").read_text().splitlines()
    goals = [line.split(None, 1) for line in lines if line.startswith(("sat", "unsat"))]
    text = "\n".join(f"theorem(g{i}).\ng{i} :- {goal}." for i, (_, goal) in enumerate(goals))
    batch = Batch(session, library, text)
    proved = {"sat": [], "unsat": []}
    for (answer, goal), vc in zip(goals, batch.machine.vcs, strict=False):
        try:
            found, _ = batch.conditions.prove(Outcome(vc, Verdict.PROVED, "forged"), ())
        except Untranslatable:
            continue
        proved[answer] += [goal] * isinstance(found, Proved)
    # Coq's variables keep to their types, and only a value that is no pair satisfies these.
    assert proved["sat"] == ["npfun({X})", "ncomp(R,{},{})"]
    assert len(proved["unsat"]) >= 0.6 * sum(answer == "unsat" for answer, _ in goals)
    batch.check()


def judged(verification):
    return VerifyResult("spec.slog", verification, verification.exit_code)


@pytest.mark.parametrize(
    "text",
    [
        machine("V =< 3", "V = 0", "V < 4 & V_ is V + 1"),
        machine("pfun(V)", "V = {}", "V_ = {[X,Y] / V}"),
        machine("V neq some(b)", "V = none", "X neq a & V_ = some(X)"),
        machine("coloured(V) & V = red", "V = red", "V_ neq V", COLOUR),
    ],
    ids=["integers", "relations", "sums", "enumerations"],
)
def test_a_forged_proof_is_a_disagreement(session, library, text):
    verification = forged(verified(session, text))
    assert verification.exit_code == 0
    result = start_certified(session, library, OPTIONS, verification, judged)()
    (outcome,) = result.verification.disagreements
    assert (outcome.vc.name, outcome.verdict) == ("move_pi_good", "refuted")
    assert outcome.counterexample
    assert result.exit_code == 1
    assert result.verification.established == ()
    assert "good" not in result.certificate.invariants


def test_contradictory_axioms_certify_no_invariant(session, library):
    verification = forged(verified(session, (CASES / "contradictory_axioms.slog").read_text()))
    certificate = start_certifying(session, library, verification, OPTIONS)()
    assert verification.established
    assert set(verification.established) <= set(reasons(certificate))
    assert certificate.exit_code == 3
