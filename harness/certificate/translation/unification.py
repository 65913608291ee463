"""Gives each value of a spec one type, as Coq needs. Types are found by unification."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from harness.spec.machine import Key
from harness.spec.synonyms import Synonyms
from harness.spec.terms import Term

Kind = Literal["int", "set", "list", "atom", "sum"]
_WORDS = {"int": "an integer", "set": "a set", "list": "a list"}
OPERATORS = frozenset(
    [(name, 2) for name in "+ - * div mod // min max".split()] + [("+", 1), ("-", 1), ("abs", 1)]
)
"""The functors of arithmetic."""
_RECORD = "a record whose fields may differ in type is not supported"
_EXPRESSION = (
    "an arithmetic expression is used as a term, or may divide by zero before it is evaluated"
)


class Untranslatable(Exception):
    """Something has no Coq definition here. The message says why."""


@dataclass(frozen=True)
class CoqType:
    """A type. The `args` of a set or a list are the types of its elements."""

    kind: Kind
    args: "tuple[CoqType, ...]" = ()
    cases: "tuple[tuple[str, tuple[CoqType, ...]], ...]" = ()
    """The constants and constructors of a sum, each with the types of its arguments."""
    closed: bool = False
    """Whether a sum is declared, so that it has no values but its cases."""
    name: str = field(default="", compare=False)
    """The name under which the spec declares it, if it does."""


class TypeVariable:
    """A type that is still being inferred. One of atoms becomes a sum if it gets constructors."""

    def __init__(
        self, kind: Kind | None = None, args: "Sequence[TypeVariable]" = (), name: str = ""
    ):
        self.kind, self.args, self.name = kind, tuple(args), name
        self.cases: dict[Key, tuple[TypeVariable, ...]] = {}
        self.closed = False
        self.is_basic = False
        """Whether it is declared as a basic type, which has infinitely many values."""
        self.is_field = False
        """Whether it is the type of the pairs in a record, such as `{[cars,C],[count,N]}`."""
        self.is_field_value = False
        """Whether it is the type of the second parts of those pairs."""
        self._same: TypeVariable | None = None

    @classmethod
    def with_case(cls, name: str, args: "Sequence[TypeVariable]" = ()) -> "TypeVariable":
        tvar = cls("atom")
        tvar.cases[name, len(args)] = tuple(args)
        return tvar

    @classmethod
    def of(cls, type_: CoqType) -> "TypeVariable":
        kind = "atom" if type_.kind == "sum" else type_.kind
        tvar = cls(kind, list(map(cls.of, type_.args)), type_.name)
        tvar.cases = {(name, len(args)): tuple(map(cls.of, args)) for name, args in type_.cases}
        tvar.closed = type_.closed
        return tvar

    @property
    def root(self) -> "TypeVariable":
        tvar = self
        while tvar._same:
            tvar = tvar._same
        return tvar

    def unify(self, other: "TypeVariable") -> None:
        """Make two types one. Raise Untranslatable if they differ."""
        kept, gone = self.root, other.root
        if kept is gone:
            return
        if not kept.kind or (gone.closed and not kept.closed):
            kept, gone = gone, kept
        if gone.kind and (kept.kind, len(kept.args)) != (gone.kind, len(gone.args)):
            if {kept.kind, gone.kind} == {"int", "atom"} and _is_expression(kept, gone):
                raise Untranslatable(_EXPRESSION)
            cause = f"; {_RECORD}" if kept.is_field_value or gone.is_field_value else ""
            raise Untranslatable(f"a value may be {_describe(kept)} or {_describe(gone)}{cause}")
        if kept.closed and gone.is_basic:
            raise Untranslatable(f"a value is declared as a {gone.name}, and as a sum or an enum")
        foreign = gone.cases.keys() - kept.cases.keys()
        if gone.closed:
            foreign |= kept.cases.keys() - gone.cases.keys()
        if kept.closed and foreign:
            raise Untranslatable(f"{min(foreign)[0]} is not a case of its declared type")
        gone._same, kept.name = kept, kept.name or gone.name
        kept._inherit(gone)
        pairs = list(zip(kept.args, gone.args, strict=False))
        for key, args in gone.cases.items():
            pairs += zip(kept.cases.setdefault(key, args), args, strict=True)
        for left, right in pairs:
            left.unify(right)

    def _inherit(self, other: "TypeVariable") -> None:
        self.closed |= other.closed
        self.is_basic |= other.is_basic
        self.is_field |= other.is_field
        self.is_field_value |= other.is_field_value

    def copy(self, copies: "dict[TypeVariable, TypeVariable]") -> "TypeVariable":
        """Return a new type of the same form. `copies` maps each part to its copy, once made."""
        if (root := self.root) not in copies:
            tvar = copies[root] = TypeVariable(root.kind, (), root.name)
            tvar.args = tuple(arg.copy(copies) for arg in root.args)
            tvar.cases = {k: tuple(a.copy(copies) for a in args) for k, args in root.cases.items()}
            tvar._inherit(root)
        return copies[root]

    def settled(self, outer: "tuple[TypeVariable, ...]" = ()) -> CoqType:
        """Return the type as it is inferred so far. An unconstrained one is that of atoms."""
        root = self.root
        if root in outer:
            is_record = any(tvar.is_field_value for tvar in outer)
            raise Untranslatable(_RECORD if is_record else "a value may hold one of its own type")
        inside = (*outer, root)
        if root.closed or any(root.cases.values()):
            cases = tuple(
                (key[0], tuple(arg.settled(inside) for arg in root.cases[key]))
                for key in sorted(root.cases)
            )
            return CoqType("sum", (), cases, root.closed, root.name)
        args = tuple(arg.settled(inside) for arg in root.args)
        if root.is_field and not args[0].closed and _is_restricted(args[1]):
            raise Untranslatable(_RECORD)  # The declared type of one field is not that of all.
        return CoqType(root.kind or "atom", args, name=root.name)


def declared(
    term: Term, synonyms: Synonyms, variables: dict[str, TypeVariable], inside: Sequence[str] = ()
) -> TypeVariable:
    """Return the type that a declaration writes. `variables` has those of a polymorphic one."""

    def parts(terms: Sequence[Term]) -> list[TypeVariable]:
        return [declared(part, synonyms, variables, inside) for part in terms]

    if term.kind == "var":
        return variables.setdefault(term.name, TypeVariable())
    found, followed = synonyms.resolve(term, inside)
    if found and found is not term:
        tvar = declared(found, synonyms, variables, followed)
        tvar.name = term.name
        return tvar
    if found and term.kind == "atom":
        tvar = TypeVariable("int") if term.name == "int" else TypeVariable("atom", name=term.name)
        tvar.is_basic = tvar.kind == "atom"
        return tvar
    if term.kind == "list" and term.args:
        return TypeVariable("list", parts(term.args))
    if term.is_app("set", 1):
        return TypeVariable("set", parts(term.args))
    if term.is_app("rel", 2):
        return TypeVariable("set", [TypeVariable("list", parts(term.args))])
    is_sum = term.key in (("enum", 1), ("sum", 1)) and term.args[0].kind == "list"
    cases = term.args[0].args if is_sum else ()
    if cases and all(case.kind in ("atom", "app") for case in cases):
        tvar = TypeVariable("atom")
        tvar.cases = {(case_name(c), len(c.args)): tuple(parts(c.args)) for c in cases}
        tvar.closed = True
        return tvar
    raise Untranslatable(f"{term} is not a type")


def case_name(term: Term) -> str:
    """Return the {log} text of a constant, or of the functor of a compound term."""
    is_constant = not term.args or term.is_app(":", 2)
    return str(term if is_constant else Term("atom", term.name))


def _is_expression(*tvars: TypeVariable) -> bool:
    functors = {(case_name(Term("atom", name)), arity) for name, arity in OPERATORS}
    return any(functors.intersection(tvar.cases) for tvar in tvars)


def _is_restricted(type_: CoqType) -> bool:
    """Return whether a type, or a part of it, has only the values that a declaration lists."""
    parts = (*type_.args, *(arg for _, args in type_.cases for arg in args))
    return type_.closed or any(map(_is_restricted, parts))


def _describe(tvar: TypeVariable) -> str:
    word = _WORDS.get(tvar.kind or "", "an atom")
    return f"{word} of {len(tvar.args)}" if tvar.kind == "list" else word
