"""What is certified of typical specs, and what is said of those that Coq is not told of."""

from pathlib import Path

import pytest
from certifying import OPTIONS, certificate_of, reasons, verified
from support import harness_json, verdicts

from harness.certificate.claims.search import ProofSearch
from harness.workflows.verify import verify

SPECS = sorted(Path(__file__).with_name("specs").glob("*.slog"))


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.stem)
def test_a_typical_spec_is_certified(session, library, path):
    certificate = certificate_of(session, library, text := path.read_text())
    assert reasons(certificate) == {}
    assert len(certificate.invariants) == text.count("\ninvariant(")
    assert len(certificate.theorems) == text.count("\ntheorem(")


@pytest.mark.parametrize(
    "text",
    [
        "variables([V]). invariant(i). i(V) :- V = a. initial(s). s(V) :- V = a.",
        """variables([V,W]). invariant(i). i(V) :- V = a. initial(s). s(V) :- V = a.
        operation(look). look(V,V,X) :- X = V. operation(idle). idle :- true.""",
        """variables([V]). invariant(i). dec_p_type(i(rel(t,t))). i(V) :- rel(V).
        initial(s). s(V) :- V = {}. operation(o). o(V,X,V_) :- pair(X) & V_ = {X / V}.""",
    ],
    ids=["no operation", "no change", "a declared kind"],
)
def test_a_bare_machine_is_certified(session, library, text):
    certificate = certificate_of(session, library, text)
    assert reasons(certificate) == {}
    assert certificate.invariants["i"].statement == "on_every_run (fun p past x => i (V x))"


REFUSED = {
    "Z = {[cars,C],[count,N]} & C = {} & N > 0 & N < 0": "a record whose fields may differ",
    "Z = {[cars,C],[bays,B]} & dom(B,C) & C neq {} & B = {}": "a record whose fields may differ",
    "down(X) & X neq X": "the recursion of down/1 is not supported",
    "(X = none or X > 0) & X = 0": "a value may be an atom or an integer",
    "X > 0 & X + 1 neq X & X < 0": "an arithmetic expression is used as a term",
    "small(1 div X) & X = 0": "may divide by zero before it is evaluated",
    "nset({X})": "nset asks for a value of another type",
    "neg(set({X}))": "set({X}) could be false only of a value of another type",
    "X = [X,Y]": "a value may hold one of its own type",
    "[X] = [X,Y]": "a value may be a list of 1 or a list of 2",
    "X = dec(Y,Z) & X neq X": "dec stands in the place of a term",
}


@pytest.mark.parametrize(("goal", "reason"), REFUSED.items())
def test_what_has_no_translation_says_why_and_where(session, library, goal, reason):
    helpers = "small(K) :- K < 5.\ndown(N) :- N = 0 or N > 0 & M is N - 1 & down(M)."
    verification = verified(session, f"theorem(claim).\nclaim :- {goal}.\n{helpers}")
    search = ProofSearch(session, library, verification, OPTIONS)
    search.prove_vcs()
    assert reason in search.vcs["claim"].reason
    assert "(spec.slog:" in search.vcs["claim"].reason


MIXED = """
theorem(plain).
plain(A) :- nsubset(A,A).
theorem(mixed).
mixed(X) :- (X = none or X > 0) & X = 0.
"""


def test_what_has_no_translation_keeps_its_verdict_and_gives_exit_code_3(tmp_path):
    (spec := tmp_path / "spec.slog").write_text(MIXED)
    code, document = harness_json("verify", spec, "--certify")
    assert (code, verdicts(document)) == (3, {"plain": "proved", "mixed": "proved"})


def test_without_coq_nothing_is_certified(session, tmp_path, monkeypatch):
    (spec := tmp_path / "spec.slog").write_text(MIXED)
    verify(session, str(spec), OPTIONS)  # Prolog and Z3 start while they can be found.
    monkeypatch.setenv("PATH", str(tmp_path))
    result = verify(session, str(spec), OPTIONS, certify=True)
    assert (result.exit_code, result.verification.verdict) == (4, "proved")
    assert "neither coqc nor rocq is on the PATH" in reasons(result.certificate)["plain"]
    assert result.certificate.files == {}
