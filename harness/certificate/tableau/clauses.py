"""Flattens a formula into clauses, each with a plan for finding the instances that a model breaks.

A *clause* is a list of premises that are never all true. The formula is applied to proofs of them
to give a proof of False.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

from harness.certificate.tableau.terms import AtomicFormula, CoqTerm, Formula, Nand, negation


class Premise(NamedTuple):
    """A premise of a clause. Its proof takes, and ignores, some arguments before and after."""

    formula: Formula
    before: int = 0
    after: int = 0


class PlanStep(NamedTuple):
    """One step of a plan. It tests a premise, or gives values to variables.

    `member` matches an atom with each member of its set, and `equal` matches the left side of an
    equation with the right. `result` looks up the result of an operation. `any` tries each term,
    and `unused` takes one.
    """

    kind: Literal["test", "member", "equal", "result", "any", "unused"]
    subject: Formula | CoqTerm
    new: frozenset[str] = frozenset()
    """The variables that get a value."""


Argument: TypeAlias = str | CoqTerm | Premise


class FlatClause(NamedTuple):
    arguments: tuple[Argument, ...]
    """What the formula is applied to: Coq text, with terms and proofs to be filled in."""
    premises: tuple[Premise, ...]
    variables: tuple[str, ...]
    plan: tuple[PlanStep, ...]


_CLAUSES: WeakKeyDictionary[Nand, tuple[FlatClause, ...]] = WeakKeyDictionary()
_MOST_CLAUSES = 64


def clauses(formula: Nand) -> tuple[FlatClause, ...]:
    """Return clauses that together say what the formula says.

    A premise that is a disjunction is split into a clause for each case, if it has a variable for
    which the plan would otherwise have to try every term.
    """
    if formula not in _CLAUSES:
        found: list[FlatClause] = []
        pending = [tuple(_arguments(formula))]
        while pending:
            clause = _clause(arguments := pending.pop())
            loose = {v for move in clause.plan if move.kind == "any" for v in move.new}
            cases = (p for p in clause.premises if _is_disjunction(p.formula))
            chosen = next((p for p in cases if not loose.isdisjoint(p.formula.free)), None)
            if chosen is None or len(found) + len(pending) > _MOST_CLAUSES:
                found.append(clause)
                continue
            at = next(index for index, argument in enumerate(arguments) if argument is chosen)
            pending += [(*arguments[:at], *case, *arguments[at + 1 :]) for case in _cases(chosen)]
        _CLAUSES[formula] = tuple(found)
    return _CLAUSES[formula]


def _is_disjunction(formula: Formula) -> bool:
    return isinstance(formula, Nand) and not formula.variables and len(formula.premises) > 1


def _arguments(formula: Nand) -> Iterator[Argument]:
    yield from formula.variables
    for premise in formula.premises:
        if isinstance(premise, Nand) and not premise.variables and len(premise.premises) == 1:
            yield from next(_cases(Premise(premise)))
        else:
            yield Premise(premise)


def _cases(premise: Premise) -> Iterator[Sequence[Argument]]:
    """Yield each way to prove a premise without variables: by refuting one of its own premises."""
    assert isinstance(premise.formula, Nand)
    parts = premise.formula.premises
    for before, part in enumerate(parts):
        after = len(parts) - before - 1
        if isinstance(part, AtomicFormula):
            yield [Premise(negation(part), before, after)]
        else:
            yield [f"(fun {'_ ' * before}k' {'_ ' * after}=> k'", *_arguments(part), ")"]


def _clause(arguments: tuple[Argument, ...]) -> FlatClause:
    premises = tuple(argument for argument in arguments if isinstance(argument, Premise))
    terms = (argument for argument in arguments if isinstance(argument, CoqTerm))
    variables = {leaf.head: leaf for term in terms for leaf in term.leaves}
    plan = _plan([premise.formula for premise in premises], dict(variables))
    return FlatClause(arguments, premises, tuple(variables), tuple(plan))


def _plan(premises: list[Formula], unbound: dict[str, CoqTerm]) -> Iterator[PlanStep]:
    """Bind each variable in the cheapest way, and test each atom as soon as it is closed."""
    while True:
        closed = [
            p for p in premises if isinstance(p, AtomicFormula) and p.free.isdisjoint(unbound)
        ]
        yield from (PlanStep("test", atom) for atom in closed)
        premises = [premise for premise in premises if premise not in closed]
        if not unbound:
            break
        move = next(_moves(premises, unbound))
        yield move
        if move.kind == "member":
            premises = [premise for premise in premises if premise is not move.subject]
        for name in move.new:
            del unbound[name]
    yield from (PlanStep("test", p) for p in sorted(premises, key=_is_quantified))


def _is_quantified(formula: Formula) -> bool:
    return isinstance(formula, Nand) and (
        bool(formula.variables) or any(map(_is_quantified, formula.premises))
    )


def _moves(premises: Sequence[Formula], unbound: dict[str, CoqTerm]) -> Iterator[PlanStep]:
    """Yield the steps that bind a variable, the best first."""

    def new(term: CoqTerm) -> frozenset[str]:
        return term.variables.intersection(unbound)

    def can_match(term: CoqTerm) -> bool:
        return all(map(can_match, term.args)) if term.kind != "function" else not new(term)

    atoms = [premise for premise in premises if isinstance(premise, AtomicFormula)]
    for atom in (atom for atom in atoms if atom.relation == "="):
        for sides in zip(atom.left.leaves, atom.right.leaves, strict=True):
            for left, right in (sides, sides[::-1]):
                if new(left) and can_match(left) and not new(right):
                    yield PlanStep("equal", AtomicFormula("=", left, right), new(left))
    members = [a for a in atoms if a.relation == "∈" and not new(a.right) and can_match(a.left)]
    for atom in sorted(members, key=lambda atom: new(atom.left) == atom.left.variables != set()):
        yield PlanStep("member", atom, new(atom.left))
    for premise in premises:
        operation = premise.operation if isinstance(premise, Nand) else None
        if operation and operation.output.head in unbound and not any(map(new, operation.inputs)):
            yield PlanStep("result", premise, new(operation.output))
    used = frozenset().union(*(premise.free for premise in premises))
    for name, variable in sorted(unbound.items(), key=lambda entry: entry[1].sort.name == "set"):
        yield PlanStep("any" if name in used else "unused", variable, variable.variables)
