"""Gives the exact negation of each constraint.

{log}'s own negated constraints are often false of a value of the wrong kind, just as the positive
ones are: `subset(1,A)` and `nsubset(1,A)` both fail. So the negations here also test the kinds that
a spec mixes.
"""

from collections.abc import Iterator
from enum import Flag, auto
from typing import NamedTuple

from harness.engines.setlog.core import (
    EMPTY,
    Inexpressible,
    all_of,
    any_of,
    equal,
    exists,
    foreach,
    fresh,
    neg,
)
from harness.spec import syntax
from harness.spec.terms import Term, app, listed, var


class Mixed(Flag):
    """The kinds that a spec mixes with others: `SETS` if some value may be a set or not a set."""

    NOTHING = 0
    SETS = auto()
    LISTS = auto()
    INTEGERS = auto()
    EVERYTHING = SETS | LISTS | INTEGERS


class Typing(NamedTuple):
    """What a translation may take from the types of a spec."""

    mixed: Mixed = Mixed.EVERYTHING
    declared: bool = False
    """Whether its declarations can be believed."""


# For each argument: a set, a relation, an integer, or anything.
_ARGUMENTS = {
    "in": "-s", "rel": "s", "pfun": "s", "un": "sss", "inters": "sss", "diff": "sss",
    "sdiff": "sss", "subset": "ss", "disj": "ss", "size": "si", "dom": "rs", "ran": "rs",
    "inv": "rr", "id": "sr", "comp": "rrr", "dres": "srr", "dares": "srr", "rres": "rsr",
    "rares": "rsr", "rimg": "rss", "oplus": "rrr", "applyTo": "r--",
}  # fmt: skip
FUNCTIONS = frozenset(
    "un inters diff sdiff size dom ran inv id comp dres dares rres rares rimg oplus applyTo".split()
)
"""The constraints whose last argument has at most one value, once the others are given."""
_OPPOSITE = {
    "=": "neq", "neq": "=", "<": ">=", ">=": "<", ">": "=<", "=<": ">", "=\\=": "=:=",
}  # fmt: skip


def definition(constraint: Term) -> Term | None:
    """Return a constraint in terms of simpler ones, if it is better negated that way."""
    name, args = constraint.name, constraint.args
    if name == "ssubset":
        return all_of(app("subset", *args), app("neq", *args))
    if name in ("smin", "smax"):
        element = fresh("X")
        bound = app("=<" if name == "smin" else ">=", args[1], element)
        return all_of(app("in", args[1], args[0]), foreach(element, args[0], bound))
    if name == "apply":
        return all_of(app("pfun", args[0]), app("in", listed(args[1:]), args[0]))
    if name in ("dompf", "comppf", "drespf"):
        functions = {"dompf": args[:1], "comppf": args[:2], "drespf": args[1:2]}[name]
        return all_of(*(app("pfun", f) for f in functions), app(name.removesuffix("pf"), *args))
    if name in ("napply", "ndompf"):
        sets = args[:1] if name == "napply" else args
        return all_of(*(app("set", part) for part in sets), neg(app(name[1:], *args)))
    return None


def application(relation: Term, argument: Term, result: Term) -> Term:
    """Return `applyTo` as a membership and a foreach."""
    first, second = fresh("X"), fresh("Y")
    alone = any_of(app("neq", first, argument), equal(second, result))
    only = foreach(listed([first, second]), relation, alone)
    return all_of(app("in", listed([argument, result]), relation), only)


def opposite(constraint: Term, mixed: Mixed) -> Term:
    """Return the formula that is true exactly when a constraint with no `definition` is false."""
    name, args = constraint.name, constraint.args
    if name == "prolog_call":
        raise Inexpressible("prolog_call/1 has no negation")
    if name in ("is", "=:="):
        found = any_of(app("<", *args), app(">", *args))
    elif name in _OPPOSITE:
        found = app(_OPPOSITE[name], *args)
    elif constraint.key in syntax.NEGATED:
        found = app(name[1:], *args)
    elif name in ("applyTo", "sdiff"):
        other = fresh("Z")
        differs = all_of(app(name, *args[:-1], other), app("neq", other, args[-1]))
        found = any_of(undefined(constraint, mixed), exists([other], differs))
    else:
        found = app(f"n{name}", *args)
    return any_of(found, *wrong_kinds(constraint, mixed))


def undefined(constraint: Term, mixed: Mixed) -> Term:
    """Return the condition that one of `FUNCTIONS` has no result."""
    cases = list(wrong_kinds(constraint, mixed, skip_last=True))
    if constraint.name == "applyTo":
        relation, argument, _ = constraint.args
        first, one, other = fresh("X"), fresh("Y"), fresh("Z")
        images = (app("in", listed([argument, image]), relation) for image in (one, other))
        cases.append(foreach(listed([first, fresh("Y")]), relation, app("neq", first, argument)))
        cases.append(exists([one, other], all_of(*images, app("neq", one, other))))
    return any_of(*cases)


def wrong_kinds(constraint: Term, mixed: Mixed, *, skip_last: bool = False) -> Iterator[Term]:
    """Yield a test for each way in which an argument can be of the wrong kind.

    >>> print(*wrong_kinds(app("size", var("A"), var("N")), Mixed.EVERYTHING))
    nset(A) ninteger(N)
    """
    name, args = constraint.name, constraint.args
    if constraint.key in syntax.NEGATED:
        kinds = _ARGUMENTS.get(name[1:], "").replace("r", "s")
    elif name == "is" or constraint.key in syntax.COMPARISONS:
        args = tuple(var(variable) for variable in constraint.variables())
        kinds = "i" * len(args)
    else:
        kinds = _ARGUMENTS.get(name, "")
    for kind, arg in zip(kinds[:-1] if skip_last else kinds, args, strict=False):
        if kind in "sr" and Mixed.SETS in mixed and not _is_written_out(arg):
            yield app("nset", arg)
        if kind == "r" and Mixed.LISTS in mixed:
            yield app("nrel", arg)
        if kind == "i" and Mixed.INTEGERS in mixed and arg.kind != "int":
            yield app("ninteger", arg)
    yield from ill_formed(listed(constraint.args[:-1] if skip_last else constraint.args), mixed)


def ill_formed(term: Term, mixed: Mixed) -> Iterator[Term]:
    """Yield a test for each way in which a term can lack a value, as `{X/2}` does: 2 is no set."""
    for part in term.walk():
        if part.is_app("int", 2) and Mixed.INTEGERS in mixed:
            yield from (app("ninteger", arg) for arg in part.args if arg.kind != "int")
        elif (part.kind == "set" or part.is_app("cp", 2)) and Mixed.SETS in mixed:
            sets = part.args[-1:] if part.kind == "set" else part.args
            yield from (app("nset", s) for s in sets if not _is_written_out(s))


def _is_written_out(term: Term) -> bool:
    return term.kind == "set" or term.is_named(EMPTY.kind, EMPTY.name)
