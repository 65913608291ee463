"""Works out which quantifier binds each variable, for specs, policies and properties alike.

In `foreach([X,Y] in R, F)`, `[X,Y] in R` is a *range* and `[X,Y]` is its *pattern*.

A range binds its pattern in the later ranges and in the body, but not in its own set. The
parameters of a quantifier are bound in its body alone.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from harness.spec import syntax
from harness.spec.terms import Term


class Misuse(NamedTuple):
    """An occurrence of a variable that is unlikely to mean what its author meant."""

    variable: Term
    message: str
    certain: bool = True
    """False if a correct formula might be written in the same way."""


class Quantifier(NamedTuple):
    """A `foreach`, `exists`, `let` or `ris`, with the variables that it binds."""

    term: Term
    bound: tuple[Term, ...]

    @property
    def formula(self) -> Term:
        """The first of its arguments that is a formula."""
        args = self.term.args
        has_parameters = self.term.name != "let" and len(args) > 2 and args[1].kind == "list"
        return args[2 if has_parameters else 1]


class Scope(NamedTuple):
    """How the variables of one formula are bound."""

    free: tuple[Term, ...]
    """The occurrences that no quantifier binds, from left to right, but for those in a `dec`."""
    declared: tuple[Term, ...]
    """The occurrences in a `dec` that no quantifier binds."""
    typed: frozenset[str]
    """The names that have a `dec`, bound or not."""
    quantifiers: tuple[Quantifier, ...]
    rebound: tuple[Term, ...]
    """The variables that a quantifier binds where one of that name is bound already."""


def scope_of(formula: Term) -> Scope:
    """Sort the occurrences of variables in a formula into free and bound ones."""
    free: list[Term] = []
    declared: list[Term] = []
    typed: set[str] = set()
    quantifiers: list[Quantifier] = []
    rebound: list[Term] = []
    stack: list[tuple[Term, frozenset[str]]] = [(formula, frozenset())]
    while stack:
        term, names = stack.pop()
        if term.kind == "var":
            if term.name not in names:
                free.append(term)
        elif not term.args:
            continue
        elif term.is_app("dec", 2):
            typed.update(term.args[0].variables())
            declared += (v for v in occurrences(term.args[0]) if v.name not in names)
        elif term.name in syntax.BINDERS and (parts := syntax.binder(term)):
            inside: list[tuple[Term, frozenset[str]]] = []
            bound: list[Term] = []
            patterns = (*(pattern for pattern, _ in parts.ranges), *parts.locals)
            for index, pattern in enumerate(patterns):
                if index < len(parts.ranges):
                    inside.append((parts.ranges[index].domain, names))
                bound += (new := occurrences(pattern))
                rebound += (variable for variable in new if variable.name in names)
                names = names.union(variable.name for variable in new)
            inside += ((part, names) for part in (parts.body, parts.result) if part)
            quantifiers.append(Quantifier(term, tuple(bound)))
            stack += reversed(inside)
        else:
            stack += [(arg, names) for arg in reversed(term.args)]
    return Scope(tuple(free), tuple(declared), frozenset(typed), tuple(quantifiers), tuple(rebound))


def occurrences(term: Term) -> list[Term]:
    """Return each occurrence of a variable in a term, from left to right."""
    return [part for part in term.walk() if part.kind == "var"]


def written_name(variable: Term) -> str:
    """Return a variable's name as it was written: the reader gives each `_` a name of its own."""
    name = variable.name
    return "_" if name.startswith("_Any") and variable.end - variable.start < len(name) else name


def clashes(scope: Scope, outside: Collection[str] = ()) -> Iterator[Misuse]:
    """Find each name that is both bound and free. The names in `outside` count as free."""
    uses: dict[str, list[Term]] = {}
    for variable in scope.free:
        if written_name(variable) != "_":  # Those of two formulas can have one name.
            uses.setdefault(variable.name, []).append(variable)
    for quantifier in scope.quantifiers:
        for variable in quantifier.bound:
            name = variable.name
            if name in outside or name in uses:
                early = next(filter(quantifier.term.contains, uses.get(name, ())), None)
                if early and name not in outside:
                    yield Misuse(early, f"{name} is used before the range that binds it")
                else:
                    message = f"{name} has a meaning outside this quantifier; use another name"
                    yield Misuse(variable, message)


def shared_locals(scope: Scope, outside: Collection[str]) -> Iterator[Misuse]:
    """Find each local that occurs only inside a `foreach` or a `ris`, and is not bound by it.

    In `foreach(X in A, applyTo(F,X,Y))`, all elements share the one value of `Y`. The names in
    `outside` are not locals.
    """
    uses: dict[str, list[Term]] = {}
    for variable in scope.free:
        if variable.name not in outside and written_name(variable) != "_":
            uses.setdefault(variable.name, []).append(variable)
    inside: dict[int, Term] = {}
    for quantifier in scope.quantifiers if uses else ():
        term, parts = quantifier.term, syntax.binder(quantifier.term)
        if parts and term.name in ("foreach", "nforeach", "forall", "ris"):
            for variable in (v for t in (parts.body, parts.result) if t for v in occurrences(t)):
                inside.setdefault(id(variable), term)
    for name, (first, *others) in uses.items():
        if all(id(variable) in inside for variable in (first, *others)):
            binder = inside[id(first)].name
            message = (
                f"{name} is a local of the whole clause, so it has one value for all elements of "
                f"this {binder}; for a value of each, make it a parameter of the {binder}"
            )
            yield Misuse(first, message, certain=False)


def rebindings(scope: Scope) -> Iterator[Misuse]:
    """Find each variable that an inner quantifier binds again, and so does not compare."""
    for variable in scope.rebound:
        message = f"{variable.name} is bound already, and this is a new one; use another name"
        yield Misuse(variable, message)
