"""The variables of a clause that is being lowered, and which of them have finitely many values."""

from collections.abc import Sequence

from harness.logic.builder import FormulaBuilder
from harness.logic.formulas import (
    Expr,
    Formula,
    Relation,
    Var,
    opened,
    pattern_variables,
)
from harness.spec.machine import Source


class LoweringScope:
    """The variables that are visible at one point of a clause.

    A name that no scope has yet becomes a new local of the whole clause, in the outermost scope.
    """

    def __init__(
        self,
        source: Source,
        names: dict[str, Expr],
        outer: "LoweringScope | None" = None,
        *,
        unlimited: bool = False,
    ) -> None:
        """Make a scope. `unlimited` says that the clause is called under a negation."""
        self.source, self.names, self.outer, self._unlimited = source, names, outer, unlimited
        self.introduced: list[Var] = []

    def lookup(self, name: str, builder: FormulaBuilder) -> Expr:
        """Return the value of a name, and make a variable for it if it is new."""
        if name not in self.names:
            if self.outer:
                return self.outer.lookup(name, builder)
            variable = builder.variable(name, unlimited=self._unlimited)
            self.introduced.append(variable)
            self.names[name] = variable
        return self.names[name]


def is_finite(parameters: Sequence[Var], body: Formula, result: Expr) -> bool:
    """Return whether `body` leaves each parameter in `result` finitely many values.

    Otherwise the `ris` would be an infinite set.
    """
    bound, parts = opened([body])
    unbounded, links = {*parameters, *bound}, []
    for part in parts:
        if isinstance(part, Relation) and part.operator in ("=", "in"):
            links.append((part.left, part.right))
            links += [(part.right, part.left)] if part.operator == "=" else []
    for _ in links:  # A pass that changes anything uses up a link, so this many are enough.
        for pattern, source in links:
            if unbounded.isdisjoint(source.free):
                unbounded.difference_update(pattern_variables(pattern))
    return unbounded.isdisjoint(result.free)
