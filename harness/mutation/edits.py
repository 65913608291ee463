"""The ways to drop or weaken one condition of an operation or an axiom."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from harness.base.errors import Location
from harness.spec import syntax
from harness.spec.machine import Clause, Key, Machine, Part
from harness.spec.terms import Term, app, join, var

Kind = Literal["guard", "effect", "axiom"]

_ONE = Term("int", "1")
_LOOSER = {("<", 2): "=<", (">", 2): ">=", ("ssubset", 2): "subset"}


class Edit(NamedTuple):
    kind: Kind
    clause: Clause
    old: Term
    """A part of the clause's body. It is found there by identity."""
    new: Term

    @property
    def location(self) -> Location:
        return self.clause.source.locate(self.old.start)


class _Place(NamedTuple):
    """What is known of the formula that is being looked at."""

    clause: Clause
    kind: Kind
    outputs: Mapping[str, str | None]
    """The variables that hold an after-state, each with its before-state's if there is one."""
    positive: bool = True
    """Weakening this formula weakens the whole. Under a negation it is the other way round."""

    def edit(self, old: Term, new: Term) -> Edit:
        return Edit(self.kind, self.clause, old, new)

    @property
    def negated(self) -> "_Place":
        return self._replace(positive=not self.positive)


def edits(machine: Machine) -> list[Edit]:
    """A predicate that several operations call is changed for all of them at once."""
    after = {f"{name}_": name for name in machine.variables}
    return [
        *_Walk(machine, machine.axioms).of_parts("axiom", {}),
        *_Walk(machine, machine.operations).of_parts("guard", after),
    ]


class _Walk:
    def __init__(self, machine: Machine, parts: Sequence[Part]) -> None:
        self._predicates, self._parts = machine.program.predicates, parts
        self._seen: set[tuple[Key, bool]] = {(part.head.key, True) for part in parts}
        self._called: list[_Place] = []

    def of_parts(self, kind: Kind, after: Mapping[str, str]) -> Iterator[Edit]:
        for part in self._parts:
            for clause in part.clauses:
                place = _Place(clause, kind, _outputs(part.head, clause, after))
                if kind == "axiom" and len(_conditions(clause.body, "&")) > 1:
                    yield place.edit(clause.body, app("true"))
                yield from self._chain(clause.body, place, "&", least=1)
            while self._called:
                place = self._called.pop(0)
                yield from self._inside(place.clause.body, place)

    def _chain(self, term: Term, place: _Place, operator: str, least: int = 2) -> Iterator[Edit]:
        """The only condition of a predicate is not dropped: dropping its call does that."""
        parts = _conditions(term, operator)
        weakens = len(parts) >= least and place.positive == (operator == "&")
        for part, kind in zip(parts, _kinds(parts, place), strict=True):
            here = place._replace(kind=kind)
            if weakens:
                yield from _dropped(part, here)
            yield from self._inside(part, here)

    def _inside(self, term: Term, place: _Place) -> Iterator[Edit]:
        if term.key in (("&", 2), ("or", 2)):
            yield from self._chain(term, place, term.name)
        elif term.key == ("neg", 1):
            yield from self._inside(term.args[0], place.negated)
        elif term.key in (("implies", 2), ("nimplies", 2)):
            place = place if term.name == "implies" else place.negated
            yield from self._inside(term.args[0], place.negated)
            yield from self._inside(term.args[1], place)
        elif term.key in syntax.QUANTIFIERS or term.key == ("let", 3):
            body = term.args[1 if len(term.args) == 2 else 2]
            yield from self._inside(body, place.negated if term.name[0] == "n" else place)
        elif term.key == ("delay", 2):
            yield from self._inside(term.args[0], place)
        else:
            yield from self._constraint(term, place)

    def _constraint(self, term: Term, place: _Place) -> Iterator[Edit]:
        if place.positive and (looser := _loosened(term)):
            yield place.edit(term, looser)
        for inner in term.walk():
            if inner.name == "ris" and (parts := syntax.binder(inner)):
                # A wider filter may weaken the whole or not. Either way it should be noticed.
                within = place._replace(positive=True, outputs={})
                yield from self._chain(parts.body, within, "&", least=1)
        called = (term.key, place.positive)
        if (
            term.key in self._predicates
            and term.key not in syntax.SUPPORTED
            and called not in self._seen
        ):
            self._seen.add(called)
            for clause in self._predicates[term.key]:
                outputs = _outputs(term, clause, place.outputs)
                self._called.append(place._replace(clause=clause, outputs=outputs))


def _conditions(term: Term, operator: str) -> list[Term]:
    return [part for part in term.operands(operator) if part.key not in (("dec", 2), ("true", 0))]


def _kinds(parts: Sequence[Term], place: _Place) -> list[Kind]:
    """An effect mentions an after-state, or computes a local value that only effects use."""
    if not place.outputs:
        return [place.kind] * len(parts)
    known = set(place.clause.head.variables())
    introduced = []
    for part in parts:
        introduced.append(set(part.variables()) - known)
        known |= introduced[-1]
    used: dict[Kind, set[str]] = {"guard": set(), "effect": set()}
    kinds: list[Kind] = []
    for part, new in zip(reversed(parts), reversed(introduced), strict=True):
        computes = new & used["effect"] and not new & used["guard"] and part.key[1] > 1
        changes = any(name in place.outputs for name in part.variables())
        is_test = part.key in syntax.QUANTIFIERS or part.key == ("applyTo", 3)
        kinds.append("effect" if changes or (computes and not is_test) else "guard")
        used[kinds[-1]].update(part.variables())
    return kinds[::-1]


def _dropped(part: Term, place: _Place) -> Iterator[Edit]:
    """An effect goes in two ways: its variables stay as they were, or may become anything."""
    outputs = {name: place.outputs[name] for name in part.variables() if name in place.outputs}
    if place.positive and outputs and all(outputs.values()):
        same = join("&", [app("=", var(new), var(old or "")) for new, old in outputs.items()])
        if str(part) not in (str(same), str(same._replace(args=same.args[::-1]))):
            yield place.edit(part, same)
    yield place.edit(part, app("true" if place.positive else "false"))


def _loosened(term: Term) -> Term | None:
    if term.key in _LOOSER:
        return app(_LOOSER[term.key], *term.args)
    if term.key == ("=<", 2):
        return app("=<", term.args[0], app("+", term.args[1], _ONE))
    if term.key == (">=", 2):
        return app(">=", term.args[0], app("-", term.args[1], _ONE))
    return None


def _outputs(call: Term, clause: Clause, outer: Mapping[str, str | None]) -> dict[str, str | None]:
    """The caller's outputs, under the names that the clause has for them."""
    passed = zip(call.args, clause.head.args, strict=True)
    names = {given.name: own.name for given, own in passed if given.kind == own.kind == "var"}
    return {names[new]: names.get(old or "") for new, old in outer.items() if new in names}
