"""Each formula and its negation, as {log} is given them, against the evaluator on ground values."""

import itertools
import random
from pathlib import Path

import pytest
from support import SETLOG_HOME, needs_setlog

from harness.engines.setlog.constraints import Typing
from harness.engines.setlog.core import Inexpressible, all_of, equal, neg
from harness.engines.setlog.solver import Solver
from harness.engines.setlog.translation import Translation
from harness.spec.machine import Source
from harness.spec.reading import read_program
from harness.spec.terms import app, term_of, var


def sets(*lists):
    return [frozenset(elements) for elements in lists]


SETS = sets([], [1], [1, 2], [2, 3])
RELATIONS = sets([], [(1, 1)], [(1, 2), (2, 0)], [(1, 1), (1, 2)], [(2, 1)])
NUMBERS = [-3, 0, 1, 2]
MISFITS = ["a", frozenset([1, (1, 2)])]
POOLS = {"A": SETS, "B": SETS, "R": RELATIONS, "S": RELATIONS, "M": NUMBERS, "N": NUMBERS}

# The variables of POOLS are the arguments. Any other is local.
BODIES = """
subset(A,B) & disj(A,{M}) or ssubset(B,A)
nsubset(A,B) implies M nin A
un(A,B,{1,2}) or sdiff(A,B,{2}) or ninters(A,B,{1})
dom(R,A) or ran(R,A) nimplies pfun(R)
inv(R,S) or id(A,R) or comp(R,R,S)
dres(A,R,S) or rares(R,A,S)
dares(A,R,S) or rres(R,A,S)
oplus(R,S,R) or rimg(R,A,A)
ndom(R,A) & ncomp(R,S,R)
dompf(R,A) or napply(R,M,N)
applyTo(R,M,N)
apply(R,M,Y) & Y > N
size(A,M) or nsize(B,2)
smin(A,X) & smax(A,Y) & X < Y
dom(R,D) & subset(D,A)
let([Z],applyTo(R,1,Z),Z > 0)
applyTo(R,X,Y) & Y > M
[M,Y] in R & [Y,Z] in S & Z neq M
X in A & (X in B or Y is X + 1 & Y in B)
A = {X / Rest} & X nin Rest & Rest = B
A = {X}
P in R & P = [X,Y] & X < Y
foreach([X,Y] in R, X in A)
foreach([X,X] in R, X in A)
foreach(X in A, [Y], Y > 0, applyTo(R,X,Y))
foreach(X in A, exists([Y,Z] in R, Y = X))
nforeach([X in A, Y in B], X = Y) & foreach(X in B, X > 1)
exists(X in A, neg(exists(Y in B, Y > X)))
A = ris([X,Y] in R, [], true, X)
ris(X in A, [Y], [X,Y] in R, [X,Y]) = S
dom(ris([X,Y] in R, Y > 0), A)
size(ris(X in A, X > M), 1)
M in ris(X in A, [Y], true, Y, Y is X + 1)
D = ris(X in A, X > M) & size(D,1) & subset(D,B)
M nin ris(X in A, X in B)
0 is M mod 2
X is M div N & X >= 0
M is 2 * Q + 1
X is max(M,N) - abs(M) & X =\\= 0
member(X,A) & shape([X,M],B)
A = {M / B}
subset(A,int(M,N)) or subset(R,cp(A,B))
""".strip().splitlines()
HELPERS = """
member(X,A) :- X in A.
n_member(X,A) :- false.
shape([X,X],_).
shape([X,_],B) :- X in B.
"""


def translated(session, body):
    """The program, its arguments, and the translation of `p` and of its negation."""
    names = [name for name in POOLS if name in set(body.replace("Rest", ""))]
    head = app("p", *map(var, names))
    program, errors = read_program(session.prolog, Source("spec", f"{head} :- {body}.\n{HELPERS}"))
    assert not errors
    translation = Translation(program, Typing())
    return program, head, translation, [translation.attempt(f) for f in (head, neg(head))]


def rows(head, count):
    names = head.variables()
    every = list(itertools.product(*(POOLS[name] + MISFITS for name in names)))
    chosen = random.Random(0).sample(every, min(count, len(every)))
    return [dict(zip(names, row, strict=True)) for row in chosen]


@pytest.mark.parametrize("body", [*BODIES, "{Y} = ris(X in A, X > M)"])
def test_the_text_has_no_negation_left_for_setlog_to_compute(session, body):
    _, _, translation, formulas = translated(session, body)
    assert not [formula for formula in formulas if isinstance(formula, Inexpressible)]
    program, errors = read_program(session.prolog, Source("", "\n".join(translation.definitions())))
    clauses = [clause for found in program.predicates.values() for clause in found]
    names = {part.name for clause in clauses for part in clause.body.walk()}
    assert not errors
    assert ("n_my_p" in [clause.head.name for clause in clauses]) and "n_member" not in names
    assert not names & {"neg", "implies", "nimplies", "exists", "nforeach", "let", "ris", "mod"}


@pytest.mark.parametrize(
    "body", [b for b in BODIES if not {"Q", "ris", "mod", "div"} & {*b.replace("(", " ").split()}]
)
def test_the_evaluator_finds_the_negation_exact(session, body):
    program, head, translation, _ = translated(session, body)
    result, _ = read_program(session.prolog, Source("", "\n".join(translation.definitions())))
    original, evaluator = session.evaluator(program), session.evaluator(result)
    for row in rows(head, 60):
        holds = original.holds(head, row)
        assert evaluator.holds(head._replace(name="my_p"), row) == holds, row
        assert evaluator.holds(head._replace(name="n_my_p"), row) != holds, row


@pytest.mark.parametrize("body", ["subset(A,X) & size(X,M)", "X > M & X < N", "A = {f(X)}"])
def test_a_local_variable_that_nothing_limits_is_refused(session, body):
    _, _, _, (positive, negative) = translated(session, body)
    assert not isinstance(positive, Inexpressible)
    assert "spec:1:1: p: its negation would range over all values of X" in str(negative)


@pytest.fixture(scope="module")
def solver(session):
    """{log}, with every body loaded under a prefix of its own."""
    with Solver(Path(SETLOG_HOME)) as loaded:
        clauses = []
        for index, body in enumerate(BODIES):
            translation = translated(session, body)[2]
            clauses += [c.replace("my_", f"my{index}_") for c in translation.definitions()]
        loaded.write("\n".join(clauses) + "\n")
        yield loaded


@needs_setlog
@pytest.mark.parametrize("body", BODIES)
def test_setlog_agrees_with_the_evaluator(session, solver, body):
    program, head, translation, formulas = translated(session, body)
    agreed = []
    for row in rows(head, 25):
        holds = session.evaluator(program).holds(head, row)
        given = [equal(var(name), term_of(value)) for name, value in row.items()]
        for formula, expected in zip(formulas, (holds, not holds), strict=True):
            text = translation.text(all_of(*given, formula))
            with solver.borrow() as worker:
                reply = worker.ask(text.replace("my_", f"my{BODIES.index(body)}_"), 20)
            # {log} may throw on a value of the wrong kind, and is then not believed.
            excused = reply.status == "unreliable" and any(v in MISFITS for v in row.values())
            # Nor is its "yes", until confirmed: `size` with a foreach can give a false one.
            excused |= reply.status == "sat" and "size(" in body and "ris(" in body
            assert excused or reply.status == ("sat" if expected else "unsat"), (text, reply)
            if not any(value in MISFITS for value in row.values()):
                agreed.append(reply.status == ("sat" if expected else "unsat"))
    assert sum(agreed) >= 0.75 * len(agreed) > 0
