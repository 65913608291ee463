"""Defines the records of a parsed spec: its program, its state machine and its VCs.

A *VC* (verification condition) is a formula that an engine must decide. A *part* is a predicate
that the spec declares to be an axiom, an invariant, the initial state, an operation or a theorem.
`V_` is the *after-state* of the state variable `V`: its value once an operation has run.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Final, NamedTuple

from harness.base.errors import Diagnostic, Location
from harness.base.text.files import display_name, read_text
from harness.spec.synonyms import Synonyms
from harness.spec.terms import Term


@dataclass(frozen=True, repr=False)  # Each method that a dataclass generates slows the start.
class Source:
    """{log} text, from a file or rendered from a policy."""

    name: str
    text: str
    folder: Path | None = None
    """Where the libraries that the text consults are looked for."""
    origins: Mapping[int, Location] = field(default_factory=dict, compare=False)
    """For rendered text: the place in the user's own files that a line came from."""
    is_rendered: bool = False
    """Whether it was rendered from a policy, whose variables are checked and typed already."""

    @classmethod
    def read(cls, path: Path) -> "Source":
        return cls(display_name(path), read_text(path), path.parent)

    def line(self, offset: int) -> int:
        """Return the number of the line of `text` that holds the character at `offset`."""
        return self.text.count("\n", 0, offset) + 1

    def locate(self, offset: int) -> Location:
        """Return where the user wrote the character at `offset`."""
        line = self.line(offset)
        column = offset - self.text.rfind("\n", 0, offset)
        return self.origins.get(line) or Location(self.name, line, column)


class Clause(NamedTuple):
    """A clause `head :- body`.

    The body of a fact is the atom `true`. The characters `start:end` include the full stop.
    """

    head: Term
    body: Term
    source: Source
    start: int
    end: int

    @property
    def location(self) -> Location:
        return self.source.locate(self.start)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def is_fact(self) -> bool:
        # The reader places the `true` that it adds at the end, so `p :- true.` is no fact.
        return self.body.start == self.end


class Directive(NamedTuple):
    """A directive `:- goal`. Only those that load a library or declare an operator are run."""

    goal: Term
    source: Source
    start: int
    end: int


class Part(NamedTuple):
    """A declared axiom, invariant, initial state, operation or theorem."""

    name: str
    head: Term
    """Its head, over the machine's own variable names: `write(L,N,W,S,O,W_)`."""
    clauses: tuple[Clause, ...]

    @property
    def location(self) -> Location:
        return self.clauses[0].location


class VCKind(StrEnum):
    """What a VC states. spec/vcg.pl generates all but the last two kinds."""

    AXIOMS_SAT = "axioms_sat"
    INITIAL_EXISTS = "initial_exists"
    INITIAL_SAT = "initial_sat"
    INITIAL_IMPLIES = "initial_implies"
    OPERATION_SAT = "operation_sat"
    INVARIANCE = "invariance"
    WELL_DEFINED = "well_defined"
    THEOREM = "theorem"
    HISTORY = "history"
    ENABLED = "enabled"


_SATISFIABILITY = (
    VCKind.AXIOMS_SAT,
    VCKind.INITIAL_EXISTS,
    VCKind.INITIAL_SAT,
    VCKind.OPERATION_SAT,
    VCKind.ENABLED,
)


class VC(NamedTuple):
    """A proof obligation, stated as the formula `premises & neg(conclusion)`.

    A satisfiability VC holds if that formula has a solution; any other holds if it has none.
    """

    name: str
    kind: VCKind
    premises: tuple[Term, ...]
    conclusion: Term | None
    may_assume: tuple[str, ...]
    """The axioms and invariants that may be added to the premises."""
    subject: str
    """The part that it is about: the operation of an invariance lemma, say."""
    invariant: str | None
    location: Location
    untouched: bool = False
    """Whether the operation changes no variable of the invariant, so the lemma holds trivially."""

    @property
    def wants_solution(self) -> bool:
        """Whether this is a satisfiability VC."""
        return self.kind in _SATISFIABILITY

    @property
    def is_about_a_step(self) -> bool:
        """Whether its first premise is an operation or an initial state, and has all its variables.

        Such VCs can share a solver context that holds that premise.
        """
        if self.kind is VCKind.HISTORY:
            return len(self.premises) == 1
        return self.kind in (VCKind.INVARIANCE, VCKind.INITIAL_IMPLIES)


class Goal(NamedTuple):
    """A formula by itself, and the text that it was read from."""

    term: Term
    source: Source


Key = tuple[str, int]
"""The name and the arity of a predicate or a functor."""
Predicates = Mapping[Key, tuple[Clause, ...]]


class Program:
    """The clauses of a text and of the libraries it uses."""

    def __init__(
        self,
        sources: tuple[Source, ...],
        predicates: Predicates,
        declarations: tuple[Clause, ...],
        directives: tuple[Directive, ...],
    ) -> None:
        self.sources: Final = sources
        """The libraries first, and the main text last."""
        self.predicates: Final = predicates
        self.declarations: Final = declarations
        """Facts such as `variables(...)`, in order. A library declares only types."""
        self.directives: Final = directives

    @property
    def source(self) -> Source:
        return self.sources[-1]

    @property
    def library_files(self) -> list[Path]:
        return [Path(library.name) for library in self.sources[:-1]]

    @property
    def texts(self) -> tuple[str, ...]:
        return tuple(source.text for source in self.sources)

    @cached_property
    def synonyms(self) -> Synonyms:
        return Synonyms.of(clause.head for clause in self.declarations)

    def definitions(self, key: Key) -> list[tuple[Term, Term]]:
        """Return the head and the body of each clause of a predicate."""
        return [(clause.head, clause.body) for clause in self.predicates.get(key, ())]


@dataclass(frozen=True, eq=False, repr=False)
class Machine:
    """A checked state machine: its program, its declared parts and its VCs."""

    program: Program
    parameters: tuple[str, ...]
    variables: tuple[str, ...]
    axioms: tuple[Part, ...]
    invariants: tuple[Part, ...]
    initial: Part | None
    operations: tuple[Part, ...]
    theorems: tuple[Part, ...]
    """A theorem's clauses are those of its statement, then those of `proof_NAME` if it has one."""
    vcs: tuple[VC, ...]
    warnings: tuple[Diagnostic, ...]

    def part(self, name: str) -> Part:
        initial = (self.initial,) if self.initial else ()
        parts = self.axioms + self.invariants + initial + self.operations + self.theorems
        return {part.name: part for part in parts}[name]

    def arguments(self, operation: Part) -> list[str]:
        """Return an operation's inputs and outputs: its head without parameters and state."""
        state = {*self.parameters, *self.variables, *(f"{name}_" for name in self.variables)}
        return [name for name in operation.head.variables() if name not in state]

    def changed(self, operation: Part) -> list[str]:
        """Return the state variables whose after-state is in an operation's head."""
        head = operation.head.variables()
        return [name for name in self.variables if f"{name}_" in head]
