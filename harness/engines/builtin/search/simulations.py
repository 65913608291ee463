"""Decide a simulation by running it in the evaluator.

A *simulation* is a formula that computes a chain of values from constants, as a sequence of
operations from the initial state does. The encoding of such a chain for Z3 grows with each link.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import count

from harness.base.values import Struct, Value
from harness.engines.base import Answer, Options
from harness.evaluator.evaluator import Evaluator, Exhausted, Undecided
from harness.logic.formulas import (
    And,
    Call,
    Constant,
    Exists,
    Formula,
    Not,
    Or,
    Relation,
    Var,
    walk,
)
from harness.logic.lowering import Unsupported
from harness.logic.problem import Problem
from harness.logic.types import ATOM, INT, LIST, SET, Type
from harness.spec.terms import Term, app, join

_log = logging.getLogger(__name__)

_FEWEST_LINKS = 6
"""A shorter chain is left to Z3."""
_INFERENCES_A_SECOND = 3_000_000  # Of the time limit. It leaves most of that to Z3.
_INTEGERS = (0, 1, -1, 2, 3, 4, 5, 10, 100, 1000)
_SAMPLE_DEPTH = 4


def run_simulation(
    problem: Problem,
    evaluator: Evaluator,
    options: Options,
    owner: str,
    premises: Sequence[Term],
    conclusion: Term | None = None,
    hypotheses: Sequence[Term] = (),
    state: Sequence[str] = (),
) -> Answer | None:
    """Answer the query that `Conjunction` makes of these arguments, or return None to leave it.

    The answer is `unsat` only if the evaluator tried every case, and guessed no value.
    """
    if not is_simulation([problem.formula(premise, owner) for premise in premises]):
        return None
    answer = partial(Answer, engine=evaluator.label)
    effort = int(min(options.timeout, 3600) * _INFERENCES_A_SECOND)
    terms = [*premises, *([app("neg", conclusion)] if conclusion else [])]
    known = problem.shared | problem.variables(owner)
    written = [name for term in (*terms, *hypotheses) for name in term.variables()]
    samples = {
        name: list(_samples(known[name].type, problem, _SAMPLE_DEPTH))
        for name in (*state, *written)
        if name in known
    }
    try:
        witness = evaluator.run(join("&", [*terms, *hypotheses]), samples, effort)
    except Undecided as error:
        _log.debug("the evaluator found no solution of a simulation: %s", error)
        if isinstance(error, Exhausted):
            return None
    else:
        if witness is not None:
            return answer("sat", witness=witness)
        if not hypotheses:
            return answer("unsat")

    def has_no_solution(assumed: Sequence[Term]) -> bool:
        # No value is asked for, so a variable that nothing uses needs no sample.
        with suppress(Undecided):
            return evaluator.run(join("&", [*terms, *assumed]), {}, effort) is None
        return False

    if has_no_solution([]):
        return answer("unsat")
    needed = [head for head in hypotheses if _is_supported(problem, head)]
    if not needed or not has_no_solution(needed):
        return None
    for head in list(needed) if options.explain else ():
        if has_no_solution(others := [other for other in needed if other is not head]):
            needed = others
    return answer("unsat", tuple(head.name for head in needed))


def _is_supported(problem: Problem, hypothesis: Term) -> bool:
    with suppress(Unsupported):
        problem.formula(hypothesis, hypothesis.name)
        return True
    return False


def is_simulation(formulas: Sequence[Formula]) -> bool:
    """Return whether the formulas seem to compute a chain of values, starting from constants.

    In `A = {} & un(A,{1},B) & un(B,{2},C)`, the chain has the links `B` and `C`. This only decides
    whether the evaluator is worth a try, so it may err either way.
    """
    links = list(_links(formulas))
    known = {variable for inputs, outputs in links if not inputs for variable in outputs}
    users: dict[Var, list[tuple[frozenset[Var], frozenset[Var]]]] = {}
    for link in links:
        for variable in link[0]:
            users.setdefault(variable, []).append(link)
    pending, computed = list(known), 0
    while pending:
        for inputs, outputs in users.get(pending.pop(), ()):
            if inputs <= known and (new := outputs - known):
                computed += len(new)
                known |= new
                pending += new
    return computed >= _FEWEST_LINKS or _has_ready_call(formulas, known)


def _has_ready_call(formulas: Sequence[Formula], known: set[Var]) -> bool:
    """Return whether a recursive predicate is called on a constant or a known variable."""
    calls = (node for node in walk(formulas, into=(And, Or, Exists, Not)) if isinstance(node, Call))
    return any(isinstance(arg, Constant) or arg in known for call in calls for arg in call.args)


def _links(formulas: Sequence[Formula]) -> Iterator[tuple[frozenset[Var], frozenset[Var]]]:
    """Yield the inputs and the outputs of each equation and membership that is not negated."""
    for formula in walk(formulas, into=(And, Or, Exists)):
        if isinstance(formula, Relation) and formula.operator in ("=", "in"):
            yield formula.right.free, formula.left.free
            if formula.operator == "=":
                yield formula.left.free, formula.right.free


def _samples(type_: Type, problem: Problem, depth: int) -> Iterator[Value]:
    """Yield a few values of a type, for a variable that the run leaves free."""
    root = type_.find()
    for kind in root.kinds:
        if kind == INT:
            yield from _INTEGERS
        elif kind == SET:
            yield frozenset()
        elif kind == ATOM:
            yield from root.constants
            if not root.finite and root not in problem.types.widened:
                atoms = (root.atom(f"x{number}") for number in count(1))
                yield next(atom for atom in atoms if atom not in problem.constants)
        elif depth:
            functor, _ = kind
            firsts = [next(_samples(part, problem, depth - 1), None) for part in root.parts(kind)]
            parts = tuple(first for first in firsts if first is not None)
            if len(parts) == len(firsts):
                yield parts if functor.startswith(LIST) else Struct(functor, parts)
