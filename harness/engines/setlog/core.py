"""Defines the *core language*: what is left of {log} once its shorthands are spelt out.

A core formula is a `Term` made of constraints, `&`, `or`, `neg`, and

- `$call(NAME(ARGS))`: a predicate of the spec;
- `$exists([VARS],F)` and `$foreach(PATTERN,SET,F)`, the only binders;
- `$function([VARS],F,UNDEFINED)`: the formula F, known to give VARS exactly one value unless
  UNDEFINED holds, and none if it does.
"""

import itertools
from collections.abc import Mapping, Sequence

from harness.spec.terms import Term, app, join, listed, var

TRUE, FALSE, EMPTY = app("true"), app("false"), app("{}")
_BINDERS = (("$exists", 2), ("$foreach", 3))
_numbers = itertools.count()


class Inexpressible(Exception):
    """{log} cannot be asked this reliably. The message says why."""


def fresh(name: str) -> Term:
    """Return a variable unlike any other: no name that a user writes has a `#`."""
    return var(f"{written_name(name)}#{next(_numbers)}")


def written_name(name: str) -> str:
    """Return the name that a fresh variable was made from."""
    return name.partition("#")[0]


def set_of(*elements: Term, rest: Term = EMPTY) -> Term:
    return Term("set", "", (*elements, rest))


def equal(left: Term, right: Term) -> Term:
    return app("=", left, right)


def neg(formula: Term) -> Term:
    return app("neg", formula)


def all_of(*formulas: Term) -> Term:
    parts = [part for formula in formulas for part in formula.operands("&") if part != TRUE]
    return FALSE if FALSE in parts else _balanced("&", parts)


def any_of(*formulas: Term) -> Term:
    parts = [part for formula in formulas for part in formula.operands("or") if part != FALSE]
    return TRUE if TRUE in parts else _balanced("or", parts)


def _balanced(operator: str, parts: list[Term]) -> Term:
    """Join `parts` in a balanced tree, as a long chain would be too deep to walk by recursion."""
    if len(parts) < 2:
        return join("&" if operator == "&" else "or", parts)
    half = len(parts) // 2
    return app(operator, _balanced(operator, parts[:half]), _balanced(operator, parts[half:]))


def exists(variables: Sequence[Term], body: Term) -> Term:
    """Bind those of `variables` that are free in `body`."""
    occurring = free(body) if variables else ()
    used = [variable for variable in variables if variable.name in occurring]
    return app("$exists", listed(used), body) if used else body


def foreach(pattern: Term, domain: Term, body: Term) -> Term:
    return app("$foreach", pattern, domain, body)


def function(results: Sequence[Term], definition: Term, undefined: Term) -> Term:
    return app("$function", listed(results), definition, undefined)


def free(term: Term) -> dict[str, None]:
    """Return the free variables of a core term, from left to right."""
    if term.kind == "var":
        return {term.name: None}
    if term.key in _BINDERS:
        bound, *outside, body = term.args
        inside = {name: None for name in free(body) if name not in bound.variables()}
        return free(listed(outside)) | inside
    found: dict[str, None] = {}
    for arg in term.args:
        found |= free(arg)
    return found


def substitute_free(term: Term, values: Mapping[str, Term]) -> Term:
    """Replace free variables by `values`. Each binder gets new variables, so none captures one."""

    def change(part: Term) -> Term | None:
        if part.key not in _BINDERS:
            return values.get(part.name) if part.kind == "var" else None
        bound, *outside, body = part.args
        renamed = {name: fresh(name) for name in bound.variables()}
        others = [arg.rewrite(change) for arg in outside]
        inside = substitute_free(body, {**values, **renamed})
        return app(part.name, bound.substitute(renamed), *others, inside)

    return term.rewrite(change)


def opened(binder: Term) -> tuple[list[Term], Term]:
    """Return the variables and the body of an `$exists`, renamed so as to join a wider scope."""
    variables, body = substitute_free(binder, {}).args
    return list(variables.args), body


def is_control(pattern: Term) -> bool:
    """Return whether {log} can bind `pattern` in a foreach: nested lists of distinct variables."""
    parts = [part for part in pattern.walk() if not (part.kind == "list" and part.args)]
    return all(part.kind == "var" for part in parts) and len({p.name for p in parts}) == len(parts)
