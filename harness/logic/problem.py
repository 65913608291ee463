"""Lowers a group of formulas and infers their types together, ready for a solver."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property, partial

from harness.base.errors import Diagnostic
from harness.base.faults import contained
from harness.base.values import Value
from harness.logic.arithmetic import EVALUABLE
from harness.logic.builder import FormulaBuilder
from harness.logic.declared import TypeDeclarations, describe
from harness.logic.formulas import Formula, Var
from harness.logic.lowering import InternalFault, Lowering, Unsupported
from harness.logic.pruning import prune
from harness.logic.records import settle_fields
from harness.logic.scope import LoweringScope
from harness.logic.types import ATOM, INT, LIST, SET, Kind, Place, Type, Types, within, written_kind
from harness.spec.machine import Machine, Program, Source
from harness.spec.terms import Term

_INSTEAD: dict[str | None, str] = {
    "=": "did you mean `is` for `=`?",
    "neq": "did you mean `=\\=` for `neq`?",
}


class Problem:
    """A group of lowered formulas that share their types.

    Formulas are added, then the problem is closed, and from then on it is only read.

    The variables in `shared` are the same in every formula. Any other belongs to its `owner`.
    """

    def __init__(self, program: Program, shared: Sequence[str] = (), source: Source | None = None):
        self.program = program
        self.types = Types()
        self._source = source or program.source
        self._builder = FormulaBuilder(self.types, Place(self._source, 0))
        self._declarations = TypeDeclarations(program)
        self._lowering = Lowering(program, self._builder, self._declarations)
        self.shared = {name: self._builder.variable(name) for name in shared}
        for variable in self.shared.values():
            variable.type.local = ""
        self._scopes: dict[str, LoweringScope] = {}
        self._formulas: dict[Hashable, Formula | Unsupported] = {}
        self._unsupported: Unsupported | None = None
        """If set, why none of the formulas can be used."""

    @classmethod
    def of_machine(cls, machine: Machine, program: Program | None = None) -> "Problem":
        """Make a problem that shares a machine's parameters, state variables and after-states."""
        after = [f"{name}_" for name in machine.variables]
        made = cls(program or machine.program, [*machine.parameters, *machine.variables, *after])
        for name in machine.variables:
            made.types.unify(made.shared[name].type, made.shared[f"{name}_"].type)
        return made

    def add(self, term: Term, owner: str = "", *, negative: bool = False) -> None:
        """Lower `term`, or its negation. If it is unsupported, `formula` will raise that."""
        if owner not in self._scopes:
            self._scopes[owner] = LoweringScope(self._source, dict(self.shared))
        key = self._key(term, owner, negative)
        if key not in self._formulas:
            self._formulas[key] = contained(
                partial(self._lower, term, owner, negative), InternalFault
            )

    def _lower(self, term: Term, owner: str, negative: bool) -> Formula | Unsupported:
        try:
            return self._lowering.lower(term, self._scopes[owner], negative=negative)
        except Unsupported as unsupported:
            return unsupported

    def close(self, *, untyped: bool = True) -> list[Diagnostic]:
        """Finish type inference, simplify the formulas, and return what is wrong with the types.

        `untyped` is as for `Types.close`.
        """

        def give_up(reason: str) -> list[Diagnostic]:
            self._unsupported = InternalFault(reason)
            return []

        diagnostics = contained(partial(self._finish_inference, untyped), give_up)
        for key, formula in self._formulas.items():
            if isinstance(formula, Formula):
                self._formulas[key] = contained(partial(prune, formula), InternalFault)
        return diagnostics

    def _finish_inference(self, untyped: bool) -> list[Diagnostic]:
        clashes = self._settle_inequalities()
        mixed = settle_fields(self.types, self._lowering.declared, self._builder.records)
        for root in self.types.roots():
            clashes += self._clashes(root, excused=root in mixed)
        for type_, place in self._lowering.evaluated:
            if SET in type_.find().kinds:
                self._unsupported = Unsupported(
                    "`is` of a variable that may be a set", place.location
                )
        warnings = list(self._declarations.apply(self.types))
        definitions = self._lowering.definitions
        for root in within(v.type for d in definitions if d.body is None for v in d.formals):
            root.tested = True  # Clauses that were not lowered may build values of any kind.
        self.types.close(untyped=untyped)
        for definition in definitions:
            definition.body = definition.body and prune(definition.body)
        return clashes + warnings

    def _settle_inequalities(self) -> list[Diagnostic]:
        """Warn of each `N + 1 neq M` where `M` is an integer. Unify the sides of the others."""
        apart, before = self._builder.inequalities, -1
        while len(apart) != before:  # A unification can stop another `M` from being an integer.
            before, pending, apart = len(apart), apart, []
            for expression, other, place in pending:
                root = other.type.find()
                if INT in root.kinds and len(root.kinds) == 1:
                    apart.append((expression, other, place))
                else:
                    self.types.unify(expression.type, root)
        return [
            Diagnostic(
                f"`{expression.kind[0]}` is not evaluated here, so this `neq` is always true; "
                "did you mean `=\\=`?",
                place.location,
                "warning",
            )
            for expression, _, place in apart
        ]

    def formula(self, term: Term, owner: str = "", *, negative: bool = False) -> Formula:
        """Return what `add` made of `term`. Raise Unsupported if it could not be lowered."""
        found = self._unsupported or self._formulas[self._key(term, owner, negative)]
        if isinstance(found, Unsupported):
            raise found.with_traceback(None)
        return found

    def variables(self, owner: str = "") -> dict[str, Var]:
        """Return the variables that the formulas of `owner` introduced."""
        scope = self._scopes.get(owner)
        return {variable.name: variable for variable in scope.introduced} if scope else {}

    @property
    def uses_size(self) -> bool:
        """Whether any formula has the constraint `size`."""
        return self._builder.uses_size

    @property
    def longest_enumeration(self) -> int:
        """The most elements that a set has been written with."""
        return self._builder.longest_enumeration

    @cached_property
    def constants(self) -> frozenset[Value]:
        """The constants of every type, so that a witness can avoid them."""
        return frozenset(constant for root in self.types.roots() for constant in root.constants)

    def _key(self, term: Term, owner: str, negative: bool) -> Hashable:
        """Return the key of a formula. One over shared variables is the same for every owner."""
        shared = all(arg.kind == "var" and arg.name in self.shared for arg in term.args)
        return term, "" if shared else owner, negative

    def _not_evaluated(self, kind: Kind, place: Place) -> str:
        """Say that the expression at a place stays a term, and what to write instead."""
        functor, _ = kind
        advice = _INSTEAD.get(self._lowering.equations.get(place), "compute it first with `is`")
        return f"`{functor}` is not evaluated here; {advice}"

    def _clashes(self, root: Type, *, excused: bool) -> Iterator[Diagnostic]:
        """Report the kinds that one type mixes, and that are unlikely to be meant together.

        If `excused`, the mixture is meant, and only an expression among integers is reported.
        """
        if len(root.kinds) < 2:
            return
        places = {written_kind(kind): place for kind, place in root.places.items()}
        first, *others = sorted(places, key=lambda kind: kind not in root.demands)
        for kind in others:
            place = root.demands.get(kind) or places[kind]
            if INT in root.demands and kind in EVALUABLE:
                # {log} would evaluate such a term late, and this logic never does.
                self._unsupported = Unsupported("arithmetic outside `is`", place.location)
                yield Diagnostic(self._not_evaluated(kind, place), place.location)
            elif excused or _is_sum(first, kind) or (root.tested and first not in root.demands):
                continue
            elif INT in (first, kind) and not EVALUABLE.isdisjoint((first, kind)):
                written = kind if first == INT else first
                place = places[written]
                yield Diagnostic(self._not_evaluated(written, place), place.location, "warning")
            else:
                other = (root.demands.get(first) or places[first]).location
                message = (
                    f"type clash: {root.name or 'a value'} is {describe(kind)} here, "
                    f"but {describe(first)} at {other}"
                )
                fatal = first in root.demands and kind != ATOM
                yield Diagnostic(message, place.location, "error" if fatal else "warning")


def _is_sum(*kinds: Kind) -> bool:
    """Return whether all the kinds are atoms or constructors, which any sum type may mix."""
    return all((name, arity) == ATOM or (arity > 0 and name != LIST) for name, arity in kinds)
