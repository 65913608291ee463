import os
import signal

import pytest
from support import CASES, verify_text

from harness.base.errors import Exit
from harness.engines.base import Options
from harness.engines.builtin.smt import z3
from harness.session import Session
from harness.spec.machine import Source


def machine(variables, invariants, start, operations, preamble="", rest=""):
    """Each of `invariants` and `operations` is a clause, without its full stop."""
    lines = [preamble, f"variables([{variables}])."]
    for role, clauses in (
        ("invariant", invariants),
        ("initial", [start]),
        ("operation", operations),
    ):
        lines += [f"{role}({clause.partition('(')[0]}).\n{clause}." for clause in clauses]
    return "\n".join([*lines, rest])


def verdicts(result):
    return {outcome.vc.name: outcome.verdict for outcome in result.outcomes}


def case(session, name, options=None):
    return session.verify(session.load(Source.read(CASES / f"{name}.slog")), options)


COUNTER = machine("N", ["low(N) :- N < 3"], "init(N) :- N = 0", ["up(N,N_) :- N_ is N + 1"])


def test_the_hypotheses_are_those_that_the_proof_needs(session):
    result = case(session, "brewer_nash")
    assert result.outcome("spRead_pi_simpSec").hypotheses == ()
    assert set(result.outcome("readWrite_pi_simpSec").hypotheses) == {"sanitizedClass", "labelsN"}
    assert "starProp" not in result.established
    assert "simpSec" in result.established


def test_a_counterexample_is_a_smallest_one(session):
    parameters, before, (step,) = (
        case(session, "brewer_nash").outcome("wkRead_pi_starProp").counterexample
    )
    assert (len(parameters["L"]), len(before["N"]), len(before["W"])) == (2, 0, 1)
    assert (step.operation, set(step.arguments), len(step.state["N"])) == ("wkRead", {"S", "O"}, 1)


def test_conditional_spreads_along_a_chain_of_hypotheses(session):
    text = machine(
        "A,B,C",
        ["a(A) :- A >= 0", "b(B) :- B >= 0", "c(C) :- C >= 0"],
        "init(A,B,C) :- A = 0 & B = 0 & C = 0",
        ["drop(A,A_) :- A_ is A - 1", "toB(A,B,B_) :- B_ = A", "toC(B,C,C_) :- C_ = B"],
    )
    result = verify_text(session, text)
    assert [verdicts(result)[name] for name in ("toB_pi_b", "toC_pi_c")] == ["conditional"] * 2
    assert result.established == ()


def test_invariants_may_lean_on_each_other(session):
    text = machine(
        "A,B",
        ["a(A) :- A >= 0", "b(B) :- B >= 0"],
        "init(A,B) :- A = 0 & B = 1",
        ["swap(A,B,A_,B_) :- A_ = B & B_ = A"],
    )
    result = verify_text(session, text)
    assert (result.exit_code, result.established) == (Exit.OK, ("a", "b"))


def test_a_proof_is_sought_again_without_a_broken_hypothesis(session):
    text = machine(
        "A,B,C",
        ["weak(A,B) :- A >= 0 & B >= 1", "strong(A) :- A >= 0", "c(C) :- C >= 0"],
        "init(A,B,C) :- A = 0 & B = 1 & C = 0",
        ["spoil(B,B_) :- B_ = 0", "copy(A,C,C_) :- C_ = A"],
    )
    outcome = verify_text(session, text).outcome("copy_pi_c")
    assert (outcome.verdict, outcome.hypotheses) == ("proved", ("strong",))


def test_an_invariant_that_is_unknown_is_no_hypothesis(session):
    text = machine(
        "A,B",
        ["a(A) :- A >= 0", "b(B) :- B >= 0"],
        "init(A,B) :- A = 0 & B = 0",
        ["odd(A,A_) :- A_ is A ** 2", "copy(A,B,B_) :- B_ = A"],
    )
    found = verdicts(verify_text(session, text))
    assert (found["odd_pi_a"], found["copy_pi_b"], found["odd_pi_b"]) == (
        "unknown",
        "conditional",
        "proved",
    )


