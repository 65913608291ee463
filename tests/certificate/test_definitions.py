"""Coq's definitions against the evaluator, on concrete values.

The search must prove a formula or its negation, as the evaluator says, and Coq must accept that.
"""

from itertools import product
from random import Random

from certifying import Batch
from generators import DOMAINS, EXAMPLES, Generator, seeded

from harness.base.values import Struct, Text
from harness.spec import syntax
from harness.spec.terms import app, var

VALUES = {
    "X": DOMAINS["atom"], "Y": DOMAINS["atom"], "M": range(-3, 4), "N": range(-3, 4),
    "K": range(-3, 4), "P": DOMAINS["ints"], "G": DOMAINS["family"],
    **dict.fromkeys("ABC", DOMAINS["set"]), **dict.fromkeys("RST", DOMAINS["rel"]),
    "U": ["none", Struct("some", ("a",)), Struct("some", ("b",)), "other"],
    "W": ["a", Text("a"), "'a'", Struct(":", ("t", "a")), "t:a", (), "[]"],
}  # fmt: skip
CONSTRAINTS = """
    un(A,B,C) inters(A,B,C) diff(A,B,C) sdiff(A,B,C) subset(A,B) ssubset(A,B) disj(A,B) size(A,N)
    smin(P,N) smax(P,N) pfun(R) dom(R,A) ran(R,A) inv(R,S) id(A,R) comp(R,S,T) dres(A,R,S)
    dares(A,R,S) rres(R,A,S) rares(R,A,S) rimg(R,A,B) oplus(R,S,T) apply(R,X,Y) applyTo(R,X,Y)
    dompf(R,A) comppf(R,S,T) drespf(A,R,S) in(X,A)
""".split()
FORMULAS = """
    A = B
    A neq {X / B}
    M < N
    M =< N
    M > N
    M >= N
    M =:= N + 1
    M =\\= N - 1
    K is M * N
    K is M div N
    K is M mod N
    K is M // N
    K is M div -2
    K is M mod -2
    K is M // 2
    K is min(M,N)
    K is max(M,N)
    K is abs(M)
    K is -M
    K is M - (N - 1)
    M div N =\\= 1
    neg(M mod N >= 0)
    P = int(M,N)
    K nin int(M,N)
    P is {M,N}
    R = cp(A,B)
    [X,Y] nin cp(A,B)
    X in A nimplies X in B
    (X in A implies X in B) implies X in C
    X in A or X in B & X in C
    delay(X in A, false)
    B = ris(X in A, X neq Y)
    A = ris([X,Y] in R, X neq Y, X)
    A = ris(X in B, [Y], X neq Y, Y, applyTo(R,X,Y))
    S = ris([X,Y] in R, [Y,X] in R)
    X in ris(Y in A, [Z], [Y,Z] in R)
    foreach(X in ris(X in A, [], X neq a, [X,X]), X in R)
    X nin ris([Y,X] in R, Y in A, X)
    P = ris(M in {0,1}, [K], true, K, K is M + N)
    ris(X in A, X neq a) = ris(Set_1 in B, [], Set_1 neq b, Set_1) & Set_1 = a
    foreach(X in A, [X,Z] in R)
    foreach(X in A, [Z], Z neq X, applyTo(R,X,Z))
    nforeach(X in A, [Z], Z neq X, applyTo(R,X,Z))
    foreach([X in A, Y in B], [X,Y] in R)
    foreach([[X,A] in G, Y in A], X neq Y)
    foreach([A in {A,B}, A in A], A = X)
    foreach(X in A, exists(X in B, X neq a)) & X in C
    forall(X in A, X in B)
    exists(X in A, [Z], Z in B, applyTo(R,X,Z))
    nexists([X,Y] in R, X = Y)
    neg(exists(Z, [X,Z] in R))
    neg([X,Z] in R) & Z in A
    let([Z], applyTo(R,X,Z), Z in A)
    neg(let([Z], applyTo(R,X,Z), Z in A))
    let([A], dom(R,A), X in A) & X in A
    [X] = [Y]
    [X,Y,a] in {[a,b,a],[b,b,a],[c,c,b]}
    exists([Z] in {[a],[b]}, Z = X)
    exists([X,Y,Z] in {[a,b,c],[b,a,a]}, X in A & Z nin A)
    U = some(X)
    U neq none
    U = some(_) or U = none
    W = a
    W = "a"
    W = t:a
    W = 't:a'
    W = []
    W in {'[]','\\'a\\''}
    same(X,Y)
    neg(same(X,Y))
    cases(U,A)
    neg(cases(U,A))
    swapped(A,B)
    member(X,A) & member(N,P)
    neg(image(R,X))
    within(M + 1)
    neg(within(M * 2 - N))
    passes(-M, N div 2)
    Z = M + 1 & Z2 = Z * 2 & within(Z2) & Z > N
"""
HELPERS = """
    same(X,X).
    cases(none,{}).
    cases(some(A),X) :- A in X & X neq {A}.
    swapped(B,A) :- ssubset(B,A).
    member(X,A) :- X in A.
    image(R,X) :- [X,Y] in R & Y neq X.
    within(K) :- 0 =< K & K =< 2.
    passes(M,N) :- within(M - N).
    passes(M,_) :- K is M & K = 3.
"""


