"""Carrier sets as sorts, and total relations as functions."""

import time
from collections import Counter

import carriers
import pytest
from generators import EXAMPLES, seeded
from support import verify_text

from harness.engines.base import Options, Question
from harness.engines.builtin.encoding import signature
from harness.engines.builtin.search import solver_search as search
from harness.engines.builtin.search.finder import grounded
from harness.engines.builtin.search.prover import Z3Prover, related_hypotheses
from harness.engines.builtin.search.queries import Conjunction
from harness.engines.builtin.search.solver_search import FIRST_EFFORT, SORTS
from harness.logic.problem import Problem
from harness.spec.machine import Source
from harness.spec.reading import read_program

NAMES = carriers.VARIABLES.split(",")


class Claims:
    """Formulas over the variables of `carriers`, each the body of a predicate."""

    def __init__(self, session, texts):
        self.session, self.texts = session, texts
        clauses = [f"c{n}({carriers.VARIABLES}) :- {text}." for n, text in enumerate(texts)]
        self.program, errors = read_program(session.prolog, Source("claims", "\n".join(clauses)))
        assert not errors
        self.heads = [clause.head for (clause,) in self.program.predicates.values()]
        self.evaluator = session.evaluator(self.program)

    def query(self, premises, hypotheses=(), conclusion=None, denied=()):
        problem = Problem(self.program, NAMES)
        for head in (*premises, *hypotheses):
            problem.add(head)
        for head in filter(None, (conclusion, *denied)):
            problem.add(head, negative=True)
        problem.close()
        return Conjunction(problem, self.evaluator, "", premises, conclusion, hypotheses, NAMES)

    def prove(self, query):
        deadline = time.monotonic() + 30
        with self.session.z3.borrow() as z3:
            prover = Z3Prover(z3, query, SORTS, deadline)
            return prover.attempt(query, FIRST_EFFORT, deadline, trim=True)


def names(variables):
    return "".join(sorted(variable.name for variable in variables))


