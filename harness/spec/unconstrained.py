"""Finds the unconstrained locals: those that can take whatever value makes their formula true.

A *local* is a variable of a clause that is neither in its head nor bound by a quantifier. It is
existential. It is constrained if one constraint gives it a value that another uses, as in
`dom(R,D) & subset(D,A)`, or if it fills a place in a pattern, as in `[X,Y] in R`.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from enum import IntEnum

from harness.base.errors import suggestion
from harness.spec import syntax
from harness.spec.machine import Key
from harness.spec.scope import Misuse, Scope, scope_of, written_name
from harness.spec.terms import Term

Definitions = Callable[[Key], Sequence[tuple[Term, Term]]]
"""A function that returns the head and the body of each clause of a predicate."""

_KIND_TESTS = ("set", "rel", "pfun", "pair", "integer", "disj")
_EQUATIONS = ("is", "=:=")
_FOR_EACH_ELEMENT = ("foreach", "nforeach", "forall", "ris")
_MIN_SIMILARITY = 0.8
_NO_VALUE = "nothing gives {} a value, so it can be anything"


class _Role(IntEnum):
    """What a formula does with a variable, from least to most."""

    TESTED = 0
    """It gives it no value, as in `X < Y`."""
    ASSIGNED = 1
    """It gives it a value, and makes no use of that, as in `size(A,N)`."""
    CHOSEN = 2
    """It says only that there is such a value, as in `X in A`."""
    USED = 3


_Roles = dict[str, tuple[_Role, Term]]
"""For each variable's name, its role and the occurrence to report."""


