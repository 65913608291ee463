"""Finds contradictions among linear constraints, by Fourier-Motzkin elimination.

Coq's `lia` proves each one that is found. Products are multiplied out, and a product of unknowns
counts as another unknown.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import gcd
from typing import NamedTuple

from harness.certificate.tableau.proofs import Proof, ProofBuilder, named
from harness.certificate.tableau.terms import INFIX, AtomicFormula, CoqTerm, number

_ONE = ""
_TIMES = "·"
_MOST_ROWS = 2000
Linear = dict[str, int]
"""The coefficient of each unknown, by its text. The constant is that of `_ONE`."""


class Constraint(NamedTuple):
    """A comparison of integers, or with `positive` false the negation of `<=` or `<`."""

    atom: AtomicFormula
    positive: bool
    proof: Proof


class _Row(NamedTuple):
    """The inequality that a linear sum is at least zero, with the constraints that gave it."""

    sum: Linear
    sources: frozenset[int]


def solve(constraints: Sequence[Constraint]) -> dict[str, int] | list[Constraint]:
    """Return the constraints that contradict each other, or else a guess at a solution."""
    rows = [
        _tightened(_Row(total, frozenset([index])))
        for index, constraint in enumerate(constraints)
        for total in _inequalities(constraint)
    ]
    eliminated: list[tuple[str, list[_Row]]] = []
    while len(rows) <= _MOST_ROWS:
        for row in rows:
            if len(row.sum) == 1 and row.sum[_ONE] < 0:
                return [constraints[index] for index in sorted(row.sources)]
        rows = [row for row in _strongest(rows) if len(row.sum) > 1]
        if not rows:
            break
        name = _cheapest(rows)
        lower, upper = _bounds(rows, name, 1), _bounds(rows, name, -1)
        eliminated.append((name, lower + upper))
        rows = [row for row in rows if name not in row.sum] + [
            _tightened(
                _Row(_sum((-b.sum[name], a.sum), (a.sum[name], b.sum)), a.sources | b.sources)
            )
            for a in lower
            for b in upper
        ]
    return _solution(eliminated)


def refute(constraints: Sequence[Constraint], builder: ProofBuilder) -> Proof:
    """Return a proof of False from constraints that contradict each other."""
    unknowns: dict[str, CoqTerm] = {}

    def general(term: CoqTerm) -> str:
        if term.kind == "number":
            return term.text
        if term.head in INFIX:
            return term.spelt(list(map(general, term.args)))
        unknowns.setdefault(term.text, term)
        return f"n'{list(unknowns).index(term.text)}"

    premises = "".join(
        f"{'' if positive else '~ '}{general(atom.left)} {atom.relation} {general(atom.right)} -> "
        for atom, positive, _ in constraints
    )
    parameters = " ".join(f"(n'{index} : int)" for index in range(len(unknowns)))
    lemma = builder.lemma(f"{parameters} : {premises}False", "lia")
    return builder.applied(
        lemma, *unknowns.values(), *(constraint.proof for constraint in constraints)
    )


def evaluate(term: CoqTerm, solution: dict[str, int]) -> int:
    return sum(k * (solution.get(name, 0) if name else 1) for name, k in _linear(term).items())


def is_constant(term: CoqTerm) -> bool:
    return len(_linear(term)) == 1


def fixed_value(term: CoqTerm, constraints: Sequence[Constraint]) -> int | None:
    """Return the value of a term, if the constraints are seen to allow it just one."""
    if not constraints or isinstance(solution := solve(constraints), list):
        return None
    value = number(found := evaluate(term, solution))
    others = (AtomicFormula("<", term, value), AtomicFormula("<", value, term))
    trials = ([*constraints, Constraint(atom, True, named(""))] for atom in others)
    return found if all(isinstance(solve(trial), list) for trial in trials) else None


def _linear(term: CoqTerm) -> Linear:
    if term.kind == "number":
        return {_ONE: int(term.text.strip("()"))}
    if term.head not in INFIX:
        return {_ONE: 0, term.text: 1}
    left, right = map(_linear, term.args)
    if term.head == "*":
        return _sum(
            *((j * k, {_product(a, b): 1}) for a, j in left.items() for b, k in right.items())
        )
    return _sum((1, left), (1 if term.head == "+" else -1, right))


def _product(*names: str) -> str:
    return _TIMES.join(sorted(f for name in names if name for f in name.split(_TIMES)))


def _sum(*parts: tuple[int, Linear]) -> Linear:
    total = {_ONE: 0}
    for factor, part in parts:
        for name, coefficient in part.items():
            total[name] = total.get(name, 0) + factor * coefficient
    return {name: coefficient for name, coefficient in total.items() if coefficient or not name}


def _inequalities(constraint: Constraint) -> Iterator[Linear]:
    relation, left, right = constraint.atom
    low, high = (_linear(left), _linear(right))[:: 1 if constraint.positive else -1]
    is_strict = (relation == "<") == constraint.positive
    yield _sum((1, high), (-1, low), (-is_strict, {_ONE: 1}))
    if relation == "=":
        yield _sum((1, low), (-1, high))


def _tightened(row: _Row) -> _Row:
    """Divide by the coefficients' common factor. Integers allow the constant to be rounded down."""
    factor = gcd(*(coefficient for name, coefficient in row.sum.items() if name)) or 1
    return row._replace(sum={name: coefficient // factor for name, coefficient in row.sum.items()})


def _strongest(rows: Sequence[_Row]) -> list[_Row]:
    """Keep one row of those that differ only in their constant."""
    weakest_first = sorted(rows, key=lambda row: (-row.sum[_ONE], -len(row.sources)))
    return list({frozenset({**row.sum, _ONE: 0}.items()): row for row in weakest_first}.values())


def _bounds(rows: Sequence[_Row], name: str, sign: int) -> list[_Row]:
    return [row for row in rows if row.sum.get(name, 0) * sign > 0]


def _cheapest(rows: Sequence[_Row]) -> str:
    """Choose the next unknown to eliminate: one that gives the fewest new rows.

    An unknown whose lower bounds, or upper bounds, all have the factor 1 goes first. Eliminating it
    is exact for integers.
    """
    factors: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for row in rows:
        for name, coefficient in row.sum.items():
            if name:
                factors[name][coefficient < 0].append(abs(coefficient))

    def cost(name: str) -> tuple[bool, int, str]:
        lower, upper = factors[name]
        return sum(lower) > len(lower) and sum(upper) > len(upper), len(lower) * len(upper), name

    return min(factors, key=cost)


def _solution(eliminated: Sequence[tuple[str, Sequence[_Row]]]) -> dict[str, int]:
    """Give each unknown the value nearest to zero that its bounds allow, the last one first."""
    values = {_ONE: 1}
    for name, rows in reversed(eliminated):
        value = 0
        for row in rows:
            rest = sum(k * values.get(other, 0) for other, k in row.sum.items() if other != name)
            factor = row.sum[name]
            value = max(value, -(rest // factor)) if factor > 0 else min(value, rest // -factor)
        values[name] = value
    return values
