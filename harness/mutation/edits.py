"""Lists the ways to drop or weaken one condition of an operation or an axiom."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from harness.base.errors import Location
from harness.spec import syntax
from harness.spec.machine import Clause, Key, Machine, Part
from harness.spec.terms import Term, app, join, var

Kind = Literal["guard", "effect", "axiom"]

_ONE = Term("int", "1")
_LOOSER = {("<", 2): "=<", (">", 2): ">=", ("ssubset", 2): "subset"}
_FUNCTIONS = frozenset(
    "un inters diff sdiff size smin smax dom ran inv id comp dres dares rres rares rimg oplus "
    "dompf comppf drespf".split()
)
"""The constraints whose last argument is the value of a function of the others."""


class Edit(NamedTuple):
    """A mutation: the replacement of `old` by `new` in one clause."""

    kind: Kind
    clause: Clause
    old: Term
    """A part of the clause's body. It is found there by identity."""
    new: Term

    @property
    def location(self) -> Location:
        return self.clause.source.locate(self.old.start)


class _Context(NamedTuple):
    """Where a formula stands: in which clause, in what role, and under which polarity."""

    clause: Clause
    kind: Kind
    outputs: Mapping[str, str | None]
    """The variables that hold an after-state, each with its before-state's if there is one."""
    positive: bool = True
    """Whether weakening this formula weakens the clause. Under a negation, it strengthens it."""

    def edit(self, old: Term, new: Term) -> Edit:
        return Edit(self.kind, self.clause, old, new)

    @property
    def negated(self) -> "_Context":
        return self._replace(positive=not self.positive)


def edits(machine: Machine) -> list[Edit]:
    """Return every edit of the axioms and the operations, and of the predicates that they call.

    A predicate that several operations call is changed for all of them at once.
    """
    after = {f"{name}_": name for name in machine.variables}
    return [
        *_EditFinder(machine, machine.axioms).of_parts("axiom", {}),
        *_EditFinder(machine, machine.operations).of_parts("guard", after),
    ]