class UnconstrainedLocals:
    """A finder of unconstrained locals. It caches what each predicate does with its arguments."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._arguments: dict[Key, list[_Role]] = {}

    def find(
        self, body: Term, scope: Scope, known: Collection[str], *, strict: bool = False
    ) -> Iterator[Misuse]:
        """Find the unconstrained locals of a body. Those in `known` get their values from outside.

        With `strict`, any name that occurs only once counts, even in a pattern.
        """
        own = [variable for variable in scope.free if variable.name not in known]
        if not own:
            return
        self._analyse_callees(body)
        counts = Counter(variable.name for variable in own)
        for name, (role, variable) in self._roles(body, own).items():
            shown = written_name(variable)
            if role is _Role.TESTED:
                cause = _NO_VALUE.format(shown)
            elif name.startswith("_"):
                continue
            elif role < _Role.USED or (counts[name] == 1 and (strict or _is_misspelt(name, known))):
                where = "" if counts[name] == 1 else " in a branch"
                cause = f"{name} occurs only once{where}, so it can be anything"
            else:
                continue
            hint = "" if shown == "_" else suggestion(name, known)
            yield Misuse(variable, cause + hint, certain=role < _Role.CHOSEN)

    def find_parameters(self, scope: Scope) -> Iterator[Misuse]:
        """Find each parameter of a quantifier, `let` or `ris` that its formulas only test."""
        for quantifier in scope.quantifiers:
            parts = syntax.binder(quantifier.term)
            if parts and parts.locals and not quantifier.term.is_app("exists", 2):
                names = {local.name for local in parts.locals}
                uses = (
                    variable for variable in scope_of(parts.body).free if variable.name in names
                )
                self._analyse_callees(parts.body)
                for name, (role, variable) in self._roles(parts.body, uses).items():
                    if role is _Role.TESTED:
                        yield Misuse(variable, _NO_VALUE.format(name))

    def _roles(self, body: Term, variables: Iterable[Term]) -> _Roles:
        return _RoleFinder(self._arguments, variables).formula(body, positive=True)

    def _analyse_callees(self, body: Term) -> None:
        """Work out what the predicates under `body` do with their arguments, callees first."""
        stack = [(key, False) for key in self._calls(body)]
        while stack:
            key, ready = stack.pop()
            clauses = self._definitions(key)
            if ready:
                each = [self._head_roles(*clause) for clause in clauses]
                self._arguments[key] = [min(column) for column in zip(*each, strict=True)]
            elif key not in self._arguments:
                _, arity = key
                self._arguments[key] = [_Role.USED] * arity  # A recursive call sees this.
                stack.append((key, True))
                stack += ((call, False) for _, below in clauses for call in self._calls(below))

    def _calls(self, body: Term) -> list[Key]:
        keys = (goal.key for goal in syntax.goals(body))
        return [key for key in keys if key not in syntax.SUPPORTED and self._definitions(key)]

    def _head_roles(self, head: Term, body: Term) -> list[_Role]:
        """Return the role that one clause gives to each of its arguments."""
        roles = self._roles(body, scope_of(body).free)
        counts = Counter(part.name for part in head.walk() if part.kind == "var")
        plain = {name: role for name, (role, _) in roles.items() if counts[name] == 1}
        return [plain.get(a.name, _Role.USED) if a.kind == "var" else _Role.USED for a in head.args]


def shared_anonymous_variables(scope: Scope) -> Iterator[Misuse]:
    """Find each `_` inside a `foreach` or a `ris`. All elements share its one value."""
    for variable in scope.free:
        if written_name(variable) == "_":
            for quantifier in scope.quantifiers:
                name, formula = quantifier.term.name, quantifier.formula
                if name in _FOR_EACH_ELEMENT and formula.contains(variable):
                    cause = f"this _ has one value for all the elements of its {name}"
                    yield Misuse(variable, f"{cause}; use exists for a value of each")
                    break


def _is_misspelt(name: str, known: Iterable[str]) -> bool:
    """Return whether `name` looks like a misspelling of a known name.

    `Book` and `Books2` are not misspellings of `Books`, but `Boks` is.
    """
    import difflib

    stem = name.rstrip("0123456789_")
    others = {other.rstrip("0123456789_") for other in known}
    if any(other.startswith(stem) or stem.startswith(other) for other in others if other[1:]):
        return False
    return len(stem) > 2 and bool(difflib.get_close_matches(stem, others, 1, _MIN_SIMILARITY))


class _RoleFinder:
    """A walk over a formula that finds the roles of the given occurrences of variables."""

    def __init__(self, arguments: dict[Key, list[_Role]], variables: Iterable[Term]) -> None:
        self._arguments = arguments
        self._wanted = set(map(id, variables))

    def formula(self, term: Term, *, positive: bool) -> _Roles:
        """Return the roles in a formula, which is negated unless `positive` is true."""
        key, args = term.key, term.args
        if key == ("neg", 1):
            return self.formula(args[0], positive=not positive)
        if key == ("delay", 2):
            return self.formula(args[0], positive=positive)
        if key in syntax.CONNECTIVES:
            left = self.formula(args[0], positive=positive != (term.name == "implies"))
            right = self.formula(args[1], positive=positive != (term.name == "nimplies"))
            both = (term.name in ("&", "nimplies")) == positive
            return _conjoin((left, right)) if both else _disjoin((left, right))
        if parts := syntax.binder(term):
            return self._binder(parts, positive=positive != (term.name in ("nforeach", "nexists")))
        if key in syntax.NEGATED:
            key, positive = (syntax.NEGATED[key], len(args)), not positive
        if not positive:
            return _conjoin(self._term(arg, _Role.TESTED) for arg in args)
        return _conjoin(map(self._term, args, self._argument_roles(key, args)))

    def _argument_roles(self, key: Key, args: Sequence[Term]) -> list[_Role]:
        """Return the role that a constraint or a call gives to each of its arguments."""
        name, _ = key

        def matched(arg: Term) -> _Role:
            return _Role.ASSIGNED if arg.kind == "var" else _Role.USED

        if key not in syntax.SUPPORTED:
            return self._arguments.get(key) or [_Role.USED] * len(args)
        if name in _EQUATIONS:
            return [_Role.ASSIGNED] * 2
        if key not in syntax.POSITIVE or name in _KIND_TESTS:
            return [_Role.TESTED] * len(args)
        if name == "in" and args[0].kind == args[1].kind == "var":
            return [_Role.CHOSEN, _Role.TESTED]
        if name in ("in", "subset", "ssubset"):
            return [matched(args[0]), _Role.TESTED]
        if name == "=":  # An after-state is built from its parts, and not taken apart.
            builds = any(arg.kind == "var" and arg.name.endswith("_") for arg in args)
            return [_Role.ASSIGNED if builds else matched(arg) for arg in args]
        result = _Role.USED if name in ("apply", "applyTo") else matched(args[-1])
        return [*[_Role.ASSIGNED] * (len(args) - 1), result]

    def _binder(self, parts: syntax.Binder, *, positive: bool) -> _Roles:
        terms = [*(domain for _, domain in parts.ranges), *filter(None, [parts.result])]
        tested = (self._term(term, _Role.TESTED) for term in terms)
        roles = self.formula(parts.body, positive=positive)
        for name, (role, variable) in roles.items():
            if parts.ranges and role is _Role.ASSIGNED:  # One value must do for several elements.
                roles[name] = _Role.CHOSEN, variable
        return _conjoin((*tested, roles))

    def _term(self, term: Term, role: _Role) -> _Roles:
        if term.kind == "var":
            return {term.name: (role, term)} if id(term) in self._wanted else {}
        if term.name == "ris" and (parts := syntax.binder(term)):
            return self._binder(parts, positive=True)
        multiple = term.is_app("*", 2) and any(arg.kind == "int" for arg in term.args)
        if multiple and role is _Role.ASSIGNED:  # `X is 2*K` says that X is even.
            role = _Role.USED
        return _conjoin(self._term(arg, role) for arg in term.args)


def _conjoin(parts: Iterable[_Roles]) -> _Roles:
    """Combine the roles in a conjunction, where one part can use the value that another gives."""
    found: _Roles = {}
    for roles in parts:
        for name, (role, variable) in roles.items():
            if name not in found:
                found[name] = role, variable
                continue
            earlier, first = found[name]
            if max(role, earlier) > _Role.TESTED:
                found[name] = _Role.USED, first
    return found


def _disjoin(parts: Iterable[_Roles]) -> _Roles:
    """Combine the roles in a disjunction, which is as weak as its weakest branch."""
    found: _Roles = {}
    for roles in parts:
        for name, (role, variable) in roles.items():
            earlier, _ = found.setdefault(name, (role, variable))
            if role < earlier:
                found[name] = role, variable
    return found
