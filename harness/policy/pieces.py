"""Defines the pieces of a model: the named formulas that templates and policy files declare."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from harness.base.errors import Location

Kind = Literal["axiom", "invariant", "initial", "predicate", "request", "operation", "theorem"]
ACCESSES = ("read", "write", "read-write", "none")
EACH = ("operation", "read", "write")


class Line(NamedTuple):
    """A line of a formula, and where it was written."""

    text: str
    location: Location
    shipped: bool = False
    """Whether it comes from a shipped template, so that a report points at the rendered text."""

    @property
    def is_comment(self) -> bool:
        """Whether the line is blank or starts with `%`."""
        return self.text.lstrip()[:1] in ("", "%")


Formula = tuple[Line, ...]
"""The text of a formula, before it is parsed."""


def tidy(lines: Iterable[Line]) -> Formula:
    """Drop blank lines, trailing spaces, and the margin that all lines share."""
    kept = [line._replace(text=line.text.expandtabs(2).rstrip()) for line in lines]
    kept = [line for line in kept if line.text]
    margin = min((len(line.text) - len(line.text.lstrip()) for line in kept), default=0)
    return tuple(line._replace(text=line.text[margin:]) for line in kept)


class DeclaredVariable(NamedTuple):
    """A parameter or a state variable that a policy adds, or an argument of a rule."""

    name: str
    type: str
    """Its {log} type, as written."""
    location: Location
    description: str = ""
    initial: Formula = ()
    """For a state variable, its value at the start."""
    memory: bool | None = None
    """For a state variable, whether it remembers reads. If None, the form of the rules decides."""


class Piece(NamedTuple):
    """A named formula. Its head is worked out from the variables that it uses."""

    kind: Kind
    name: str
    location: Location
    description: str = ""
    formula: Formula = ()
    """For an operation, its guard. For a theorem, its conclusion."""
    effect: Formula = ()
    """For the initial state, the values of the variables that a policy adds."""
    access: str = "none"
    always: bool = False
    """Whether the operation is part of the model whatever `rules` lists."""
    assuming: tuple[str, ...] = ()
    """For a theorem, the axioms, invariants and operation that are its hypotheses."""
    own: bool = False
    """Whether a policy added it, so that it cannot stand for an artifact of the family's table."""
    accesses: str = ""
    """For a policy's own invariant or theorem, the `accesses` of its row."""
    axioms: tuple[str, ...] | None = None
    """The axioms that its description needs. None stands for all of the family's."""
    arguments: tuple[DeclaredVariable, ...] = ()
    """For an operation, the inputs that it declares. The subject and the object need not be."""
    changed: tuple[Formula, ...] = ()
    """Those of its two formulas that a policy wrote in place of the family's."""
    each: str = ""
    """For a policy's theorem about several operations, which ones: one of `EACH`."""
    excepted: tuple[str, ...] = ()
    """The operations that such a theorem is not about."""
    instance_of: str = ""
    """For the theorem about just one of those operations, the name of the general one."""
    needs: tuple[str, ...] = ()
    """For a policy's invariant or theorem, the others that its sentence rests on."""
    dropped: bool = False
    """Whether it is an invariant that the policy has dropped, and so is only a predicate."""
    inferred: bool = False
    """Whether it is a lemma that `verify --infer` has added to the policy, and so has no row."""

    @property
    def is_invariant(self) -> bool:
        """Whether it was declared as an invariant, even if the policy drops it."""
        return self.kind == "invariant" or self.dropped

    @property
    def reads(self) -> bool:
        return self.access in ("read", "read-write")

    @property
    def writes(self) -> bool:
        return self.access in ("write", "read-write")
