"""Makes one Coq definition of each predicate of a spec, and Coq text of formulas that call them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from harness.certificate.translation.clauses import Scope, Translator, Typed
from harness.certificate.translation.names import CoqNames
from harness.certificate.translation.printing import (
    WIDTH,
    Formula,
    Text,
    block,
    joined,
    line,
    spelt,
)
from harness.certificate.translation.unification import (
    CoqType,
    TypeVariable,
    Untranslatable,
    case_name,
    declared,
)
from harness.certificate.translation.usage import Usage
from harness.certificate.translation.values import Values
from harness.spec.machine import Clause, Key, Machine
from harness.spec.scope import scope_of
from harness.spec.terms import Term


class Stated(NamedTuple):
    """Formulas in Coq, with a place for each free variable, as in `simpSec {N}`."""

    templates: list[str]
    types: dict[str, CoqType]
    """The type of each free variable."""


class _Located(Untranslatable):
    """An Untranslatable whose message already says where."""


class Definitions:
    """The definitions of a machine's predicates, each made when it is first called.

    A predicate that is called at several types gets a definition for each. Methods raise
    Untranslatable if they need a predicate that has none.
    """

    def __init__(self, machine: Machine, names: CoqNames) -> None:
        self._program, self._names = machine.program, names
        self.declarations: list[str] = []
        """The Coq text of each type, constant and predicate, after those that it needs."""
        self.values = Values(names, self.declarations)
        self._declared: dict[Key, Term] = {}
        for fact in (clause.head for clause in self._program.declarations):
            self._note_cases(fact)
            if fact.name in ("dec_p_type", "dec_pp_type"):
                self._declared[fact.args[0].key] = fact.args[0]
        self.usage = Usage(self._program.predicates, self._declared)
        self._signatures: dict[Key, list[TypeVariable] | Untranslatable] = {}
        self._defined: dict[tuple[Key, tuple[CoqType, ...]], str] = {}
        self._shared = {name: TypeVariable() for name in (*machine.parameters, *machine.variables)}
        self._shared |= {f"{name}_": self._shared[name] for name in machine.variables}
        initial = [machine.initial] if machine.initial else []
        for part in (*machine.axioms, *machine.invariants, *initial, *machine.operations):
            try:
                self._translate([part.head], self._shared)
            except Untranslatable:
                continue  # Whatever needs the part says so.

    def type_of(self, name: str) -> CoqType:
        """Return the type of a parameter or a state variable."""
        try:
            return self._shared[name].settled()
        except Untranslatable as error:
            raise Untranslatable(f"{error}, in the type of {name}") from None

    def state(self, formulas: Sequence[Term], shared: bool = True) -> Stated:
        """Translate formulas together. With `shared`, the machine's variables keep their types."""
        used = {name for formula in formulas for name in formula.variables()} if shared else ()
        known = {name: TypeVariable.of(self.type_of(name)) for name in self._shared if name in used}
        translated, scope = self._translate(formulas, known)
        templates = [line(formula) for formula in translated]
        return Stated(templates, {name: found.type.settled() for name, found in scope.items()})

    def declared(self, term: Term) -> TypeVariable:
        self._note_cases(term)
        return declared(term, self._program.synonyms, {})

    def call(self, key: Key, args: Sequence[TypeVariable]) -> Text:
        copies: dict[TypeVariable, TypeVariable] = {}
        for arg, formal in zip(args, self._signature(key), strict=True):
            arg.unify(formal.copy(copies))
        return lambda: self._define(key, tuple(arg.settled() for arg in args))

    def _note_cases(self, declaration: Term) -> None:
        """Note the cases of a sum, as a countermodel may have one that no clause writes."""
        for part in declaration.walk():
            if part.kind in ("atom", "app") and not part.is_app(":", 2):
                self.values.note(case_name(part), part.name)

    def _translate(
        self, formulas: Sequence[Term], known: Mapping[str, TypeVariable]
    ) -> tuple[list[Formula], Scope]:
        names = dict.fromkeys(v.name for formula in formulas for v in scope_of(formula).free)
        scope = {name: Typed(f"{{{name}}}", known.get(name) or TypeVariable()) for name in names}
        # A quantifier must not take the name that a free variable will be given.
        future = map(self._names.variable, (*self._shared, *names))
        taken = {f" {name}": Typed(name, TypeVariable()) for name in future}
        translator = Translator(self)
        return [translator.formula(formula, scope | taken) for formula in formulas], scope

    def _signature(self, key: Key) -> list[TypeVariable]:
        """Return the most general types of a predicate's arguments."""
        name = "{}/{}".format(*key)
        if key not in self._signatures:
            self._signatures[key] = Untranslatable(f"the recursion of {name} is not supported")
            if key not in self._program.predicates:
                self._signatures[key] = Untranslatable(f"{name} is not supported")
            else:
                try:
                    self._body(key, tvars := [TypeVariable() for _ in range(key[1])])
                    self._signatures[key] = tvars
                except _Located as error:
                    self._signatures[key] = error
        if isinstance(found := self._signatures[key], Untranslatable):
            raise found.with_traceback(None)
        return found

    def _define(self, key: Key, types: tuple[CoqType, ...]) -> str:
        if (key, types) not in self._defined:
            binders, body = self._body(key, list(map(TypeVariable.of, types)))
            try:
                text = block(body, 2)
            except Untranslatable as error:
                raise _located(error, self._program.predicates[key][0]) from None
            name = self._names.of((key, types), key[0])
            head = wrapped(f"Definition {name}", [*map(spelt, binders), ": Prop :="])
            self.declarations.append(f"{head}\n  {text}.")
            self._defined[key, types] = name
        return self._defined[key, types]

    def _body(self, key: Key, tvars: Sequence[TypeVariable]) -> tuple[list[Text], Formula]:
        """Translate the clauses of a predicate whose arguments have these types."""
        clauses, translator = self._program.predicates[key], Translator(self)
        written = [arg.name if arg.kind == "var" else "" for arg in clauses[0].head.args]
        names = [
            name if name and name not in written[:index] else f"Argument {index + 1}"
            for index, name in enumerate(written)
        ]
        _, parameters = translator.bind(names, {})
        cases = []
        for clause in clauses:
            try:
                variables: dict[str, TypeVariable] = {}
                for index, (parameter, tvar) in enumerate(zip(parameters, tvars, strict=True)):
                    parameter.type.unify(tvar)
                    if key in self._declared:
                        tvar.unify(
                            declared(
                                self._declared[key].args[index], self._program.synonyms, variables
                            )
                        )
                evaluated = clause._replace(body=self.usage.body(clause))
                cases.append(_clause(translator, evaluated, parameters))
            except Untranslatable as error:
                raise _located(error, clause) from None
        return translator.binders(parameters), joined("or", cases)


