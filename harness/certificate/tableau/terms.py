"""Defines the sorts, terms and formulas that the prover works on."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

_NONE: frozenset[str] = frozenset()
INFIX = ("+", "-", "*")


@dataclass(frozen=True)
class CoqSort:
    """A type of values: `atom`, `int`, `set`, `×`, or the name of an inductive type."""

    name: str
    args: "tuple[CoqSort, ...]" = ()
    alias: str = field(default="", compare=False)
    """The name under which it was written, such as `subject`. It only guides the search."""

    def __str__(self) -> str:
        if self.name == "×":
            return "({} × {})".format(*self.args)
        return f"(set {self.args[0]})" if self.args else self.name


ATOM, INT = CoqSort("atom"), CoqSort("int")

Kind = Literal["variable", "constant", "number", "pair", "constructor", "function"]


class CoqTerm:
    """A term, which is identified by its Coq text.

    A *variable* is bound by a quantifier, and a *constant* is a value of which nothing is known.
    Different *constructors* give different values. A *leaf* is any term but a pair.
    """

    __slots__ = ("args", "head", "kind", "leaves", "part_of", "sort", "text", "uses", "variables")

    def __init__(
        self,
        kind: Kind,
        head: str,
        args: "Sequence[CoqTerm]",
        sort: CoqSort,
        uses: frozenset[str] = _NONE,
    ) -> None:
        self.kind, self.head, self.args, self.sort = kind, head, tuple(args), sort
        self.part_of: tuple[str, CoqSort] | None = None
        """For a leaf of a constant that is a pair, the name and the sort of that constant."""
        self.uses: frozenset[str] = uses
        """The names of the proof's own constants that it mentions."""
        self.variables: frozenset[str] = frozenset([head]) if kind == "variable" else _NONE
        for arg in args:
            self.uses |= arg.uses
            self.variables |= arg.variables
        self.text: str = self.spelt([arg.text for arg in args])
        self.leaves: tuple[CoqTerm, ...] = (
            args[0].leaves + args[1].leaves if kind == "pair" else (self,)
        )

    @property
    def identity(self) -> Hashable:
        """A key for caches. The text is not enough, as a name can have another sort elsewhere."""
        return self.text, self.sort, self.part_of, *(arg.identity for arg in self.args)

    def spelt(self, args: Sequence[str]) -> str:
        """Return the text that this term would have with these arguments."""
        if self.kind == "pair":
            left, right = args
            if left.startswith("(first ") and right == f"(second {left[7:]}":
                return left[7:-1]  # Coq takes a pair of the two parts of a value to be that value.
            return f"[{left}, {right}]"
        if self.head in INFIX:
            return f"({args[0]} {self.head} {args[1]})"
        return f"({self.head} {' '.join(args)})" if args else self.head

    def under(self, env: "Env") -> "CoqTerm":
        """Return this term with the value that `env` gives each of its variables."""
        if not self.variables:
            return self
        if self.kind == "variable":
            return env[self.head]
        return CoqTerm(self.kind, self.head, [arg.under(env) for arg in self.args], self.sort)


Env: TypeAlias = Mapping[str, CoqTerm]


def pair(left: CoqTerm, right: CoqTerm) -> CoqTerm:
    return CoqTerm("pair", "", (left, right), CoqSort("×", (left.sort, right.sort)))


def number(value: int) -> CoqTerm:
    return CoqTerm("number", f"({value})" if value < 0 else str(value), (), INT)


def empty(sort: CoqSort) -> CoqTerm:
    return CoqTerm("function", f"(∅ : {sort})", (), sort)


def unknown(kind: Kind, name: str, sort: CoqSort) -> CoqTerm:
    """Return a variable or a constant. One that is a pair is the pair of its two parts."""
    uses = frozenset([name] if kind == "constant" else [])

    def build(text: str, own: CoqSort) -> CoqTerm:
        if own.name == "×":
            return pair(
                build(f"(first {text})", own.args[0]), build(f"(second {text})", own.args[1])
            )
        leaf = CoqTerm(kind, text, (), own, uses)
        leaf.part_of = None if own is sort else (name, sort)
        return leaf

    return build(name, sort)


class AtomicFormula(NamedTuple):
    """A formula with no connective."""

    relation: str
    """One of `∈`, `=`, `<=` and `<`."""
    left: CoqTerm
    right: CoqTerm

    @property
    def free(self) -> frozenset[str]:
        return self.left.variables | self.right.variables

    def under(self, env: Env) -> "AtomicFormula":
        return AtomicFormula(self.relation, self.left.under(env), self.right.under(env))

    def __str__(self) -> str:
        return f"({self.left.text} {self.relation} {self.right.text})"


class FunctionalConstraint(NamedTuple):
    """What a constraint such as `dom R D` says: that its last argument is a function of the others.

    The lemma `NAME_exists` shows that there is such a value.
    """

    name: str
    inputs: tuple[CoqTerm, ...]
    output: CoqTerm


class Nand:
    """The formula `forall variables, premises -> False`: its premises are never all true."""

    __slots__ = ("__weakref__", "free", "operation", "premises", "variables")

    def __init__(self, variables: Sequence[CoqTerm], premises: "Sequence[Formula]") -> None:
        self.variables, self.premises = tuple(variables), tuple(premises)
        free = _NONE.union(*(premise.free for premise in premises))
        self.free: frozenset[str] = free.difference(*(term.variables for term in variables))
        self.operation: FunctionalConstraint | None = None


Formula: TypeAlias = AtomicFormula | Nand


def negation(formula: Formula) -> Nand:
    return Nand((), (formula,))