@pytest.mark.parametrize(
    ("theorem", "verdict"),
    [
        ("th(N) :- neg(low(N) implies N < 4).", "proved"),
        ("th(N) :- neg(N < 4).", "refuted"),
        ("th(N) :- N < 4.\nproof_th(N) :- neg(low(N) implies th(N)).", "proved"),
        ("th(N) :- N < 2.\nproof_th(N) :- neg(low(N) implies th(N)).", "refuted"),
        ("th(N) :- N < 4.\nproof_th(N) :- neg(th(N)).", "refuted"),
        ("th :- X > Y & Y > 1000.", "refuted"),
    ],
)
def test_a_theorem_has_only_the_hypotheses_that_it_states(session, theorem, verdict):
    assert verdicts(verify_text(session, f"{COUNTER}\ntheorem(th).\n{theorem}"))["th"] == verdict


def test_clauses_are_alternatives_and_a_repeated_variable_is_unchanged(session):
    text = machine(
        "S",
        ["small(S) :- subset(S,{a,b})"],
        "init(S) :- S = {}",
        ["put(S,X,S) :- X in S.\nput(S,a,S_) :- S_ = {a/S}", "look(S,X,S) :- X in S"],
    )
    assert verify_text(session, text).exit_code == Exit.OK
    broken = verify_text(session, text + "\nput(S,c,{c/S}).")
    assert verdicts(broken)["put_pi_small"] == "refuted"


@pytest.mark.parametrize(
    ("invariant", "effect"),
    [
        ("rel(R)", "R_ = {X/R}"),
        ("pfun(R)", "R = {} & R_ = {X}"),
        ("set(R)", "R_ = X"),
        ("neg(nrel(R))", "R_ = {X/R}"),
        ("foreach(P in R, pair(P))", "R_ = {X/R}"),
        ("foreach([K,V] in R, K = V)", "R_ = {none/R}"),
        ("R = {} or let([Y], applyTo(R,1,Y), Y > 0)", "R_ = {[2,2]}"),
    ],
)
def test_an_untyped_spec_keeps_its_untyped_meaning(session, invariant, effect):
    text = machine(
        "R", [f"inv(R) :- {invariant}"], "init(R) :- R = {}", [f"op(R,X,R_) :- {effect}"]
    )
    assert verdicts(verify_text(session, text))["op_pi_inv"] == "refuted"


def test_a_declared_type_is_believed_unless_it_is_contradicted(session):
    text = machine(
        "L",
        ["lit(L) :- L = on or L = off"],
        "init(L) :- L = off",
        ["put(L,X,L_) :- L_ = X"],
        preamble="dec_p_type(lit(enum([on,off]))).",
    )
    assert verdicts(verify_text(session, text))["put_pi_lit"] == "proved"
    doubted = verify_text(session, text + "\ndec_p_type(put(enum([on,off,dim]),T,T)).")
    assert verdicts(doubted)["put_pi_lit"] == "refuted"
    assert any("is ignored" in warning.message for warning in doubted.warnings)


def test_sets_inside_sets_have_sizes(session):
    text = machine(
        "Loans",
        ["f(Loans) :- pfun(Loans)", "few(Loans) :- foreach([M,S] in Loans,[N],N =< 2,size(S,N))"],
        "init(Loans) :- Loans = {[ann,{}]}",
        [
            "lend(Loans,M,B,Loans_) :- applyTo(Loans,M,S) & size(S,N) & N < 2 &\n"
            "  oplus(Loans,{[M,{B/S}]},Loans_)",
            "back(Loans,M,B,Loans_) :- applyTo(Loans,M,S) & diff(S,{B},T) &\n"
            "  oplus(Loans,{[M,T]},Loans_)",
        ],
    )
    assert verify_text(session, text).exit_code == Exit.OK
    assert (
        verdicts(verify_text(session, text.replace("N < 2", "N < 3")))["lend_pi_few"] == "refuted"
    )


