"""Defines the expressions and formulas of the core logic. Each knows its free variables.

Build formulas with `conjunction`, `disjunction`, `negation` and `exists`, which simplify them.
Look through them with `walk`, and copy them with `substituted`. Two variables are the same only if
they are the same object, whatever their names.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any, overload

from harness.base.values import Value
from harness.logic.types import Kind, Type
from harness.spec.machine import Key

_NONE: "frozenset[Var]" = frozenset()


def free_in(parts: "Iterable[Expr | Formula]") -> "frozenset[Var]":
    """Return the variables that are free in any of the parts."""
    return _NONE.union(*[part.free for part in parts])


class Expr:
    """An expression, which denotes a value."""

    __slots__ = ("free", "type")
    free: "frozenset[Var]"
    type: Type


class Var(Expr):
    __slots__ = ("name", "number")

    def __init__(self, name: str, type_: Type) -> None:
        self.name, self.type, self.number = name, type_, type_.number
        self.free = frozenset((self,))


class Constant(Expr):
    """An integer, atom, string or typed constant."""

    __slots__ = ("value",)

    def __init__(self, value: Value, type_: Type) -> None:
        self.value, self.type, self.free = value, type_, _NONE


class Compound(Expr):
    """A list or a constructor with its arguments."""

    __slots__ = ("args", "kind")

    def __init__(self, kind: Kind, args: Sequence[Expr], type_: Type) -> None:
        self.kind, self.args, self.type, self.free = kind, args, type_, free_in(args)


class Arithmetic(Expr):
    """An operator on integers, or `size` of a set."""

    __slots__ = ("args", "operator")

    def __init__(self, operator: str, args: Sequence[Expr], type_: Type) -> None:
        self.operator, self.args, self.type, self.free = operator, args, type_, free_in(args)


class Enumeration(Expr):
    """The set of the listed elements, and of those of each of `rests`."""

    __slots__ = ("elements", "rests")

    def __init__(self, elements: Sequence[Expr], rests: Sequence[Expr], type_: Type) -> None:
        self.elements, self.rests, self.type = elements, rests, type_
        self.free = free_in((*elements, *rests))


class Comprehension(Expr):
    """The set of the values of `result` for which `body` holds, over all values of `bound`.

    If it stands for `dom`, `ran`, `inv`, `id`, `cp` or `int`, whose sizes follow from their
    arguments, then `origin` is that name, and `operands` are those arguments.
    """

    __slots__ = ("body", "bound", "operands", "origin", "result")

    def __init__(
        self,
        bound: Sequence[Var],
        body: "Formula",
        result: Expr,
        type_: Type,
        origin: str = "",
        operands: Sequence[Expr] = (),
    ) -> None:
        self.bound, self.body, self.result, self.type = bound, body, result, type_
        self.origin, self.operands = origin, operands
        self.free = free_in((body, result, *operands)).difference(bound)


class Formula:
    __slots__ = ("free",)
    free: frozenset[Var]


class Relation(Formula):
    """An atomic formula: `=`, `in`, `<` or `<=` between two expressions."""

    __slots__ = ("left", "operator", "right")

    def __init__(self, operator: str, left: Expr, right: Expr) -> None:
        self.operator, self.left, self.right = operator, left, right
        self.free = left.free | right.free


Shape = tuple[Kind, tuple["Shape", ...]] | None
"""A kind, and the shapes of the components. None is any shape."""


class Fits(Formula):
    """The formula that the value of `subject` has a shape: that it is a set or a pair, say."""

    __slots__ = ("shape", "subject")

    def __init__(self, subject: Expr, shape: Shape) -> None:
        self.subject, self.shape, self.free = subject, shape, subject.free


class Definition:
    """A recursive predicate, as it is lowered for the calls of one polarity."""

    def __init__(self, key: Key, formals: Sequence[Var], polarity: int) -> None:
        self.key, self.formals, self.polarity = key, formals, polarity
        self.body: Formula | None = None
        """What it says of `formals`. None if that has no translation, so nothing is known of it."""


class Call(Formula):
    """A call of a recursive predicate. `depth` calls were unfolded to reach it."""

    __slots__ = ("args", "definition", "depth")

    def __init__(self, definition: Definition, args: Sequence[Expr], depth: int = 0) -> None:
        self.definition, self.args, self.depth, self.free = definition, args, depth, free_in(args)

    def unfolded(self) -> Formula:
        """Return the predicate's body for these arguments, with bound variables of its own."""
        assert self.definition.body
        values = dict[Expr, Expr](zip(self.definition.formals, self.args, strict=True))
        return substituted(self.definition.body, values, self.depth + 1)


