"""Lists {log}'s built-in names, and takes its quantifiers and intensional sets apart.

A `ris` is a restricted intensional set, {log}'s set comprehension. A *binder* is any term that
binds variables: a quantifier, a `let` or a `ris`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from harness.spec.machine import Key, Program
from harness.spec.terms import Term, app


def _keys(text: str) -> frozenset[Key]:
    return frozenset((word.rpartition("/")[0], int(word[-1])) for word in text.split())


KEYWORDS = ("parameters", "variables", "axiom", "invariant", "initial", "operation", "theorem")
"""The names of the facts that declare a machine."""
TYPE_KEYWORDS = {
    "dec_p_type": "dec_p_type(NAME(TYPE,...))",
    "dec_pp_type": "dec_pp_type(NAME(TYPE,...))",
    "def_type": "def_type(NAME,TYPE)",
}
"""The names of the facts that declare types, each with its form."""
CONNECTIVES = _keys("&/2 or/2 neg/1 implies/2 nimplies/2")
QUANTIFIERS = _keys(
    "foreach/2 foreach/4 exists/2 exists/4 nforeach/2 nforeach/4 nexists/2 nexists/4 forall/2"
)
BINDERS = frozenset(name for name, _ in QUANTIFIERS) | {"let", "ris"}
COMPARISONS = _keys("</2 =</2 >/2 >=/2 =:=/2 =\\=/2")
POSITIVE = _keys(
    "=/2 in/2 set/1 rel/1 pfun/1 pair/1 integer/1 un/3 inters/3 diff/3 sdiff/3 subset/2 ssubset/2 "
    "disj/2 size/2 smin/2 smax/2 dom/2 ran/2 inv/2 id/2 comp/3 dres/3 dares/3 rres/3 rares/3 "
    "rimg/3 oplus/3 apply/3 applyTo/3 dompf/2 comppf/3 drespf/3"
)
_NEVER_NEGATED = "= sdiff ssubset smin smax applyTo comppf drespf".split()
NEGATED = {("neq", 2): "="} | {
    (f"n{name}", arity): name for name, arity in POSITIVE if name not in _NEVER_NEGATED
}
"""For each negative constraint, such as `nin`, the name of its positive form."""
SUPPORTED = frozenset().union(
    CONNECTIVES,
    QUANTIFIERS,
    COMPARISONS,
    POSITIVE,
    NEGATED,
    _keys("true/0 false/0 let/3 dec/2 delay/2 is/2"),
)
UNSUPPORTED = _keys(
    "naf/1 !/1 call/1 call/2 solve/1 prolog_call/1 sum/2 nsum/2 write/1 read/1 nl/0 ground/1 var/1 "
    "nonvar/1 name/2 functor/3 arg/3 =../2 ==/2 \\==/2 @</2 @>/2 @=</2 @>=/2 labeling/1 assert/1"
)
"""The built-ins of {log} that have no meaning here. A VC that reaches one is unknown."""


class Range(NamedTuple):
    """The `pattern in domain` of a binder."""

    pattern: Term
    domain: Term


class Binder(NamedTuple):
    """The parts of a `foreach`, `exists`, `let` or `ris`, in one form for all.

    `locals` are its parameters, and `body` includes its functional predicates. Only a `ris` has a
    `result`, the term whose values are its elements.
    """

    ranges: tuple[Range, ...]
    locals: tuple[Term, ...]
    body: Term
    result: Term | None = None


def binder(term: Term) -> Binder | None:
    """Return the parts of a quantifier, `let` or `ris`, or None if `term` is no well-formed one."""
    args = term.args
    if term.key == ("let", 3) and args[0].kind == "list":
        return Binder((), args[0].args, app("&", args[1], args[2]))
    if term.kind == "app" and term.name == "ris":
        return _ris(*args) if 2 <= len(args) <= 5 and args[0].is_app("in", 2) else None
    if term.key not in QUANTIFIERS:
        return None
    listed = args[0].args if args[0].kind == "list" else args[:1]
    if not listed or not all(item.is_app("in", 2) for item in listed):
        return Binder((), listed, args[1]) if term.key == ("exists", 2) else None
    ranges = tuple(Range(*item.args) for item in listed)
    if len(args) == 2:
        return Binder(ranges, (), args[1])
    if args[1].kind != "list":
        return None
    return Binder(ranges, args[1].args, app("&", args[3], args[2]))


def malformed(goal: Term) -> str | None:
    """Say what is wrong with the form of a quantifier or a `let`, if anything is."""
    if (goal.key in QUANTIFIERS or goal.key == ("let", 3)) and not binder(goal):
        return f"the first arguments of this {goal.name} are not of the form it takes"
    return None


def _ris(range_: Term, *rest: Term) -> Binder | None:
    control, domain = range_.args
    names: tuple[Term, ...] = ()
    if len(rest) > 1 and rest[0].kind == "list":
        names, rest = rest[0].args, rest[1:]
    elif len(rest) > 2:
        return None
    body = app("&", rest[2], rest[0]) if len(rest) == 3 else rest[0]
    return Binder((Range(control, domain),), names, body, rest[1] if rest[1:] else control)


def goals(formula: Term) -> Iterator[Term]:
    """Yield each term in `formula` that stands where a formula must, inside any `ris` too.

    >>> [goal.name for goal in goals(app("&", app("p", app("a")), app("neg", app("q"))))]
    ['&', 'p', 'neg', 'q']
    """
    stack = [formula]
    while stack:
        yield (goal := stack.pop())
        if goal.key in CONNECTIVES:
            stack += reversed(goal.args)
        elif goal.key in (("delay", 2), ("naf", 1), ("!", 1)):
            stack.append(goal.args[0])
        elif goal.name != "ris" and (parts := binder(goal)):
            stack.append(parts.body)
            stack += (body for range_ in parts.ranges for body in _filters(range_.domain))
        elif goal.key not in UNSUPPORTED and goal.key not in QUANTIFIERS:
            stack += (body for arg in goal.args if arg.args for body in _filters(arg))


def reached(program: Program, keys: list[Key]) -> list[Key]:
    """Return the predicates among `keys`, and all that those call, directly or not."""
    pending, found = list(keys), dict[Key, None]()
    while pending:
        key = pending.pop()
        if key in program.predicates and key not in found and key not in SUPPORTED:
            found[key] = None
            pending += (goal.key for c in program.predicates[key] for goal in goals(c.body))
    return list(found)


def _filters(term: Term) -> Iterator[Term]:
    """Yield the filter of each `ris` in a term."""
    if term.name == "ris" and (parts := binder(term)):
        yield parts.body
        inner: tuple[Term, ...] = (parts.ranges[0].domain, parts.result or term.args[0])
    else:
        inner = term.args
    for arg in inner:
        if arg.args:
            yield from _filters(arg)