def lines(text):
    return [line.strip() for line in text.strip().splitlines()]


def predicates(formulas):
    """A predicate for each formula and its variables: the text of all, and the call of each."""
    calls = [app(f"f{i}", *map(var, names)) for i, (_, names) in enumerate(formulas)]
    clauses = (f"{call} :- {text}." for call, (text, _) in zip(calls, formulas, strict=True))
    return "\n".join(clauses), calls


def samples(batch, call, count):
    """Up to `count` values for which the evaluator finds a call true, and as many for false."""
    names = call.variables()
    rows = list(product(*(VALUES[name] for name in names)))
    Random(0).shuffle(rows)
    truths = list(map(bool, batch.evaluator.tables(call, names, (), rows[:600])))
    for truth in (True, False):
        chosen = [row for row, found in zip(rows, truths, strict=False) if found is truth]
        assert chosen, f"{call} is never {truth}"
        yield from ((dict(zip(names, row, strict=True)), truth) for row in chosen[:count])


def undecided(session, library, texts, count):
    """The samples of these formulas that get no proof. Coq checks those of all the others."""
    formulas = [(text, [name for name in VALUES if name in words(text)]) for text in texts]
    program, calls = predicates(formulas)
    batch = Batch(session, library, HELPERS + program)
    missed = [
        (text, values, truth)
        for text, call in zip(texts, calls, strict=True)
        for values, truth in samples(batch, call, count)
        if not batch.proves(call if truth else app("neg", call), values)
    ]
    batch.check()
    return missed


def words(text):
    return "".join(c if c.isalnum() or c == "_" else " " for c in text).split()


def test_each_constraint_means_what_the_evaluator_says(session, library):
    names = {text.partition("(")[0] for text in CONSTRAINTS}
    assert {name for name, _ in syntax.POSITIVE} - names == {"=", "set", "rel", "pair", "integer"}
    negative = set(syntax.NEGATED.values())
    negated = [f"n{text}" for text in CONSTRAINTS if text.partition("(")[0] in negative]
    assert undecided(session, library, CONSTRAINTS + negated, 2) == []


def test_each_construct_means_what_the_evaluator_says(session, library):
    assert undecided(session, library, lines(FORMULAS), 2) == []


def test_random_formulas_mean_what_the_evaluator_says(session, library):
    cases = []
    for random in seeded(EXAMPLES):
        generator = Generator(random.choice)
        scope = generator.scope()
        values = {name: random.choice(DOMAINS[kind]) for name, kind in scope.items()}
        cases.append((generator.formula(scope), values))
    program, calls = predicates([(formula.text, values) for formula, values in cases])
    batch = Batch(session, library, program)
    decided = {True: 0, False: 0}
    for call, (formula, values) in zip(calls, cases, strict=True):
        truth = batch.evaluator.holds(call, values)
        assert truth == formula.value(values)
        decided[truth] += (proved := batch.proves(call if truth else app("neg", call), values))
        if not proved:
            print("undecided:", formula.text, values, truth)
            assert not batch.proves(app("neg", call) if truth else call, values)
    batch.check()
    assert sum(decided.values()) >= 0.95 * len(cases)
    assert min(decided.values()) >= 0.25 * len(cases)