class And(Formula):
    __slots__ = ("parts",)

    def __init__(self, parts: Sequence[Formula]) -> None:
        self.parts, self.free = parts, free_in(parts)


class Or(Formula):
    __slots__ = ("parts",)

    def __init__(self, parts: Sequence[Formula]) -> None:
        self.parts, self.free = parts, free_in(parts)


class Not(Formula):
    """The negation of a `Relation`, `Fits`, `Call` or `Exists`. `negation` pushes others in."""

    __slots__ = ("body",)

    def __init__(self, body: Formula) -> None:
        self.body, self.free = body, body.free


class Exists(Formula):
    __slots__ = ("body", "bound")

    def __init__(self, bound: Sequence[Var], body: Formula) -> None:
        self.bound, self.body, self.free = bound, body, body.free.difference(bound)


TRUE, FALSE = And(()), Or(())
Node = Expr | Formula


def conjunction(*parts: Formula) -> Formula:
    flat: list[Formula] = []
    for part in parts:
        if part is FALSE:
            return FALSE
        flat += part.parts if isinstance(part, And) else (part,)
    return And(flat) if len(flat) > 1 else flat[0] if flat else TRUE


def disjunction(*parts: Formula) -> Formula:
    flat: list[Formula] = []
    for part in parts:
        if part is TRUE:
            return TRUE
        flat += part.parts if isinstance(part, Or) else (part,)
    return Or(flat) if len(flat) > 1 else flat[0] if flat else FALSE


def negation(formula: Formula) -> Formula:
    if isinstance(formula, And):
        return disjunction(*map(negation, formula.parts))
    if isinstance(formula, Or):
        return conjunction(*map(negation, formula.parts))
    return formula.body if isinstance(formula, Not) else Not(formula)


def exists(bound: Iterable[Var], body: Formula) -> Formula:
    """Quantify `body` over those of `bound` that are free in it."""
    used = [variable for variable in bound if variable in body.free]
    if used and isinstance(body, Exists):
        return Exists([*used, *body.bound], body.body)
    return Exists(used, body) if used else body


def conjuncts(formula: Formula) -> Sequence[Formula]:
    return formula.parts if isinstance(formula, And) else (formula,)


def opened(formulas: Sequence[Formula]) -> tuple[list[Var], list[Formula]]:
    """Return the variables of the outer existential quantifiers, and the conjuncts under them.

    Of `p & exists(X, q & (r or s))` these are `X`, and the three formulas `p`, `q` and `r or s`.
    """
    bound: list[Var] = []
    parts: list[Formula] = []
    for node in walk(formulas, into=(And, Exists)):
        if isinstance(node, Exists):
            bound += node.bound
        elif isinstance(node, Formula) and not isinstance(node, And):
            parts.append(node)
    return bound, parts


_CHILDREN: dict[type, Callable[[Any], Sequence[Node]]] = {
    **dict.fromkeys((And, Or), attrgetter("parts")),
    **dict.fromkeys((Compound, Arithmetic, Call), attrgetter("args")),
    **dict.fromkeys((Not, Exists), lambda node: (node.body,)),
    Relation: attrgetter("left", "right"),
    Fits: lambda node: (node.subject,),
    Enumeration: lambda node: (*node.elements, *node.rests),
    Comprehension: attrgetter("body", "result"),  # Its operands are inside its body.
}
"""For each class of node but `Var` and `Constant`: how to get what is directly inside one."""


