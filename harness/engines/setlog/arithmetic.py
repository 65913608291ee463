"""Reduces integer expressions to the `+`, `-` and `*` that {log}'s CLP(Q) takes."""

from harness.engines.setlog.core import Inexpressible, all_of, any_of, exists, fresh, function
from harness.spec.terms import Term, app, term_of, var

_ZERO = term_of(0)
_PLAIN = {("+", 2), ("-", 2), ("*", 2), ("-", 1), ("+", 1)}


def linearised(expression: Term, definitions: list[Term]) -> Term:
    """Rewrite an expression with `+`, `-` and `*` alone. Raise Inexpressible if that cannot be.

    Add a `$function` to `definitions` for each operator that is taken out.
    """
    if expression.kind in ("var", "int"):
        return expression
    args = [linearised(arg, definitions) for arg in expression.args]
    key = expression.key if expression.kind == "app" else None
    if key in _PLAIN:
        return app(expression.name, *args)
    if key in (("div", 2), ("mod", 2)):
        quotient, remainder = fresh("Q"), fresh("R")
        euclid = _division(args[0], args[1], quotient, remainder)
        definitions.append(function([quotient, remainder], euclid, app("=:=", args[1], _ZERO)))
        return quotient if expression.name == "div" else remainder
    if key in (("abs", 1), ("max", 2), ("min", 2)):
        first, second = args if args[1:] else (args[0], app("-", _ZERO, args[0]))
        wins, loses = ("=<", ">") if expression.name == "min" else (">=", "<")
        result = fresh("M")
        cases = any_of(
            all_of(app(wins, first, second), app("is", result, first)),
            all_of(app(loses, first, second), app("is", result, second)),
        )
        definitions.append(function([result], cases, any_of()))
        return result
    raise Inexpressible(f"{expression} is not integer arithmetic that {{log}} decides")


def _division(dividend: Term, divisor: Term, quotient: Term, remainder: Term) -> Term:
    """Return the formula for a division that rounds down, as Prolog's `div` and `mod` do."""
    positive = all_of(app(">=", remainder, _ZERO), app("<", remainder, divisor))
    negative = all_of(app("=<", remainder, _ZERO), app(">", remainder, divisor))
    if divisor.kind == "int":
        bounds = positive if int(divisor.name) > 0 else negative
    else:
        bounds = any_of(positive, negative)
    whole = app("+", app("*", divisor, quotient), remainder)
    return all_of(app("=:=", dividend, whole), bounds)


def unsolvable(equation: Term, name: str) -> Term | None:
    """Return the condition that an equation has no solution for `name`.

    Return None if it might have more than one solution.

    >>> print(unsolvable(app("is", var("Y"), app("+", var("X"), term_of(1))), "X"))
    false
    """
    left, right = equation.args
    slope = _slope(app("-", left, right), name)
    if not slope:
        return None
    if abs(slope) == 1:
        return any_of()
    remainder, unknown = fresh("R"), var(name)
    missed = app("=:=", left, app("+", right, remainder))
    bounds = app(">=", remainder, term_of(1)), app("=<", remainder, term_of(abs(slope) - 1))
    return exists([unknown, remainder], all_of(missed, *bounds))


def _slope(expression: Term, name: str) -> int | None:
    """Return the coefficient of `name` in an expression, or None if it has no constant one."""
    if name not in expression.variables():
        return 0
    if expression.kind == "var":
        return 1
    slopes = [_slope(arg, name) for arg in expression.args]
    known = [slope for slope in slopes if slope is not None]
    if len(known) < len(slopes) or expression.key not in _PLAIN:
        return None
    if expression.name == "*":
        factors = [int(arg.name) for arg in expression.args if arg.kind == "int"]
        return factors[0] * sum(known) if factors else None
    return sum(known) if expression.name == "+" else sum(known[:-1]) - known[-1]
