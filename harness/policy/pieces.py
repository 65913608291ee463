"""The pieces of a model, as templates and policy files give them."""

from typing import Literal, NamedTuple

from harness.base.errors import Location
from harness.policy.lines import Formula

Kind = Literal["axiom", "invariant", "initial", "predicate", "request", "operation", "theorem"]
ACCESSES = ("read", "write", "read-write", "none")


class Piece(NamedTuple):
    """A named formula. Its head is worked out from the variables that it uses."""

    kind: Kind
    name: str
    location: Location
    description: str = ""
    formula: Formula = ()
    """For an operation, its guard. For a theorem, its conclusion."""
    effect: Formula = ()
    access: str = "none"
    always: bool = False
    """The operation is part of the model whatever `rules` lists."""
    assuming: tuple[str, ...] = ()
    own: bool = False
    """A policy added it, so it can never stand for an artifact of the family's table."""
    accesses: str = ""
    """For a policy's own invariant or theorem, the `accesses` of its row."""

    @property
    def reads(self) -> bool:
        return self.access in ("read", "read-write")

    @property
    def writes(self) -> bool:
        return self.access in ("write", "read-write")