def walk(roots: Sequence[Node], into: type | tuple[type, ...] = tuple(_CHILDREN)) -> Iterator[Node]:
    """Yield the roots and what is inside them, in the order in which they would be written.

    Only a node of one of the classes `into` is looked into.

    >>> x, y = Var("X", Type(0, "")), Var("Y", Type(1, ""))
    >>> formula = conjunction(Relation("<", x, y), negation(Relation("=", y, x)))
    >>> [node.name for node in walk([formula]) if isinstance(node, Var)]
    ['X', 'Y', 'Y', 'X']
    >>> [type(node).__name__ for node in walk([formula], into=And)]
    ['And', 'Relation', 'Not']
    """
    pending = list(reversed(roots))
    while pending:
        yield (node := pending.pop())
        if isinstance(node, into):
            pending += reversed(_CHILDREN[type(node)](node))


def fresh(like: Expr) -> Var:
    """Return a new variable of the same type as `like`."""
    return Var(like.name if isinstance(like, Var) else "", like.type)


@overload
def substituted(node: Formula, values: Mapping[Expr, Expr], depth: int = 0) -> Formula: ...
@overload
def substituted(node: Expr, values: Mapping[Expr, Expr], depth: int = 0) -> Expr: ...
def substituted(node: Node, values: Mapping[Expr, Expr], depth: int = 0) -> Node:
    """Put values in the place of free variables. Bound variables are renamed, so none is captured.

    A `depth` is for unfolding a recursive predicate: each call in the copy gets that depth.

    >>> x, y = Var("X", Type(0, "")), Var("Y", Type(1, ""))
    >>> copy = substituted(exists([y], Relation("<", x, y)), {x: y})
    >>> copy.free == {y}, copy.body.left is y, copy.body.right is y
    (True, True, False)
    """
    if not depth and node.free.isdisjoint(values):
        return node
    if isinstance(node, Expr) and node in values:
        return values[node]
    match node:
        case Relation():
            left = substituted(node.left, values, depth)
            return Relation(node.operator, left, substituted(node.right, values, depth))
        case And() | Or():
            join = conjunction if isinstance(node, And) else disjunction
            return join(*[substituted(part, values, depth) for part in node.parts])
        case Not():
            return negation(substituted(node.body, values, depth))
        case Compound():
            return Compound(node.kind, _each(node.args, values, depth), node.type)
        case Exists() | Comprehension():
            bound = list(map(fresh, node.bound))
            inner = dict(values)
            inner.update(zip(node.bound, bound, strict=True))
            if isinstance(node, Exists):
                return exists(bound, substituted(node.body, inner, depth))
            # The body has the operands too. A second copy would double the work at each nesting.
            operands = _each(node.operands, values, depth)
            inner.update(zip(node.operands, operands, strict=True))
            body = substituted(node.body, inner, depth)
            result = substituted(node.result, inner, depth)
            return Comprehension(bound, body, result, node.type, node.origin, operands)
        case Fits():
            return Fits(substituted(node.subject, values, depth), node.shape)
        case Arithmetic():
            return Arithmetic(node.operator, _each(node.args, values, depth), node.type)
        case Enumeration():
            elements = _each(node.elements, values, depth)
            return Enumeration(elements, _each(node.rests, values, depth), node.type)
        case Call():
            return Call(node.definition, _each(node.args, values, depth), depth or node.depth)
    assert isinstance(node, Var | Constant)
    return node


def _each(exprs: Sequence[Expr], values: Mapping[Expr, Expr], depth: int) -> list[Expr]:
    return [substituted(expr, values, depth) for expr in exprs]


def pattern_variables(expr: Expr) -> list[Var]:
    """Return the variables whose values can be read off the value of `expr`.

    Of `[X,f(Y),{Z}]` these are `X` and `Y`.
    """
    if isinstance(expr, Compound):
        return [variable for arg in expr.args for variable in pattern_variables(arg)]
    return [expr] if isinstance(expr, Var) else []


def is_general(pattern: Expr, variables: Sequence[Var]) -> bool:
    """Return whether a pattern is made of just these variables, each once, and of constructors."""
    leaves = [node for node in walk([pattern], into=Compound) if not isinstance(node, Compound)]
    return len(leaves) == len(set(leaves)) == len(variables) and set(leaves) == set(variables)


def shape_of(pattern: Expr) -> Shape:
    """Return the shape that a value must have to match a pattern."""
    if isinstance(pattern, Compound):
        return pattern.kind, tuple(map(shape_of, pattern.args))
    return None
