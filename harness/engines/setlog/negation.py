"""Takes every `neg` out of a core formula, so that {log} never computes a negation itself.

The hard case is a local variable, which is universal once negated. It can be negated exactly where
a conjunct limits it: to the result of a function, to a part of a known value, or to the elements of
a known set. Anything else is `Inexpressible`.
"""

from collections.abc import Callable, Collection, Sequence

from harness.engines.setlog import arithmetic, constraints
from harness.engines.setlog.constraints import Mixed
from harness.engines.setlog.core import (
    FALSE,
    TRUE,
    Inexpressible,
    all_of,
    any_of,
    equal,
    exists,
    foreach,
    free,
    fresh,
    neg,
    opened,
    set_of,
    substitute_free,
    written_name,
)
from harness.engines.setlog.unfolding import Unfolder
from harness.spec.terms import Term, app, listed, var

_MAX_STEPS = 5000
_MAX_UNFOLDINGS = 60
Unknowns = frozenset[str]
Rule = Callable[[Term, Unknowns, list[Term]], Term | None]


class Negator:
    """A remover of `neg` from one formula. It writes a negated call as `$ncall(NAME(ARGS))`."""

    def __init__(self, unfolder: Unfolder, mixed: Mixed) -> None:
        self._unfolder, self._mixed = unfolder, mixed
        self._steps = self._unfoldings = 0

    def positive(self, formula: Term) -> Term:
        """Return a formula with no `neg` that means the same as `formula`."""
        name, args = formula.name, formula.args
        if name in ("&", "or"):
            parts = map(self.positive, formula.operands(name))
            return all_of(*parts) if name == "&" else any_of(*parts)
        if name == "neg":
            return self.negative(args[0])
        if name == "$exists":
            return exists(args[0].args, self.positive(args[1]))
        if name == "$foreach":
            return foreach(args[0], args[1], self.positive(args[2]))
        if name == "$function":
            return self.positive(args[1])
        if name == "$unless":
            return self.negative(args[0]) if Mixed.SETS in self._mixed else FALSE
        return _different(*args) if name == "neq" else formula

    def negative(self, formula: Term) -> Term:
        """Return a formula with no `neg` that is true just if `formula` is false."""
        name, args = formula.name, formula.args
        if formula in (TRUE, FALSE):
            return FALSE if formula == TRUE else TRUE
        if name in ("&", "or"):
            parts = map(self.negative, formula.operands(name))
            return any_of(*parts) if name == "&" else all_of(*parts)
        if name == "neg":
            return self.positive(args[0])
        if name == "$exists":
            return self._none(frozenset(), [formula])
        if name == "$foreach":
            return self._counterexample(*args)
        if name == "$function":
            return self.negative(args[1])
        if name == "$call":
            return any_of(app("$ncall", *args), *constraints.ill_formed(args[0], self._mixed))
        if simpler := constraints.definition(formula):
            return self.negative(simpler)
        return self.positive(constraints.opposite(formula, self._mixed))

    def _counterexample(self, pattern: Term, domain: Term, body: Term) -> Term:
        """Return the negation of a foreach."""
        bound = [var(name) for name in pattern.variables()]
        element = fresh("E")
        member = app("in", element, domain)
        cases = [exists(bound, all_of(app("in", pattern, domain), self.negative(body)))]
        if Mixed.LISTS in self._mixed and pattern.kind == "list":
            wrong_shape = self.negative(exists(bound, equal(element, pattern)))
            cases.append(exists([element], all_of(member, wrong_shape)))
        return any_of(*cases, *constraints.wrong_kinds(member, self._mixed))

    def _none(self, unknowns: Unknowns, formulas: Sequence[Term]) -> Term:
        """Return the formula that no values of `unknowns` make all of `formulas` true."""
        self._steps += 1
        if self._steps > _MAX_STEPS:
            raise Inexpressible("its negation is too large")
        unknowns, conjuncts = _flattened(unknowns, formulas)
        closed = [self.negative(c) for c in conjuncts if _known(c, unknowns)]
        conjuncts = [c for c in conjuncts if not _known(c, unknowns)]
        if not conjuncts:
            return _either(closed)
        rules: tuple[Rule, ...] = (self._equality, self._function, self._member, self._cases)
        for rule in rules:
            for index, conjunct in enumerate(conjuncts):
                if found := rule(conjunct, unknowns, conjuncts[:index] + conjuncts[index + 1 :]):
                    return _either([*closed, found])
        names = sorted({written_name(n) for c in conjuncts for n in free(c) if n in unknowns})
        raise Inexpressible(
            f"its negation would range over all values of {', '.join(names)}, "
            "which {log} cannot express"
        )

    def _equality(self, conjunct: Term, unknowns: Unknowns, rest: list[Term]) -> Term | None:
        """Eliminate an unknown by an equation, or return None if `conjunct` does not allow that."""
        if not conjunct.is_app("=", 2):
            return None
        results = {n for part in rest if part.name == "$function" for n in part.args[0].variables()}
        for known, pattern in (conjunct.args, conjunct.args[::-1]):
            # A function is one only while its result is a variable of its own.
            barred = () if _known(known, unknowns) else results | free(known).keys()
            if pattern.kind == "var" and pattern.name in unknowns and pattern.name not in barred:
                tests = [neg(test) for test in constraints.ill_formed(known, self._mixed)]
                replaced = [substitute_free(part, {pattern.name: known}) for part in rest]
                return self._none(unknowns, [*tests, *replaced])
            if known.kind == "list" == pattern.kind:
                if len(known.args) != len(pattern.args):
                    return TRUE
                return self._none(unknowns, [*map(equal, known.args, pattern.args), *rest])
            if _known(known, unknowns) and pattern.kind == "list":
                return self._components(known, pattern, unknowns, rest)
            if _known(known, unknowns) and pattern.kind == "set":
                return self._elements(known, pattern, unknowns, rest)
        return None

    def _components(self, known: Term, pattern: Term, unknowns: Unknowns, rest: list[Term]) -> Term:
        parts = [fresh("C") for _ in pattern.args]
        wrong_shape = FALSE
        if Mixed.LISTS in self._mixed:
            if len(parts) != 2:
                raise Inexpressible("{log} cannot say that a value is no list of this length")
            wrong_shape = app("npair", known)
        others = self._none(unknowns, [*map(equal, parts, pattern.args), *rest])
        return any_of(wrong_shape, exists(parts, all_of(equal(known, listed(parts)), others)))

    def _elements(
        self, known: Term, pattern: Term, unknowns: Unknowns, rest: list[Term]
    ) -> Term | None:
        """Eliminate a set pattern: `{X/A} = S` holds if X is in S, and A is S with or without X."""
        first, *others, tail = pattern.args
        remainder = set_of(*others, rest=tail) if others else tail
        without = fresh("Rest")
        smaller = all_of(app("diff", known, set_of(first), without), equal(remainder, without))
        cases = any_of(equal(remainder, known), exists([without], smaller))
        return self._none(unknowns, [app("in", first, known), cases, *rest])

    def _function(self, conjunct: Term, unknowns: Unknowns, rest: list[Term]) -> Term | None:
        """Eliminate the unknowns that `conjunct` gives at most one value, or return None."""
        name, args = conjunct.name, conjunct.args
        open_names = [n for n in free(conjunct) if n in unknowns]
        if name == "$function" and set(open_names) == set(args[0].variables()):
            results, undefined = list(args[0].args), args[2]
            if Mixed.INTEGERS in self._mixed and args[2].name != "$unless":
                inputs = (n for n in free(conjunct) if n not in unknowns)
                undefined = any_of(undefined, *(app("ninteger", var(n)) for n in inputs))
        elif name in constraints.FUNCTIONS and _known(listed(args[:-1]), unknowns):
            results, undefined = [fresh("Z")], constraints.undefined(conjunct, self._mixed)
            conjunct, rest = app(name, *args[:-1], *results), [equal(results[0], args[-1]), *rest]
        elif name in ("is", "=:=") and len(open_names) == 1:
            if not (unsolvable := arithmetic.unsolvable(conjunct, open_names[0])):
                return None
            tests = constraints.wrong_kinds(conjunct, self._mixed)
            results = [var(open_names[0])]
            undefined = any_of(unsolvable, *(test for test in tests if _known(test, unknowns)))
        else:
            return None
        others = self._none(unknowns - {result.name for result in results}, rest)
        defined = exists(results, all_of(self.positive(conjunct), others))
        return any_of(defined, self.positive(undefined))

    def _member(self, conjunct: Term, unknowns: Unknowns, rest: list[Term]) -> Term | None:
        """Turn a membership in a known set into a foreach, or return None for another conjunct."""
        if not conjunct.is_app("in", 2) or not _known(conjunct.args[1], unknowns):
            return None
        element, domain = conjunct.args
        control = fresh("E") if Mixed.LISTS in self._mixed else _shape(element)
        body = self._none(unknowns, [equal(control, element), *rest])
        tests = constraints.wrong_kinds(app("in", control, domain), self._mixed)
        return any_of(foreach(control, domain, body), *tests)

    def _cases(self, conjunct: Term, unknowns: Unknowns, rest: list[Term]) -> Term | None:
        """Expand a conjunct, in the hope that a part of it limits an unknown, or return None."""
        name, args = conjunct.name, conjunct.args
        if name == "or":
            cases = conjunct.operands("or")
            return all_of(*(self._none(unknowns, [case, *rest]) for case in cases))
        if name == "$call":
            self._unfoldings += 1
            if self._unfoldings > _MAX_UNFOLDINGS:
                raise Inexpressible(f"its negation does not end, or is too large: {args[0].name}")
            opened_up = self._unfolder.predicate(args[0].key, args[0].args)
        elif name == "applyTo" and _known(args[0], unknowns):
            opened_up = constraints.application(*args)
        elif name == "neg" and args[0].name == "neg":
            opened_up = args[0].args[0]
        elif simpler := constraints.definition(conjunct):
            opened_up = simpler
        else:
            return None
        return self._none(unknowns, [opened_up, *rest])


