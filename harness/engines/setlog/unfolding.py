"""Translates the formulas of a spec into the core language.

No `ris` is left. {log} negates its filter by itself, gets unsafe patterns and parameters wrong, and
silently fails when one reaches a relational constraint or `size`.
"""

from collections.abc import Iterator, Mapping, Sequence

from harness.engines.setlog import arithmetic
from harness.engines.setlog.core import (
    FALSE,
    TRUE,
    Inexpressible,
    all_of,
    any_of,
    equal,
    exists,
    foreach,
    free,
    fresh,
    function,
    is_control,
    neg,
    set_of,
    substitute_free,
)
from harness.logic.arithmetic import abbreviations, is_expression_term
from harness.logic.lowering import is_set_term
from harness.logic.recursion import CallGraph
from harness.spec import syntax
from harness.spec.machine import Clause, Key, Program
from harness.spec.terms import Term, app, listed, var

Scope = Mapping[str, Term]
_OUTPUT = {("write", 1), ("nl", 0)}


class Unfolder:
    """A translator of one program's formulas into the core language."""

    def __init__(self, program: Program, *, typed: bool = False) -> None:
        """If `typed`, a clause's own variable ranges over the enumeration that `dec` gives it."""
        self._program, self._typed = program, typed
        self._graph = CallGraph(program)

    def predicate(self, key: Key, arguments: Sequence[Term]) -> Term:
        """Return the core formula that the clauses of a predicate together state of `arguments`."""
        return any_of(
            *(self._clause(clause, arguments) for clause in self._program.predicates[key])
        )

    def _clause(self, clause: Clause, arguments: Sequence[Term]) -> Term:
        scope: dict[str, Term] = {}
        matches = []
        for formal, argument in zip(clause.head.args, arguments, strict=True):
            if formal.kind == "var" and formal.name not in scope:
                scope[formal.name] = argument
            else:
                matches.append((formal, argument))
        written = app("&", clause.head, clause.body).variables()
        own = {name: fresh(name) for name in written if name not in scope}
        scope |= own
        try:
            definitions: list[Term] = []
            for name, expression, _ in abbreviations(clause):
                scope[name] = self._term(expression, scope, definitions)
                del own[name]
            head = [equal(given, self._term(part, scope, definitions)) for part, given in matches]
            body = all_of(_defined(definitions, all_of(*head)), self.formula(clause.body, scope))
        except Inexpressible as error:
            raise Inexpressible(f"{clause.location}: {error}") from None
        ranges = self._enumerated(clause.body, own) if self._typed else ()
        return exists(list(own.values()), all_of(body, *ranges))

    def _enumerated(self, body: Term, own: Scope) -> Iterator[Term]:
        for subject, declared in (p.args for p in body.operands("&") if p.is_app("dec", 2)):
            declared = self._program.synonyms.expand(declared)
            if declared.is_app("enum", 1) and declared.args[0].args:
                constants = set_of(*declared.args[0].args)
                yield from (app("in", own[n], constants) for n in subject.variables() if n in own)

    def formula(self, term: Term, scope: Scope) -> Term:
        """Return a formula in the core language. A variable not in `scope` stands for itself."""
        key, args = term.key, term.args
        if term.kind not in ("app", "atom"):
            raise Inexpressible(f"{term} is not a formula")
        if key in (("&", 2), ("or", 2)):
            parts = [self.formula(part, scope) for part in term.operands(term.name)]
            return all_of(*parts) if term.name == "&" else any_of(*parts)
        if key == ("neg", 1):
            return neg(self.formula(args[0], scope))
        if key in (("implies", 2), ("nimplies", 2)):
            left, right = (self.formula(arg, scope) for arg in args)
            return any_of(neg(left), right) if term.name == "implies" else all_of(left, neg(right))
        if key == ("delay", 2):
            return self.formula(args[0], scope)
        if key in syntax.QUANTIFIERS or key == ("let", 3):
            return self._quantifier(term, scope)
        return self._goal(term, scope)

    def _goal(self, term: Term, scope: Scope) -> Term:
        key = term.key
        if key in (("true", 0), ("false", 0)):
            return TRUE if term.name == "true" else FALSE
        if key == ("dec", 2) or (key in _OUTPUT and key not in self._program.predicates):
            return TRUE
        if key in (("in", 2), ("nin", 2)) and term.args[1].is_named("app", "ris"):
            return self._in_ris(term, scope)
        definitions: list[Term] = []
        args = [self._term(arg, scope, definitions) for arg in term.args]
        if key == ("is", 2) and is_set_term(term.args[1]):
            found = equal(*args)
        elif key == ("is", 2) or key in syntax.COMPARISONS:
            sides = [arithmetic.linearised(arg, definitions) for arg in args]
            if key == ("is", 2) and args[0].args:
                raise Inexpressible(f"`is` does not evaluate its left side, {term.args[0]}")
            found = app(term.name, *sides)
        elif key in syntax.SUPPORTED or key == ("prolog_call", 1):
            found = app(term.name, *args)
        elif key in self._program.predicates and any(map(is_expression_term, args)):
            # The negation of a clause may test that an argument is an integer, which this is not.
            if self._graph.is_recursive(key):
                raise Inexpressible(f"the recursive {term.name} is passed an expression")
            found = self.predicate(key, args)
        elif key in self._program.predicates:
            found = app("$call", app(term.name, *args))
        else:
            raise Inexpressible(f"{term.name}/{len(term.args)} has no logical meaning to decide")
        return _defined(definitions, found)

    def _quantifier(self, term: Term, scope: Scope) -> Term:
        parts = syntax.binder(term)
        if parts is None:
            raise Inexpressible(f"this {term.name} is malformed")
        universal = term.name in ("foreach", "forall", "nforeach")
        found = self._ranges(parts, scope, universal=universal)
        return neg(found) if term.name in ("nforeach", "nexists") else found

    def _ranges(self, parts: syntax.Binder, scope: Scope, *, universal: bool) -> Term:
        if not parts.ranges:
            own, inner = _bind(parts.locals, scope)
            return exists(own, self.formula(parts.body, inner))
        (written, source), *others = parts.ranges
        definitions: list[Term] = []
        domain = self._term(source, scope, definitions)
        own, inner = _bind([written], scope)
        pattern = _pattern(written, inner)
        body = self._ranges(parts._replace(ranges=tuple(others)), inner, universal=universal)
        if not universal:
            found = exists(own, all_of(app("in", pattern, domain), body))
        elif is_control(pattern):
            found = foreach(pattern, domain, body)
        else:
            element = fresh("E")
            found = foreach(element, domain, exists(own, all_of(equal(element, pattern), body)))
        return _defined(definitions, found)

    def _term(self, term: Term, scope: Scope, definitions: list[Term]) -> Term:
        """Translate a term, and add a `$function` to `definitions` for each `ris` taken out."""
        if term.kind == "var":
            return scope.get(term.name) or var(term.name)
        reserved = term.kind == "app" and term.name.startswith("$")
        if term.kind == "other" or reserved:
            raise Inexpressible(f"{term} is not supported")
        if term.kind == "app" and term.name == "ris":
            return self._ris(term, scope, definitions)
        args = tuple(self._term(arg, scope, definitions) for arg in term.args)
        return Term(term.kind, term.name, args)

    def _ris_parts(
        self, ris: Term, scope: Scope, definitions: list[Term], element: Term
    ) -> tuple[Term, Term, Term]:
        """Return a ris's control term, its domain, and the formula that it yields `element`."""
        parts = syntax.binder(ris)
        if parts is None or parts.result is None:
            raise Inexpressible("this ris is malformed")
        ((written, source),) = parts.ranges
        domain = self._term(source, scope, definitions)
        _, inner = _bind([written], scope)
        control = _pattern(written, inner)
        own, inner = _bind(parts.locals, inner)
        inside: list[Term] = []
        yields = equal(element, self._term(parts.result, inner, inside))
        body = all_of(_defined(inside, yields), self.formula(parts.body, inner))
        return control, domain, exists(own, body)

    def _in_ris(self, term: Term, scope: Scope) -> Term:
        definitions: list[Term] = []
        element = self._term(term.args[0], scope, definitions)
        control, domain, yields = self._ris_parts(term.args[1], scope, definitions, element)
        member = exists(_variables(control), all_of(yields, app("in", control, domain)))
        found = member if term.name == "in" else all_of(app("set", domain), neg(member))
        return _defined(definitions, found)

    def _ris(self, ris: Term, scope: Scope, definitions: list[Term]) -> Term:
        result, element = fresh("Ris"), fresh("E")
        control, domain, yields = self._ris_parts(ris, scope, definitions, element)
        bound, source = _variables(control), app("in", control, domain)
        only = foreach(element, result, exists(bound, all_of(yields, source)))
        left_out = all_of(source, yields, app("nin", element, result))
        every = neg(exists([*bound, element], left_out))
        definition = all_of(app("set", domain), only, substitute_free(every, {}))
        definitions.append(function([result], definition, app("$unless", app("set", domain))))
        return result


def _defined(definitions: list[Term], formula: Term) -> Term:
    results = [result for definition in definitions for result in definition.args[0].args]
    return exists(results, all_of(*definitions, formula))


def _bind(written: Sequence[Term], scope: Scope) -> tuple[list[Term], Scope]:
    own = {name: fresh(name) for name in listed(written).variables()}
    return list(own.values()), {**scope, **own}


def _pattern(written: Term, scope: Scope) -> Term:
    if any(part.kind not in ("var", "list", "atom", "int", "str") for part in written.walk()):
        raise Inexpressible(f"the control term {written} is not made of lists")
    return written.substitute(scope)


def _variables(term: Term) -> list[Term]:
    return [var(name) for name in free(term)]