def test_a_proof_names_a_hypothesis_that_the_planted_values_break(session):
    """The premises are true of the values, so no proof can do with true hypotheses alone."""
    seen = Counter()
    for random in seeded(EXAMPLES // 2):
        values = carriers.values(random)
        facts = [random.choice(ways[random.random() < 0.08]) for ways in carriers.FACTS]
        facts += [random.choice(misses) for _, misses in random.sample(carriers.FACTS, 2)]
        probes = [*carriers.PROBES, *(carriers.formula(random) for _ in range(5))]
        outsider = random.choice(carriers.OUTSIDERS) if random.random() < 0.15 else "true"
        claims = Claims(session, [carriers.RANGES, outsider, *facts, *probes])
        given, heads = claims.heads[:2], claims.heads[2:]
        true = [head for head in heads if claims.evaluator.holds(head, values)]
        only_true = random.random() < 0.5
        stated = [head for head in heads[: len(facts)] if head in true or not only_true]
        premises = [*given, *(head for head in heads[len(facts) :] if head in true)]
        conclusion = random.choice([head for head in heads if head not in true])
        denied = stated if random.random() < 0.5 else ()  # As invariants are, which widens types.
        query = claims.query(premises, stated, conclusion, denied)
        status, needed = claims.prove(query)
        if status == "unsat":
            assert set(needed) - {head.name for head in true}, (claims.texts, values)
        seen.update([status, *names(query.signature.carriers | query.signature.functions)])
    assert min(seen[key] for key in ("sat", "unsat", *"ABFG")) >= 0.03 * EXAMPLES, seen


def test_no_near_miss_is_taken_for_the_fact_that_it_misses(session):
    """Each near miss is tried on values that break its fact, and as few others as can be."""
    facts = [text for ways, misses in carriers.FACTS for text in (*ways, *misses)]
    claims = Claims(session, [carriers.RANGES, *carriers.PROBES, *facts])
    head = dict(zip(claims.texts, claims.heads, strict=True))
    rows = [tuple(carriers.values(random, 0.15).values()) for random in seeded(4 * EXAMPLES)]
    tables = {text: claims.evaluator.tables(head[text], NAMES, (), rows) for text in head}
    truths = [{text for text in head if tables[text][index]} for index in range(len(rows))]
    usual = [ways[-1] for ways, _ in carriers.FACTS]
    tried = []
    for ways, misses in carriers.FACTS:
        for miss in misses:
            apt = [true for true in truths if miss in true and true.isdisjoint(ways)]
            for true in sorted(apt, key=lambda true: -len(true.intersection(usual)))[:2]:
                stated = [carriers.RANGES, miss, *usual, *carriers.PROBES]
                premises = [head[text] for text in stated if text in true]
                assert claims.prove(claims.query(premises))[0] != "unsat", (miss, true)
                status, needed = claims.prove(claims.query(premises, [head[ways[0]]]))
                assert status != "unsat" or needed, (miss, true)
                tried.append(miss)
    assert len(set(tried)) >= 0.85 * sum(len(misses) for _, misses in carriers.FACTS)


TYPED = "A neq {} & B neq {} & foreach([U,V] in F, U in A & V in B)"
TOTAL = "foreach(U in A, exists(V in B, [U,V] in F))"


@pytest.mark.parametrize(
    ("text", "sorts", "functions"),
    [
        (f"{TYPED} & pfun(F) & {TOTAL}", "AB", "F"),
        (f"{TYPED} & {TOTAL}", "AB", ""),
        (f"{TYPED} & pfun(F) & foreach(U in A, exists(V in B, [U,V] in F or U in A))", "AB", ""),
        (
            f"A neq {{}} & B neq {{}} & pfun(F) & dom(F,A) & ran(F,T) & subset(T,B) & {TOTAL}",
            "AB",
            "F",
        ),
        (f"A neq {{}} & B neq {{}} & pfun(F) & dom(F,A) & {TOTAL}", "A", "F"),
        (f"{TYPED} & pfun(F) & {TOTAL} & X nin A", "B", ""),
        (f"{TYPED} & pfun(F) & {TOTAL} & b nin B", "A", "F"),
        (f"{TYPED} & {TOTAL} & foreach(U in A, exists(V, V nin B & [U,V] nin F))", "A", ""),
        (f"subset(F,cp(A,B)) & pfun(F) & {TOTAL}", "", ""),
    ],
)
def test_what_is_taken_for_a_sort_or_a_function(session, text, sorts, functions):
    claims = Claims(session, [text])
    found = claims.query(claims.heads).signature
    assert (names(found.carriers), names(found.functions)) == (sorts, functions)


def test_a_proof_needs_the_hypothesis_that_a_carrier_has_an_element(session):
    claims = Claims(session, ["foreach(U in A, U nin A)", "A neq {}", "B neq {}"])
    assert claims.prove(claims.query(claims.heads[:1], claims.heads[1:])) == ("unsat", ("c1",))


def test_the_related_hypotheses_bring_in_no_other_state_variable(session):
    text = """parameters([Nodes]). variables([P,Q]).
        axiom(some). some(Nodes) :- Nodes neq {}.
        invariant(types). types(Nodes,P,Q) :- subset(P,Nodes) & subset(Q,Nodes).
        invariant(spare). spare(Nodes,P) :- exists(U in Nodes, U nin P).
        invariant(noP). noP(P) :- P = {}.
        invariant(noQ). noQ(Q) :- Q = {}.
        initial(init). init(P,Q) :- P = {} & Q = {}.
        operation(keep). keep(Nodes,P,P_) :- P_ = P & foreach(U in Nodes, U nin P_)."""
    machine = session.load(Source("spec", text))
    (vc,) = (vc for vc in machine.vcs if vc.name == "keep_pi_spare")
    query = session.builtin(machine, Options())._query(Question(vc, vc.may_assume))
    assert related_hypotheses(query) == ["some", "types", "noP"]


def summary(result):
    attacks = [(a.invariant, a.safe_steps, a.run is not None) for a in result.attacks]
    return {outcome.vc.name: outcome.verdict for outcome in result.outcomes}, attacks


def test_sorts_change_no_verdict_and_no_length_of_an_attack(session, monkeypatch):
    seen = Counter()
    for random in seeded(EXAMPLES // 25):
        text, options = carriers.machine(random), Options(depth=3)
        with monkeypatch.context() as patch:
            patch.setattr(signature, "_MANY_QUANTIFIERS", 0)
            result = verify_text(session, text, options)
            patch.setattr(signature, "_inhabited", lambda fact: [])
            plain = verify_text(session, text, options)
        verdicts, attacks = summary(result)
        assert "unknown" not in verdicts.values(), text
        assert not [attack.reason for attack in result.attacks if attack.reason], text
        if not any(attack.reason for attack in plain.attacks):
            assert attacks == summary(plain)[1], text
        if "unknown" not in summary(plain)[0].values():
            assert verdicts == summary(plain)[0], text
            seen.update([*verdicts.values(), *(found for _, _, found in attacks)])
    assert min(seen[key] for key in ("proved", "refuted", True)) >= EXAMPLES // 75, seen


SOME = "some(A) :- A neq {} & " + " & ".join(f"foreach(U{n} in A, U{n} in A)" for n in range(10))
"""An axiom with enough quantifiers over `A` for sorts to be preferred."""


@pytest.mark.parametrize(
    "few", ["size(S,N) & N < 3", "foreach([U in S, V in S, W in S], U = V or V = W or U = W)"]
)
def test_an_attack_that_sorts_cannot_decide_gets_all_its_rounds(session, monkeypatch, few):
    """Sorts are made to find no proof, and the other tactics to need the effort of round three."""
    attempt = search.SolverSearch._attempt

    def hard(self, tactic, effort, *rest):
        if tactic.sorts:
            return ("unknown" if "size" in few else "sat"), ()
        return attempt(self, tactic, effort, *rest) if effort > FIRST_EFFORT else ("unknown", ())

    monkeypatch.setattr(search.SolverSearch, "_attempt", hard)
    text = f"""parameters([A]). variables([S]). axiom(some). {SOME}.
        invariant(few). few(S) :- {few}.
        initial(init). init(S) :- S = {{}}.
        operation(put). put(A,S,X,S_) :- X in A & S_ = {{X / S}}."""
    assert summary(verify_text(session, text))[1] == [("few", 2, True)]


def test_a_lemma_is_conditional_on_a_totality_that_is_not_established(session):
    text = f"""parameters([A]). variables([F,S]). axiom(some). {SOME}.
        invariant(types). types(A,F,S) :- subset(S,A) & subset(F,cp(A,A)) & pfun(F).
        invariant(total). total(A,F) :- dom(F,A).
        invariant(none). none(S) :- S = {{}}.
        initial(init). init(A,F,S) :- id(A,F) & S = {{}}.
        operation(drop). drop(A,F,X,F_) :- X in A & dares({{X}},F,F_).
        operation(look). look(A,F,S,X,S_) :- X in A & foreach([U,V] in F, U neq X) & S_ = {{X}}."""
    outcome = verify_text(session, text, Options(depth=0)).outcome("look_pi_none")
    assert outcome.verdict == "conditional" and "total" in outcome.hypotheses


def test_a_witness_with_a_carrier_that_is_larger_than_any_bound(session):
    phases = [f"P{number}" for number in range(26)]
    head = ",".join(["Phases", *phases])
    differ = [f"{a} neq {b}" for index, a in enumerate(phases) for b in phases[:index]]
    body = " & ".join([*(f"{phase} in Phases" for phase in phases), *differ])
    named = " or ".join(f"X = {phase}" for phase in phases)
    text = f"""parameters([{head}]). variables([Now]).
        axiom(phases). phases({head}) :- {body} & foreach(X in Phases, {named}).
        initial(init). init(P0,Now) :- Now = P0."""
    assert verify_text(session, text).outcome("axioms_sat").verdict == "proved"


def test_grounding_expands_just_the_quantifiers_over_listed_sorts():
    term = "(and p (not (exists ((?1 A)(?12 Int)) (r ?1 ?12 (exists ((?2 A)) (= ?2 ?1))))))"
    instances = "(r a ?12 (or (= a a) (= b a))) (r b ?12 (or (= a b) (= b b)))"
    expected = f"(and p (not (exists ((?12 Int)) (or {instances}))))"
    assert grounded(term, {"A": ["a", "b"]}) == expected
    assert grounded(term, {}) == term