class _EditFinder:
    """A walk over some parts of a machine, which visits each callee once for each polarity."""

    def __init__(self, machine: Machine, parts: Sequence[Part]) -> None:
        self._predicates, self._parts = machine.program.predicates, parts
        self._seen: set[tuple[Key, bool]] = {(part.head.key, True) for part in parts}
        self._called: list[_Context] = []

    def of_parts(self, kind: Kind, after: Mapping[str, str]) -> Iterator[Edit]:
        for part in self._parts:
            for clause in part.clauses:
                context = _Context(clause, kind, _outputs(part.head, clause, after))
                if kind == "axiom" and len(_conditions(clause.body, "&")) > 1:
                    yield context.edit(clause.body, app("true"))
                yield from self._chain(clause.body, context, "&", least=1)
            while self._called:
                context = self._called.pop(0)
                yield from self._inside(context.clause.body, context)

    def _chain(
        self, term: Term, context: _Context, operator: str, least: int = 2
    ) -> Iterator[Edit]:
        """Yield the edits of a conjunction or disjunction: drop an operand, or edit inside one.

        An operand is dropped only from a chain of at least `least`. So the only condition of a
        predicate is not dropped: dropping its call does that.
        """
        parts = _conditions(term, operator)
        weakens = len(parts) >= least and context.positive == (operator == "&")
        for part, here in zip(parts, self._contexts(parts, context, operator), strict=True):
            if weakens:
                yield from _dropped(part, here)
            yield from self._inside(part, here)

    def _contexts(self, parts: Sequence[Term], context: _Context, operator: str) -> list[_Context]:
        """Say of each condition whether it is a guard or an effect, and which outputs it sets.

        An effect sets an after-state, or computes a local value that only effects use. Another
        condition on an after-state, as in `B_ is B - N & B_ >= 0`, is a guard.
        """
        if not context.outputs:
            return [context] * len(parts)
        mentioned = [context.outputs.keys() & part.variables() for part in parts]
        owned = [set(names) for names in mentioned]
        for name in context.outputs if operator == "&" else ():
            # With no part that computes it, all that speak of an after-state describe it together.
            if setter := next((part for part in parts if self._computes(part, name)), None):
                for part, names in zip(parts, owned, strict=True):
                    names -= set() if part is setter else {name}
        known, introduced = set(context.clause.head.variables()), []
        for part in parts:
            introduced.append(set(part.variables()) - known)
            known |= introduced[-1]
        used: dict[Kind, set[str]] = {"guard": set(), "effect": set()}
        found = []
        for part, names, new in reversed(list(zip(parts, owned, introduced, strict=True))):
            serves = new & used["effect"] and not new & used["guard"]
            is_effect = names or (serves and any(self._computes(part, name) for name in new))
            kind: Kind = "effect" if is_effect else "guard"
            used[kind].update(part.variables())
            outputs = {name: old for name, old in context.outputs.items() if name in names}
            found.append(context._replace(kind=kind, outputs=outputs))
        return found[::-1]

    def _computes(self, term: Term, name: str, callers: tuple[Key, ...] = ()) -> bool:
        """Say whether a formula gives a variable its value, as `un(A,B,X)` and `X is N+1` do."""
        if term.key in (("&", 2), ("or", 2), ("implies", 2)):
            return any(self._computes(part, name, callers) for part in term.args)
        if term.key in syntax.SUPPORTED:
            results = {"=": term.args, "is": term.args[:1]}.get(term.name, ())
            results = term.args[-1:] if term.name in _FUNCTIONS else results
            return any(result.is_named("var", name) for result in results)
        return term.key not in callers and any(
            self._computes(clause.body, own.name, (*callers, term.key))
            for clause in self._predicates.get(term.key, ())
            for given, own in zip(term.args, clause.head.args, strict=True)
            if given.is_named("var", name)
        )

    def _inside(self, term: Term, context: _Context) -> Iterator[Edit]:
        """Yield the edits of the parts of a formula, but not the one that drops it whole."""
        if term.key in (("&", 2), ("or", 2)):
            yield from self._chain(term, context, term.name)
        elif term.key == ("neg", 1):
            yield from self._inside(term.args[0], context.negated)
        elif term.key in (("implies", 2), ("nimplies", 2)):
            context = context if term.name == "implies" else context.negated
            yield from self._inside(term.args[0], context.negated)
            yield from self._inside(term.args[1], context)
        elif term.key in syntax.QUANTIFIERS or term.key == ("let", 3):
            body = term.args[1 if len(term.args) == 2 else 2]
            yield from self._inside(body, context.negated if term.name[0] == "n" else context)
        elif term.key == ("delay", 2):
            yield from self._inside(term.args[0], context)
        else:
            yield from self._constraint(term, context)

    def _constraint(self, term: Term, context: _Context) -> Iterator[Edit]:
        """Yield the edits of a constraint and its `ris` filters, and queue a call's clauses."""
        if context.positive and (looser := _loosened(term)):
            yield context.edit(term, looser)
        for inner in term.walk():
            if inner.name == "ris" and (parts := syntax.binder(inner)):
                # A wider filter may weaken the whole or not. Either way it should be noticed.
                within = context._replace(positive=True, outputs={})
                yield from self._chain(parts.body, within, "&", least=1)
        called = (term.key, context.positive)
        if (
            term.key in self._predicates
            and term.key not in syntax.SUPPORTED
            and called not in self._seen
        ):
            self._seen.add(called)
            for clause in self._predicates[term.key]:
                outputs = _outputs(term, clause, context.outputs)
                self._called.append(context._replace(clause=clause, outputs=outputs))


def _conditions(term: Term, operator: str) -> list[Term]:
    """Return the operands of a chain, but for type declarations and `true`."""
    return [part for part in term.operands(operator) if part.key not in (("dec", 2), ("true", 0))]


def _dropped(part: Term, context: _Context) -> Iterator[Edit]:
    """Yield the edits that drop a condition.

    An effect is dropped in two ways: its variables stay as they were, or may become anything.
    """
    outputs = {name: context.outputs[name] for name in part.variables() if name in context.outputs}
    if context.positive and outputs and all(outputs.values()):
        same = join("&", [app("=", var(new), var(old or "")) for new, old in outputs.items()])
        if str(part) not in (str(same), str(same.with_args(same.args[::-1]))):
            yield context.edit(part, same)
    yield context.edit(part, app("true" if context.positive else "false"))


def _loosened(term: Term) -> Term | None:
    """Return a slightly weaker form of an inequality or `ssubset`, or None for anything else."""
    if term.key in _LOOSER:
        return app(_LOOSER[term.key], *term.args)
    if term.key == ("=<", 2):
        return app("=<", term.args[0], app("+", term.args[1], _ONE))
    if term.key == (">=", 2):
        return app(">=", term.args[0], app("-", term.args[1], _ONE))
    return None


def _outputs(call: Term, clause: Clause, outer: Mapping[str, str | None]) -> dict[str, str | None]:
    """Return the caller's outputs, under the names that the clause has for them."""
    passed = zip(call.args, clause.head.args, strict=True)
    names = {given.name: own.name for given, own in passed if given.kind == own.kind == "var"}
    return {names[new]: names.get(old or "") for new, old in outer.items() if new in names}