def wrapped(start: str, words: Sequence[str], indent: int = 4) -> str:
    """Add words to a line, and go on on indented lines when it is full."""
    lines = [start]
    for word in words:
        if len(lines[-1]) + len(word) >= WIDTH:
            lines.append(" " * (indent - 1))
        lines[-1] += f" {word}"
    return "\n".join(lines)


def _located(error: Untranslatable, clause: Clause) -> _Located:
    where = "" if isinstance(error, _Located) else f", in {clause.head.name} ({clause.location})"
    return _Located(f"{error}{where}")


def _clause(translator: Translator, clause: Clause, parameters: Sequence[Typed]) -> Formula:
    scope = {f" {index}": parameter for index, parameter in enumerate(parameters)}
    patterns = []
    for formal, parameter in zip(clause.head.args, parameters, strict=True):
        if formal.kind == "var" and formal.name not in scope:
            scope[formal.name] = parameter
        else:
            patterns.append((parameter, formal))
    free = (v.name for term in (clause.head, clause.body) for v in scope_of(term).free)
    inner, locals_ = translator.bind(
        [name for name in dict.fromkeys(free) if name not in scope], scope
    )
    parts = [translator.equation(parameter, formal, inner) for parameter, formal in patterns]
    return translator.exists(locals_, joined("&", [*parts, translator.formula(clause.body, inner)]))