def _either(cases: list[Term]) -> Term:
    """Return the disjunction of `cases`, with the memberships last.

    {log} would meet a membership by growing an open set, and backtrack late.
    """
    return any_of(*sorted(cases, key=lambda case: case.is_app("in", 2)))


def _known(term: Term, unknowns: Collection[str]) -> bool:
    return not any(name in unknowns for name in free(term))


def _flattened(unknowns: Unknowns, formulas: Sequence[Term]) -> tuple[Unknowns, list[Term]]:
    conjuncts, waiting = [], list(reversed(formulas))
    while waiting:
        formula = waiting.pop()
        if formula.is_app("&", 2):
            waiting += reversed(formula.args)
        elif formula.name == "$exists":
            variables, body = opened(formula)
            unknowns |= {variable.name for variable in variables}
            waiting.append(body)
        else:
            conjuncts.append(formula)
    return unknowns, conjuncts


def _shape(term: Term) -> Term:
    """Return a control term with the lists of `term`, and new variables."""
    if term.kind == "list" and term.args:
        return listed(map(_shape, term.args))
    return fresh(term.name if term.kind == "var" else "E")


def _different(left: Term, right: Term) -> Term:
    """Return `left neq right`, with lists compared element by element.

    {log} can find two lists different although the sets in them are equal.
    """
    if left.kind == "list" == right.kind and len(left.args) == len(right.args):
        return any_of(*map(_different, left.args, right.args))
    return app("neq", left, right)
