"""Checks the variables of linked pieces.

An unconstrained variable can make a guard or a *claim* (an axiom, an invariant or a theorem) always
true.
"""

from collections.abc import Iterator, Mapping
from typing import Literal

from harness.base.errors import Diagnostic, InputError, suggestion
from harness.policy.family.definition import Vocabulary
from harness.policy.render.link import Linked
from harness.spec.machine import Key, Program
from harness.spec.scope import Misuse, clashes, rebindings, scope_of, written_name
from harness.spec.terms import Term
from harness.spec.unconstrained import UnconstrainedLocals, shared_anonymous_variables

_CLAIMS = ("axiom", "invariant", "theorem")
_Finding = tuple[Misuse, Literal["error", "warning"]]


def check_variables(
    linked: Mapping[str, Linked],
    vocabulary: Vocabulary,
    full_vocabulary: Vocabulary,
    libraries: Program,
) -> tuple[Diagnostic, ...]:
    """Return the warnings about the variables of the pieces. Raise InputError if there are errors.

    `full_vocabulary` also has the variables that the policy's options turn off.
    """
    checker = _Checker(linked, vocabulary, full_vocabulary, libraries)
    found = tuple(dict.fromkeys(d for part in linked.values() for d in checker.check(part)))
    if any(diagnostic.severity == "error" for diagnostic in found):
        raise InputError(*found)
    return found


class _Checker:
    def __init__(
        self,
        linked: Mapping[str, Linked],
        vocabulary: Vocabulary,
        full_vocabulary: Vocabulary,
        libraries: Program,
    ) -> None:
        self.linked, self.libraries = linked, libraries
        self.absent = set(full_vocabulary.typing()) - set(vocabulary.typing())
        state = {entry.name for entry in vocabulary.variables}
        self.after = {f"{name}_" for name in state}
        self.machine = {*state, *self.after, *(entry.name for entry in vocabulary.parameters)}
        self.unconstrained = UnconstrainedLocals(self.definitions)
        claims = [name for name, part in linked.items() if part.piece.kind in _CLAIMS]
        self.in_claims = self.with_callees(claims)

    def definitions(self, key: Key) -> list[tuple[Term, Term]]:
        """Return the head and the body of a piece, or of each clause of a library's predicate."""
        name, arity = key
        part = self.linked.get(name)
        if part and len(part.head) == arity:
            return [(part.call, part.body)]
        return self.libraries.definitions(key)

    def with_callees(self, names: list[str]) -> set[str]:
        """Return the names of these pieces, and of all that they call."""
        found = set()
        while names:
            if (name := names.pop()) not in found:
                found.add(name)
                names += self.linked[name].calls
        return found

    def check(self, part: Linked) -> Iterator[Diagnostic]:
        """Report the first thing that is wrong with each variable."""
        seen = set()
        for misuse, severity in self.findings(part):
            variable = misuse.variable
            if variable.name not in seen:
                seen.add(variable.name)
                section = next(s for s in part.sections if s.term.contains(variable))
                yield Diagnostic(misuse.message, section.locate(variable), severity)

    def findings(self, part: Linked) -> Iterator[_Finding]:
        """Yield each misuse of a variable in a piece, with its severity."""
        piece, body = part.piece, part.body
        scope = part.sections[0].scope if len(part.sections) == 1 else scope_of(body)
        outside = {*self.machine, *part.given, *(variable.name for variable in scope.declared)}
        yield from ((misuse, "error") for misuse in clashes(scope, outside))
        for variable in (*scope.free, *scope.declared):
            if variable.name not in part.known and (message := self.why_not_local(part, variable)):
                yield Misuse(variable, message), "error"
        if piece.kind == "operation" and part.formula:
            for variable in part.formula.scope.free:
                if variable.name in self.after:
                    message = f"a guard cannot use {variable.name}; put that in the effect"
                    yield Misuse(variable, message), "error"
        known = part.known
        if part.has_request:  # It is in the same clause.
            known |= self.locals(self.linked["request"])
        for misuse in (
            *self.captures(part),
            *self.unconstrained.find(body, scope, known, strict=True),
        ):
            if piece.kind != "request" or not self.is_used_by_operation(misuse.variable.name):
                yield (
                    misuse,
                    "error" if misuse.certain and piece.name in self.in_claims else "warning",
                )
        for misuse in (
            *self.unconstrained.find_parameters(scope),
            *shared_anonymous_variables(scope),
            *rebindings(scope),
        ):
            yield misuse, "warning"

    def why_not_local(self, part: Linked, variable: Term) -> str | None:
        """Say why a variable that is not in the head cannot be a local, if it cannot."""
        kind, name = part.piece.kind, written_name(variable)
        if kind in _CLAIMS and name == "_" and _is_side_of_equation(variable, part.body):
            return "this _ is not in a pattern, and can be equal to anything"
        if kind != "theorem" and (name == "_" if kind in _CLAIMS else name.startswith("_")):
            return None
        if name in self.absent:
            return f"the model has no {name} under this policy's options"
        if name in self.machine:
            return f"the {kind} {part.piece.name} cannot depend on {name}"
        if name.endswith("_") and name != "_":
            return f"{name} is not the next value of a state variable{suggestion(name, part.known)}"
        if kind in _CLAIMS:
            return f"no foreach, exists or let introduces {name}{suggestion(name, part.known)}"
        return None

    def is_used_by_operation(self, name: str) -> bool:
        """Return whether an operation uses this local of the request."""
        operations = (part for part in self.linked.values() if part.piece.kind == "operation")
        return any(name in self.locals(operation) for operation in operations)

    @staticmethod
    def locals(part: Linked) -> set[str]:
        free = (variable.name for section in part.sections for variable in section.scope.free)
        return {name for name in free if name not in part.known and not name.startswith("_")}

    def captures(self, part: Linked) -> Iterator[Misuse]:
        """Find each quantified variable that a predicate seems to use, and does not get.

        A predicate that is called by its bare name gets only the variables of its head.
        """
        for section in part.sections if part.bare else ():
            for quantifier in section.scope.quantifiers:
                inside = {(term.name, term.start) for term in quantifier.term.walk()}
                called = [call.name for call in part.bare if (call.name, call.start) in inside]
                for name in sorted(self.with_callees(called)):
                    own = self.locals(self.linked[name])
                    for variable in (v for v in quantifier.bound if v.name in own):
                        message = (
                            f"{name} does not get this {variable.name}: it has a local of that "
                            "name, which can be anything; write its formula here, or rename one"
                        )
                        yield Misuse(variable, message)


def _is_side_of_equation(variable: Term, formula: Term) -> bool:
    equations = (term for term in formula.walk() if term.is_app("=", 2))
    return any(side is variable for equation in equations for side in equation.args)
