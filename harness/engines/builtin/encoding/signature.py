"""Find the sets of a query that Z3 can take as sorts, and the relations that it can as functions.

A spec often draws all its atoms of one kind from a set, such as `Nodes`, and quantifies over that.
If the query's own formulas say that the set is not empty and that nothing lies outside it, then
every solution is also one in which no other atoms exist. So the set can be all of an SMT sort, and
each test of membership in it is true. A relation that the formulas say is a total function on such
sets can be an SMT function. Z3 is far quicker with both.

Such a set is a *carrier*. The carriers and the functions of a query are its *signature*, and its
*facts* are its premises and hypotheses.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from harness.engines.builtin.encoding.confinement import Confinement, Sorts, is_sort
from harness.logic.formulas import (
    Compound,
    Comprehension,
    Enumeration,
    Exists,
    Expr,
    Fits,
    Formula,
    Not,
    Relation,
    Var,
    is_general,
    opened,
)
from harness.logic.problem import Problem
from harness.logic.types import PAIR, SET, Type, within

_MANY_QUANTIFIERS = 10

Grounds = frozenset[Formula]
"""The facts from which something follows."""
_Claim = tuple[str, Expr]
"""That a relation holds only `pairs`, has a `unique` value for a key, or is `total`."""


class Signature(NamedTuple):
    """The variables of a query that are encoded as sorts and as functions."""

    carriers: frozenset[Var] = frozenset()
    functions: frozenset[Var] = frozenset()
    grounds: Mapping[Var, Grounds] = {}
    """For each variable: the facts which show that its values can all be encoded in this way."""
    preferred: bool = False
    """Whether so many quantifiers range over the carriers that this encoding should come first."""

    @property
    def sorts(self) -> Sorts:
        return frozenset(carrier.type.element for carrier in self.carriers)

    def relied_on(self, formulas: Iterable[Formula]) -> Grounds:
        """Return the facts that a proof from these formulas has taken for granted."""
        variables = self.carriers.union(*[formula.free for formula in formulas])
        return frozenset().union(*[self.grounds.get(variable, ()) for variable in variables])


NO_SIGNATURE = Signature()


class Stage(NamedTuple):
    """Some facts, and the variables to which they give values."""

    facts: Sequence[Formula]
    variables: Collection[Var]


class _Quantifiers(NamedTuple):
    """What `Confinement.escapes` finds in one formula."""

    escapes: Sorts
    ranges: Counter[Var]


class Signatures:
    """The signatures of the queries of one problem."""

    def __init__(self, problem: Problem) -> None:
        self._confinement = Confinement(problem.types.roots())
        self._recursive = problem.types.recursive
        self._quantifiers: dict[Formula, _Quantifiers] = {}
        self._conjunctions: dict[object, Signature] = {}
        self._inhabited, self._claims = cache(_inhabited), cache(_claims)
        self._narrowed = cache(self._confinement.narrowed)

    def of_conjunction(self, facts: Sequence[Formula], goal: Formula) -> Signature:
        """Return the signature of `facts & goal`. It rests on the facts alone.

        The lemmas of one operation have the same facts, and so get the same signature.
        """
        if not any(map(self._inhabited, facts)):
            return NO_SIGNATURE
        variables = goal.free.union(*[fact.free for fact in facts])
        key = frozenset(facts), variables, self._quantifiers_of(goal).escapes
        if key not in self._conjunctions:
            self._conjunctions[key] = self.of_run([Stage(facts, variables)], goal, ())
        return self._conjunctions[key]

    def of_run(
        self, stages: Sequence[Stage], goal: Formula, changing: Collection[Var]
    ) -> Signature:
        """Return the signature of a run: its first stage, any others in any order, and then `goal`.

        The first stage is the initial state, and each other one is an operation. The free variables
        of a stage that are not its own have values from earlier stages. No variable in `changing`
        is made a carrier.
        """
        facts = [fact for stage in stages for fact in stage.facts]
        inhabited = {v: fact for fact in reversed(stages[0].facts) for v in self._inhabited(fact)}
        if not inhabited:
            return NO_SIGNATURE
        ranges: Counter[Var] = Counter()
        for fact in facts:
            ranges.update(self._quantifiers_of(fact).ranges)
        candidates = (v for v in inhabited if ranges[v] and v not in changing)
        # Of the sets of one sort, the last one stays: the one that most quantifiers range over.
        carriers = {
            v.type.element: v for v in sorted(candidates, key=lambda v: (ranges[v], -v.number))
        }
        grounds = {carrier: frozenset([inhabited[carrier]]) for carrier in carriers.values()}
        escaping = {s for formula in (*facts, goal) for s in self._quantifiers_of(formula).escapes}
        for stage in stages:
            escaping |= self._loose_sorts(stage, carriers.values(), grounds)
        kept = frozenset(carrier for sort, carrier in carriers.items() if sort not in escaping)
        if not kept:
            return NO_SIGNATURE
        functions: set[Var] = set()
        others: set[Var] = set()
        for stage in stages:
            claimed = {fact: self._claims(fact, kept) for fact in stage.facts}
            total = _total_functions(claimed, kept, self._recursive)
            for variable in stage.variables:
                (functions if variable in total else others).add(variable)
            grounds |= {v: found | grounds.get(v, frozenset()) for v, found in total.items()}
        preferred = sum(ranges[carrier] for carrier in kept) >= _MANY_QUANTIFIERS
        return Signature(kept, frozenset(functions - others), grounds, preferred)

    def _quantifiers_of(self, formula: Formula) -> _Quantifiers:
        if formula not in self._quantifiers:
            ranges: list[Var] = []
            escapes = self._confinement.escapes(formula, ranges)
            self._quantifiers[formula] = _Quantifiers(escapes, Counter(ranges))
        return self._quantifiers[formula]

    def _loose_sorts(
        self, stage: Stage, carriers: Collection[Var], grounds: dict[Var, Grounds]
    ) -> Sorts:
        """Return the sorts in which a stage leaves a variable loose, and add to `grounds`."""
        loose = self._confinement.loose(v for v in stage.variables if v not in carriers)
        settled = None
        while loose and loose != settled:
            settled = dict(loose)
            for fact in stage.facts:
                before = {v: loose[v] for v in fact.free if v in loose}
                after = self._narrowed(fact, frozenset(before.items()))
                if after != before:
                    used = frozenset([fact]).union(*[grounds.get(v, ()) for v in fact.free])
                    grounds |= {v: used for v in before if after.get(v) != before[v]}
                    loose = {v: sorts for v, sorts in loose.items() if v not in before} | after
        return frozenset().union(*loose.values())


_signatures: WeakKeyDictionary[Problem, Signatures] = WeakKeyDictionary()


def signatures(problem: Problem) -> Signatures:
    """Return the one `Signatures` of a closed problem."""
    if problem not in _signatures:
        _signatures[problem] = Signatures(problem)
    return _signatures[problem]


def _is_set(expr: Expr) -> bool:
    return isinstance(expr, Var) and list(expr.type.find().kinds) == [SET]


def _inhabited(fact: Formula) -> list[Var]:
    """Return the free variables that a fact says have an element, and that are sets of a sort."""
    found: list[Expr] = []
    for part in opened([fact])[1]:
        match part:
            case Relation(operator="in"):
                found.append(part.right)
            case Not(body=Relation(operator="=", left=left, right=right)):
                for one, other in ((left, right), (right, left)):
                    if isinstance(other, Enumeration) and not other.elements and not other.rests:
                        found.append(one)
    sets = (v for v in found if isinstance(v, Var) and v in fact.free and _is_set(v))
    return [variable for variable in sets if is_sort(variable.type.element)]


def is_tuple_of(type_: Type, sorts: Sorts) -> bool:
    """Return whether all the values of a type have one shape, with atoms of `sorts` as leaves."""

    def is_record(root: Type) -> bool:
        (_, arity), *others = root.kinds
        return arity > 0 and not others

    return all(root in sorts or is_record(root) for root in within([type_]))


def _total_functions(
    claimed: Mapping[Formula, Sequence[_Claim]],
    carriers: Collection[Var],
    recursive: Collection[Type],
) -> dict[Var, Grounds]:
    """Return the variables that the facts say are functions on all the tuples of a type."""
    said: dict[Expr, dict[str, Formula]] = {}
    for fact, found_in_fact in claimed.items():
        for claim, subject in found_in_fact:
            said.setdefault(subject, {}).setdefault(claim, fact)
    sorts = frozenset(carrier.type.element for carrier in carriers)
    found = {}
    for subject, claims in said.items():
        if isinstance(subject, Var) and _is_set(subject) and claims.keys() >= {"unique", "total"}:
            key, value = subject.type.element.parts(PAIR)
            only_pairs = "pairs" in claims or len(subject.type.element.kinds) == 1
            is_flat = not any(SET in root.kinds or root in recursive for root in within([value]))
            if only_pairs and is_flat and is_tuple_of(key, sorts):
                found[subject] = frozenset(claims.values())
    return found


def _claims(fact: Formula, carriers: frozenset[Var]) -> list[_Claim]:
    """Return what a fact says of the relations that are free in it."""
    found = (claim for part in opened([fact])[1] for claim in _claims_of_conjunct(part, carriers))
    return [(claim, subject) for claim, subject in found if subject in fact.free]


def _claims_of_conjunct(part: Formula, carriers: Collection[Var]) -> Iterator[_Claim]:
    """Recognise what `dom(R,Carrier)`, `rel(R)` and `pfun(R)` are lowered to.

    The last case is `foreach(X in Carrier, exists(..., [X,Y] in R))`, which also says `total`.
    """
    if isinstance(part, Relation) and part.operator == "=":
        for one, other in ((part.left, part.right), (part.right, part.left)):
            if one in carriers and isinstance(other, Comprehension) and other.origin == "dom":
                yield "total", other.operands[0]
    if not (isinstance(part, Not) and isinstance(part.body, Exists)):
        return
    bound, denied = opened([part.body])
    match denied:
        case [
            Relation(operator="in", left=element, right=relation),
            Not(body=Fits(subject=subject, shape=(kind, _))),
        ] if kind == PAIR and element is subject and bound == [element]:
            yield "pairs", relation
        case [
            Relation(operator="in", left=Compound(args=[x, y]) as first, right=relation),
            Relation(operator="in", left=Compound(args=[key, z]) as second, right=same),
            Not(body=Relation(operator="=", left=left, right=right)),
        ] if first.kind == second.kind == PAIR and relation is same and x is key:
            if len(bound) == 3 and {x, y, z} == set(bound) and {left, right} == {y, z}:
                yield "unique", relation
        case [*ranges, Not(body=Exists() as some)]:
            whole = all(
                isinstance(r, Relation) and r.operator == "in"
                and r.left in bound and r.right in carriers
                for r in ranges
            )  # fmt: skip
            for wanted in opened([some])[1] if whole else ():
                match wanted:
                    case Relation(operator="in", left=Compound(args=[key, _]) as pair):
                        if pair.kind == PAIR and is_general(key, bound):
                            yield "total", wanted.right
