"""Translates a program into {log} text in which {log} has no negation to compute.

Each predicate becomes one clause, with our own negation of it as its `n_` clause. Its name gets a
prefix, so that it means nothing to {log}: a hand-written `n_p` is then a predicate like any other.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

from harness.base.faults import contained
from harness.engines.setlog import writing
from harness.engines.setlog.constraints import Typing
from harness.engines.setlog.core import Inexpressible, free
from harness.engines.setlog.negation import Negator
from harness.engines.setlog.unfolding import Unfolder
from harness.spec.machine import Key, Program
from harness.spec.terms import Term, app, var

Use = tuple[Key, bool]
"""A predicate, and whether it is negated."""
_CALLS = (("$call", 1), ("$ncall", 1))


class Translation:
    """The predicates of a program in the core language, each translated when first needed.

    It is not safe to share between threads until all that will be asked for has been asked once.
    """

    def __init__(
        self, program: Program, typing: Typing, heads: Iterable[Term] = (), prefix: str = "my_"
    ) -> None:
        """Start a translation.

        Each of `heads` has distinct variables, which its predicate's clause is to use.
        """
        self._program, self._mixed, self._prefix = program, typing.mixed, prefix
        self._unfolder = Unfolder(program, typed=typing.declared)
        self._formals = {head.key: head.variables() for head in heads}
        self._names: dict[Key, str] = {}
        self._taken: set[str] = set()
        self._bodies: dict[Use, Term | Inexpressible] = {}

    def name(self, key: Key) -> str:
        """Return the name that a predicate has in the translated text."""
        if key not in self._names:
            written, _ = key
            self._names[key] = self.new_name(written)
        return self._names[key]

    def new_name(self, written: str) -> str:
        name = self._prefix + re.sub(r"[^A-Za-z0-9_]", "_", written)
        while name in self._taken:
            name += "x"
        self._taken.add(name)
        return name

    def attempt(self, written: Term) -> Term | Inexpressible:
        """Return a core formula with no `neg`, or why it or something that it calls has none."""
        return _expressed(lambda: self._core(written))

    def _core(self, written: Term) -> Term:
        try:
            core = self._unfolder.formula(written, {})
            found = Negator(self._unfolder, self._mixed).positive(core)
            self._reach(found)
        except RecursionError:
            raise Inexpressible("the formula nests too deeply") from None
        return found

    def text(self, formula: Term, others: Iterable[str] = ()) -> str:
        """Return the {log} text of a core formula, with no bound variable named as in `others`."""
        writer = writing.Writer([*free(formula), *others], self._callee, mixed=bool(self._mixed))
        return writer.formula(formula)

    def clause(self, name: str, formals: Sequence[str], body: Term | Inexpressible) -> str:
        """Return a clause as text. A body that cannot be written throws, so no answer uses it."""
        head = app(name, *(var(writing.variable(formal)) for formal in formals))
        if isinstance(body, Inexpressible):
            text = _throwing("cannot_be_put_to_setlog")
        else:
            text = contained(lambda: self.text(body, formals), _throwing)
        return f"{head} :-\n  {text}."

    def definition(self, use: Use) -> str:
        """Return the clause of a predicate, or of its negation."""
        key, negated = use
        return self.clause("n_" * negated + self.name(key), self._formals_of(key), self._body(use))

    def definitions(self, but: Collection[Use] = ()) -> list[str]:
        """Return the clause of each predicate that the formulas so far call, directly or not."""
        return [self.definition(use) for use in self._bodies if use not in but]

    def check(self, formula: Term) -> None:
        """Raise Inexpressible if {log}'s "no" to `formula` could be wrong."""
        parts = [part for body in self._reach(formula) for part in body.walk()]
        keys = {part.key for part in parts}
        if any(part.is_app("*", 2) and all(a.variables() for a in part.args) for part in parts):
            raise Inexpressible("{log} does not decide non-linear arithmetic")
        if ("cp", 2) in keys and keys & {("size", 2), ("nsize", 2)}:
            raise Inexpressible("{log} does not decide `size` together with `cp`")

    def _reach(self, formula: Term) -> list[Term]:
        """Return `formula` and the body of each predicate that it calls, directly or not."""
        bodies, seen = [formula], set()
        for body in bodies:
            for use in (_use(part) for part in body.walk() if part.key in _CALLS):
                if use not in seen:
                    seen.add(use)
                    key, _ = use
                    self.name(key)
                    if isinstance(found := self._body(use), Inexpressible):
                        raise Inexpressible(*found.args)
                    bodies.append(found)
        return bodies

    def _body(self, use: Use) -> Term | Inexpressible:
        if use not in self._bodies:
            self._bodies[use] = _expressed(lambda: self._translate(*use))
        return self._bodies[use]

    def _translate(self, key: Key, negated: bool) -> Term:
        body = self._unfolder.predicate(key, [var(name) for name in self._formals_of(key)])
        negator = Negator(self._unfolder, self._mixed)
        first = self._program.predicates[key][0]
        place = f"{first.location}: {first.head.name}"
        try:
            return negator.negative(body) if negated else negator.positive(body)
        except Inexpressible as error:
            raise Inexpressible(f"{place}: {error}") from None
        except RecursionError:
            raise Inexpressible(f"{place} nests too deeply") from None

    def _formals_of(self, key: Key) -> list[str]:
        written = self._program.predicates[key][0].head
        if key in self._formals:
            return self._formals[key]
        if has_plain_head(written):
            return written.variables()
        return [f"Arg{index + 1}" for index in range(len(written.args))]

    def _callee(self, call: Term) -> str:
        key, negated = _use(call)
        return "n_" * negated + self.name(key)


def _expressed(translate: Callable[[], Term]) -> Term | Inexpressible:
    def attempt() -> Term | Inexpressible:
        try:
            return translate()
        except Inexpressible as error:
            return error

    return contained(attempt, Inexpressible)


def _throwing(reason: str) -> str:
    return f"prolog_call(throw({writing.quoted(reason)}))"


def has_plain_head(head: Term) -> bool:
    """Return whether the arguments of a head are distinct variables."""
    return all(arg.kind == "var" for arg in head.args) and len(head.variables()) == len(head.args)


def _use(call: Term) -> Use:
    return call.args[0].key, call.name == "$ncall"