def test_well_definedness(session):
    applied = "pos(F,A) :- foreach(X in A,[Y],Y > 0,applyTo(F,X,Y))"
    covered = "covered(F,A) :- let([D],dom(F,D),subset(A,D))"
    start = "init(F,A) :- F = {} & A = {}"
    assert (
        verdicts(verify_text(session, machine("F,A", [applied], start, [])))["pos_is_wd_1"]
        == "refuted"
    )
    outcome = verify_text(session, machine("F,A", [applied, covered], start, [])).outcome(
        "pos_is_wd_1"
    )
    assert (outcome.verdict, outcome.hypotheses) == ("proved", ("covered",))


def test_recursion_costs_only_the_vcs_that_depend_on_it(session):
    text = machine(
        "N",
        ["nat(N) :- N >= 0"],
        "init(N) :- N = 0",
        ["up(N,N_) :- N_ is N + 1", "jump(N,N_) :- even(N_)"],
        rest="even(0).\neven(N) :- M is N - 2 &\n  even(M).",
    )
    result = verify_text(session, text)
    (unproved,) = [o for o in result.outcomes if o.verdict != "proved"]
    assert (unproved.vc.name, unproved.verdict) == ("jump_pi_nat", "unknown")
    assert "the recursion of even does not end" in unproved.reason
    assert result.exit_code == Exit.UNKNOWN


def test_an_attack_is_a_shortest_run(session):
    (attack,) = verify_text(session, COUNTER).attacks
    assert [step.state["N"] for step in attack.run.steps] == [1, 2, 3]
    (attack,) = case(session, "broken_hypothesis").attacks
    assert [step.operation for step in attack.run.steps] == ["enrol", "forget"]
    (attack,) = case(session, "loose_initial").attacks
    assert (attack.run.start, attack.run.steps) == ({"Cash": -1}, ())


def test_no_attack_within_the_depth_is_still_refuted(session):
    result = verify_text(session, COUNTER, Options(depth=2))
    assert [(attack.run, attack.safe_steps) for attack in result.attacks] == [(None, 2)]
    assert result.exit_code == Exit.FAILED


def test_a_time_limit_proves_nothing(session):
    result = case(session, "needs_hypothesis", Options(timeout=1e-9))
    assert {outcome.verdict for outcome in result.outcomes} == {"unknown"}


@pytest.mark.parametrize("fault", ["crash", "error"])
def test_a_solver_that_fails_once_costs_one_vc(monkeypatch, fault):
    check, failures = z3.Z3.check, [fault]

    def failing(self, *arguments, **options):
        if failures and failures.pop():
            if fault == "crash":
                os.kill(self._child._process.pid, signal.SIGSEGV)
            else:
                self.send("(assert undeclared)")
        return check(self, *arguments, **options)

    monkeypatch.setattr(z3.Z3, "check", failing)
    with Session() as own:
        text = COUNTER.replace("N < 3", "N >= 0")
        result = verify_text(own, text, Options(workers=1))
    assert sum(outcome.verdict != "proved" for outcome in result.outcomes) <= 1
    assert {outcome.verdict for outcome in result.outcomes} <= {"proved", "unknown"}
    assert not failures


def test_a_prolog_worker_that_dies_costs_one_vc():
    with Session() as own:
        loaded = own.load(Source("spec.slog", COUNTER.replace("N < 3", "N >= 0")))
        os.kill(own.prolog._child._process.pid, signal.SIGKILL)
        result = own.verify(loaded, Options(workers=1))
    assert [outcome.verdict for outcome in result.outcomes].count("proved") >= len(
        result.outcomes
    ) - 1
