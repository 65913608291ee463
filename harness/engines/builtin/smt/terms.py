"""SMT-LIB terms as text, with constants folded away. No name in them comes from the user."""

from collections.abc import Iterable, Sequence

TRUE, FALSE = "true", "false"
Binder = tuple[str, str]
"""A bound variable and its sort."""


def _chain(operator: str, unit: str, zero: str, parts: Iterable[str]) -> str:
    kept = [part for part in parts if part != unit]
    if zero in kept:
        return zero
    return f"({operator} {' '.join(kept)})" if len(kept) > 1 else kept[0] if kept else unit


def all_of(parts: Iterable[str]) -> str:
    """Return the conjunction of some terms.

    >>> all_of(["p", "true", "q"]), all_of(["p", "false"]), all_of([])
    ('(and p q)', 'false', 'true')
    """
    return _chain("and", TRUE, FALSE, parts)


def any_of(parts: Iterable[str]) -> str:
    return _chain("or", FALSE, TRUE, parts)


def both(left: str, right: str) -> str:
    if left == TRUE or right == FALSE:
        return right
    return left if right == TRUE or left == FALSE else f"(and {left} {right})"


def negate(term: str) -> str:
    if term.startswith("(not "):
        return term[5:-1]
    return FALSE if term == TRUE else TRUE if term == FALSE else f"(not {term})"


def implies(condition: str, consequence: str) -> str:
    return any_of((negate(condition), consequence))


def equal(left: str, right: str) -> str:
    return TRUE if left == right else f"(= {left} {right})"


def ite(condition: str, then: str, otherwise: str) -> str:
    if condition in (TRUE, FALSE):
        return then if condition == TRUE else otherwise
    return f"(ite {condition} {then} {otherwise})"


def exists(binders: Sequence[Binder], body: str) -> str:
    if not binders or body in (TRUE, FALSE):
        return body
    return f"(exists ({''.join([f'({name} {sort})' for name, sort in binders])}) {body})"


def forall(binders: Sequence[Binder], body: str) -> str:
    return negate(exists(binders, negate(body)))


def apply(function: str, args: Sequence[str]) -> str:
    return f"({function} {' '.join(args)})" if args else function


def integer(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def total(terms: Sequence[str]) -> str:
    return f"(+ 0 {' '.join(terms)})" if terms else "0"


def arithmetic(operator: str, x: str, y: str | None = None) -> str:
    """Return the term for one of Prolog's operators.

    Prolog's `div` rounds down and its `//` towards zero, whatever the signs.
    """
    if y is None:
        return {"+": x, "-": f"(- {x})", "abs": f"(abs {x})"}[operator]
    if operator in ("+", "-", "*"):
        return f"({operator} {x} {y})"
    if y.isdigit() and operator in ("div", "mod"):
        return f"({operator} {x} {y})"
    body = {
        "min": "(ite (< x y) x y)",
        "max": "(ite (< x y) y x)",
        "div": "(ite (< y 0) (div (- x) (- y)) (div x y))",
        "mod": "(ite (< y 0) (- (mod (- x) (- y))) (mod x y))",
        "//": "(ite (< x 0) (- (div (- x) y)) (div x y))",
    }[operator]
    return f"(let ((x {x}) (y {y})) {body})"
