"""Defines what each {log} constraint means in the core logic.

Each function takes a builder `b` and the lowered arguments of a constraint.
"""

from collections.abc import Callable, Sequence

from harness.logic.builder import FormulaBuilder
from harness.logic.formulas import Expr, Formula, Relation, conjunction, exists, negation
from harness.logic.types import INT, PAIR, SET

Meaning = Callable[..., Formula]
"""A function from a builder and a constraint's arguments to its formula."""


def _filtered(b: FormulaBuilder, source: Expr, other: Expr, *, keep: bool) -> Expr:
    """Build the set of the elements of `source` that are in `other` or, without `keep`, are not."""
    x = b.variable()
    test = b.member(x, other)
    return b.comprehension(
        [x], conjunction(b.member(x, source), test if keep else negation(test)), x
    )


def _projection(b: FormulaBuilder, origin: str, r: Expr) -> Expr:
    """Build the domain, the range or the inverse of `r`: `origin` is "dom", "ran" or "inv"."""
    x, y = b.variable(), b.variable()
    result = x if origin == "dom" else y if origin == "ran" else b.pair(y, x)
    return b.comprehension([x, y], b.member(b.pair(x, y), r), result, origin, [r])


def _restricted(b: FormulaBuilder, r: Expr, side: int, a: Expr, *, keep: bool) -> Expr:
    """Build the set of the pairs of `r` whose component `side` is in `a`, if `keep`, or is not."""
    ends = b.variable(), b.variable()
    pair, test = b.pair(*ends), b.member(ends[side], a)
    body = conjunction(b.member(pair, r), test if keep else negation(test))
    return b.comprehension(ends, body, pair)


def product(b: FormulaBuilder, left: Expr, right: Expr) -> Expr:
    x, y = b.variable(), b.variable()
    body = conjunction(b.member(x, left), b.member(y, right))
    return b.comprehension([x, y], body, b.pair(x, y), "cp", [left, right])


def interval(b: FormulaBuilder, low: Expr, high: Expr) -> Expr:
    x = b.variable()
    body = conjunction(b.demand(INT, x), Relation("<=", low, x), Relation("<=", x, high))
    return b.comprehension([x], body, x, "int", [low, high])


def _union(b: FormulaBuilder, left: Expr, right: Expr, result: Expr) -> Formula:
    return b.equal(result, b.enumeration((), (left, right)))


def _symmetric_difference(b: FormulaBuilder, left: Expr, right: Expr, result: Expr) -> Formula:
    only_left = _filtered(b, left, right, keep=False)
    return _union(b, only_left, _filtered(b, right, left, keep=False), result)


def _none_of(b: FormulaBuilder, source: Expr, other: Expr, *, inside: bool) -> Formula:
    """Build the formula that no element of `source` is inside `other`, or that none is outside."""
    x = b.variable()
    test = b.member(x, other)
    return negation(
        exists([x], conjunction(b.member(x, source), test if inside else negation(test)))
    )


def _subset(b: FormulaBuilder, small: Expr, large: Expr) -> Formula:
    return _none_of(b, small, large, inside=False)


def _extreme(b: FormulaBuilder, a: Expr, n: Expr, *, least: bool) -> Formula:
    """Build the formula that `n` is the least, or the greatest, of the set of integers `a`."""
    x = b.variable()
    within = conjunction(b.demand(INT, x), Relation("<=", *((n, x) if least else (x, n))))
    beyond = exists([x], conjunction(b.member(x, a), negation(within)))
    return conjunction(b.member(n, a), negation(beyond))


def _composition(b: FormulaBuilder, r: Expr, s: Expr, t: Expr) -> Formula:
    x, y, z = b.variable(), b.variable(), b.variable()
    body = conjunction(b.member(b.pair(x, y), r), b.member(b.pair(y, z), s))
    return b.equal(t, b.comprehension([x, y, z], body, b.pair(x, z)))


def _identity(b: FormulaBuilder, a: Expr, r: Expr) -> Formula:
    x = b.variable()
    return b.equal(r, b.comprehension([x], b.member(x, a), b.pair(x, x), "id", [a]))


def _override(b: FormulaBuilder, r: Expr, s: Expr, t: Expr) -> Formula:
    return _union(b, _restricted(b, r, 0, _projection(b, "dom", s), keep=False), s, t)


def _image(b: FormulaBuilder, r: Expr, a: Expr, result: Expr) -> Formula:
    return b.equal(result, _projection(b, "ran", _restricted(b, r, 0, a, keep=True)))


