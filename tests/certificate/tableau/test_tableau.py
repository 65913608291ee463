"""The prover's arithmetic, equality and parser, apart from any spec."""

import operator
from itertools import product

import pytest
from generators import EXAMPLES, seeded

from harness.certificate.tableau.arithmetic import Constraint, evaluate, fixed_value, solve
from harness.certificate.tableau.equality import Equalities, ProvedAtom
from harness.certificate.tableau.parser import Unreadable, parse
from harness.certificate.tableau.proofs import ProofBuilder, named
from harness.certificate.tableau.prover import FoundProof, TableauProver
from harness.certificate.tableau.terms import (
    ATOM,
    INT,
    AtomicFormula,
    CoqTerm,
    number,
    pair,
    unknown,
)

X, Y, Z = (unknown("constant", name, INT) for name in "XYZ")
RELATIONS = {"<": operator.lt, "<=": operator.le, "=": operator.eq}


def built(head, left, right):
    sides = [number(side) if isinstance(side, int) else side for side in (left, right)]
    if head in RELATIONS:
        return Constraint(AtomicFormula(head, *sides), True, named("h"))
    return CoqTerm("function", head, sides, INT)


def value(term, values):
    if term.args:
        function = {"+": operator.add, "-": operator.sub, "*": operator.mul}[term.head]
        return function(*(value(arg, values) for arg in term.args))
    return values[term.text] if term.kind == "constant" else int(term.text.strip("()"))


def are_met(constraints, values):
    return all(
        RELATIONS[relation](value(left, values), value(right, values)) == positive
        for (relation, left, right), positive, _ in constraints
    )


def random_constraint(random):
    def side():
        scaled = built("*", random.randint(-3, 3), random.choice([X, Y]))
        return built(random.choice("+-"), scaled, random.choice([X, Y, random.randint(-4, 4)]))

    found = built(relation := random.choice(list(RELATIONS)), side(), side())
    return found._replace(positive=relation == "=" or random.random() < 0.5)


def test_arithmetic_agrees_with_brute_force():
    points = [{"X": x, "Y": y} for x, y in product(range(-8, 9), repeat=2)]
    refuted = solved = 0
    for random in seeded(EXAMPLES):
        constraints = [random_constraint(random) for _ in range(3)]
        if isinstance(found := solve(constraints), list):
            assert not any(are_met(found, point) for point in points)
            refuted += 1
        else:
            solved += are_met(constraints, {"X": evaluate(X, found), "Y": evaluate(Y, found)})
    assert min(refuted, solved) >= 0.2 * EXAMPLES
    assert refuted + solved >= 0.9 * EXAMPLES


def test_a_contradiction_has_only_the_constraints_that_it_needs():
    needed = [built("<", X, Y), built("<", Y, built("+", X, 1))]
    assert solve([built("<", Z, X), *needed, built("<=", 0, Z)]) == needed


def test_products_are_multiplied_out():
    left, right = built("*", built("+", X, 1), Y), built("+", built("*", Y, X), Y)
    assert isinstance(solve([built("<", left, right)]), list)
    assert isinstance(solve([built("<", built("*", X, X), built("*", X, Y))]), dict)


def test_a_value_is_fixed_only_if_there_is_no_other():
    constraints = [built("<", 4, built("*", 2, X)), built("<=", X, 3), built("<=", X, Y)]
    assert (fixed_value(X, constraints), fixed_value(Y, constraints)) == (3, None)


A, B, C, D = (unknown("constant", name, ATOM) for name in "ABCD")


def made(constructor, *args):
    return CoqTerm("constructor", constructor, args, ATOM)


def equalities_of(*sides):
    equalities = Equalities(ProofBuilder())
    for index, (left, right) in enumerate(sides):
        equalities.merge(ProvedAtom(AtomicFormula("=", left, right), named(f"h{index}")))
    return equalities


def test_an_equality_is_proved_from_the_equations_between_its_sides():
    equalities = equalities_of((A, B), (C, D), (C, B))
    assert equalities.key(pair(A, made("f", B))) == equalities.key(pair(D, made("f", C)))
    assert {name for name in equalities.prove(A, C).uses if name[0] == "h"} == {"h0", "h2"}


def test_constructors_are_distinct_and_injective():
    equalities = equalities_of((A, made("f", C)), (made("f", D), B))
    assert equalities.clash(A, made("g", C))
    assert not equalities.clash(A, B)
    (following,) = equalities.merge(ProvedAtom(AtomicFormula("=", A, B), named("h")))
    assert {following.atom.left, following.atom.right} == {C, D}


def test_a_copy_learns_nothing_from_its_original():
    original = equalities_of((A, B))
    copy = original.copy()
    original.merge(ProvedAtom(AtomicFormula("=", B, C), named("h")))
    assert original.key(A) == original.key(C)
    assert copy.key(A) == copy.key(B) != copy.key(C)


@pytest.mark.parametrize(
    ("text", "grouped"),
    [
        ("a - b - c * d", "(a - b) - (c * d)"),
        ("~ a = b & c or d implies e implies f", "(((~ (a = b)) & c) or d) implies (e implies f)"),
        ("a & forall x : t, b or c", "a & (forall x : t, (b or c))"),
    ],
)
def test_operators_group_as_in_coq(text, grouped):
    assert parse(text) == parse(grouped)


@pytest.mark.parametrize("text", ["", "(a", "a b)", "[a]", "forall x, a", "a &"])
def test_other_text_is_unreadable(text):
    with pytest.raises(Unreadable):
        parse(text)


def test_the_prover_gives_a_proof_a_countermodel_or_neither(library):
    prover = TableauProver()
    for file in library.files(["integers"]):
        prover.load(file.code)

    def prove(goal, effort=10_000):
        hypotheses = {"low": "holds (0 < X)", "idle": "holds (Y < 9)"}
        return prover.prove({"X": "int", "Y": "int"}, hypotheses, goal, effort, 60)

    found = prove("X <> 0")
    assert isinstance(found, FoundProof)
    assert {"low", "idle"} & found.uses == {"low"}
    assert prove("1 < X").countermodel["X"] == 1
    assert prove("1 < X", effort=0).countermodel is None