def _function(b: FormulaBuilder, f: Expr) -> Formula:
    """Build the formula that no two pairs of `f` have the same first component."""
    x, y, z = b.variable(), b.variable(), b.variable()
    both = b.member(b.pair(x, y), f), b.member(b.pair(x, z), f)
    return negation(exists([x, y, z], conjunction(*both, negation(b.equal(y, z)))))


def _apply_to(b: FormulaBuilder, r: Expr, x: Expr, y: Expr) -> Formula:
    """Build the formula that `y` is the only image of `x` under `r`."""
    z = b.variable()
    other = conjunction(b.member(b.pair(x, z), r), negation(b.equal(y, z)))
    return conjunction(b.member(b.pair(x, y), r), negation(exists([z], other)))


def _projects(origin: str) -> Meaning:
    return lambda b, r, result: b.equal(result, _projection(b, origin, r))


def _restricts_domain(*, keep: bool) -> Meaning:
    return lambda b, a, r, result: b.equal(result, _restricted(b, r, 0, a, keep=keep))


def _restricts_range(*, keep: bool) -> Meaning:
    return lambda b, r, a, result: b.equal(result, _restricted(b, r, 1, a, keep=keep))


# Each argument is a set (s), a relation (r), a function (f), an integer (i) or anything (-).
_MEANINGS: dict[str, tuple[str, Meaning]] = {
    "=": ("--", FormulaBuilder.equal),
    "in": ("-s", FormulaBuilder.member),
    "set": ("-", lambda b, a: b.kind_test(SET, a)),
    "pair": ("-", lambda b, p: b.kind_test(PAIR, p)),
    "integer": ("-", lambda b, n: b.kind_test(INT, n)),
    "rel": ("s", lambda b, r: b.relations(r, explicit=True)),
    "pfun": ("r", _function),
    "un": ("sss", _union),
    "inters": ("sss", lambda b, x, y, z: b.equal(z, _filtered(b, x, y, keep=True))),
    "diff": ("sss", lambda b, x, y, z: b.equal(z, _filtered(b, x, y, keep=False))),
    "sdiff": ("sss", _symmetric_difference),
    "subset": ("ss", _subset),
    "ssubset": ("ss", lambda b, x, y: conjunction(_subset(b, x, y), negation(_subset(b, y, x)))),
    "disj": ("ss", lambda b, x, y: _none_of(b, x, y, inside=True)),
    "size": ("si", lambda b, a, n: b.equal(n, b.arithmetic("size", a))),
    "smin": ("si", lambda b, a, n: _extreme(b, a, n, least=True)),
    "smax": ("si", lambda b, a, n: _extreme(b, a, n, least=False)),
    "dom": ("rs", _projects("dom")),
    "ran": ("rs", _projects("ran")),
    "inv": ("rs", _projects("inv")),
    "id": ("ss", _identity),
    "comp": ("rrs", _composition),
    "dres": ("srs", _restricts_domain(keep=True)),
    "dares": ("srs", _restricts_domain(keep=False)),
    "rres": ("rss", _restricts_range(keep=True)),
    "rares": ("rss", _restricts_range(keep=False)),
    "rimg": ("rss", _image),
    "oplus": ("rrs", _override),
    "applyTo": ("r--", _apply_to),
    "apply": ("f--", lambda b, f, x, y: b.member(b.pair(x, y), f)),
    "dompf": ("fs", _projects("dom")),
    "comppf": ("ffs", _composition),
    "drespf": ("sfs", _restricts_domain(keep=True)),
}


def constraint(b: FormulaBuilder, name: str, args: Sequence[Expr], *, negative: bool) -> Formula:
    """Build the formula of a constraint or, if `negative` is true, of its `n` form.

    As in {log}, both forms are false of arguments of the wrong kind: `nun` of what is no set, say.
    """
    signature, meaning = _MEANINGS[name]
    marked = list(zip(signature, args, strict=True))
    sorts = [b.demand(INT if mark == "i" else SET, arg) for mark, arg in marked if mark != "-"]

    def positive() -> Formula:
        relations = [b.relations(arg) for mark, arg in marked if mark in "rf"]
        functions = [_function(b, arg) for mark, arg in marked if mark == "f"]
        return conjunction(meaning(b, *args), *relations, *functions)

    return conjunction(*sorts, b.negated(positive) if negative else positive())
