"""Links pieces: works out the head of each from its variables, and completes its calls.

A piece may call another by its *bare* name, without arguments. Linking writes the callee's head in
its place. A *section* is the formula or the effect of a piece. The *request* is a piece of the
family that goes ahead of the guard of an operation, and usually looks up the object's label.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from harness.base.errors import InputError
from harness.policy.family.definition import Vocabulary
from harness.policy.pieces import Formula, Piece
from harness.policy.render.formulas import Parsed
from harness.spec import syntax
from harness.spec.terms import Term, app, join, var

MAX_NESTING = 100
REQUEST = ("S", "O")
"""The subject and the object: inputs of each operation that makes an access or uses them."""


class Linked(NamedTuple):
    """A piece with its head, and with the arguments of its calls written out."""

    piece: Piece
    formula: Parsed | None
    effect: Parsed | None
    head: tuple[str, ...]
    known: frozenset[str]
    """The variables that are not its locals: those that its head may have, and those in `given`."""
    given: frozenset[str]
    """The variables that get values elsewhere in its clause: from the request, or a hypothesis."""
    calls: tuple[str, ...]
    """The predicates and invariants that it calls."""
    bare: tuple[Term, ...]
    """Those of its calls that were written without arguments."""
    stated: Term | None
    """Its formula with those calls written out. Here a theorem keeps every `V_` that it has."""
    has_request: bool = False
    """Whether the family's request goes ahead of it: of a guard, or of a theorem's conclusion."""

    @property
    def call(self) -> Term:
        return app(self.piece.name, *map(var, self.head))

    @property
    def sections(self) -> list[Parsed]:
        return [section for section in (self.formula, self.effect) if section]

    @property
    def body(self) -> Term:
        return join("&", [section.term for section in self.sections])


def link(
    pieces: Sequence[Piece],
    parsed: Mapping[Formula, Parsed],
    vocabulary: Vocabulary,
    own_names: Collection[str] = (),
) -> dict[str, Linked]:
    """Link each piece. Raise InputError if calls form a cycle or nest too deeply.

    `own_names` are the arguments that a policy adds. A family's predicate does not see them.
    """
    linker = _Linker(pieces, parsed, vocabulary, own_names)
    return {piece.name: linker.linked(piece.name) for piece in pieces}


def renamed(section: Parsed, names: Mapping[str, str]) -> Parsed:
    """Give some of the free variables of a formula other names."""
    found = (*section.scope.free, *section.scope.declared)
    new = {id(v): v._replace(name=names[v.name]) for v in found if v.name in names}
    return _replaced(section, new)


def _replaced(section: Parsed, new: Mapping[int, Term]) -> Parsed:
    """Replace the occurrences whose identities are the keys of `new`."""
    if not new:
        return section
    return section.with_term(section.term.rewrite(lambda part: new.get(id(part))))


class _Linker:
    def __init__(
        self,
        pieces: Sequence[Piece],
        parsed: Mapping[Formula, Parsed],
        vocabulary: Vocabulary,
        own_names: Collection[str],
    ) -> None:
        self.pieces = {piece.name: piece for piece in pieces}
        self.parsed = parsed
        self.callable = {p.name for p in pieces if p.kind in ("predicate", "invariant", "axiom")}
        self.operations = {piece.name for piece in pieces if piece.kind == "operation"}
        self.typed = list(vocabulary.typing())
        self.parameters = {entry.name for entry in vocabulary.parameters}
        self.state = {entry.name for entry in vocabulary.variables}
        self.after = {f"{name}_" for name in self.state}
        self.machine = self.parameters | self.state | self.after
        self.own_names = set(own_names)
        self.done: dict[str, Linked] = {}
        self.in_progress: list[str] = []

    def linked(self, name: str) -> Linked:
        """Return the linked piece of this name, and link it first if it is not yet."""
        piece = self.pieces[name]
        if name in self.in_progress:
            cycle = " -> ".join((*self.in_progress[self.in_progress.index(name) :], name))
            raise InputError.at(piece.location, f"a predicate cannot call itself: {cycle}")
        if len(self.in_progress) > MAX_NESTING:
            raise InputError.at(piece.location, f"calls go past the limit of {MAX_NESTING} levels")
        if name not in self.done:
            self.in_progress.append(name)
            self.done[name] = self.link(piece)
            self.in_progress.pop()
        return self.done[name]

    def link(self, piece: Piece) -> Linked:
        is_obligation = piece.kind == "theorem" and not piece.own
        names = self.callable | self.operations if is_obligation else self.callable
        calls: list[Term] = []
        formula, effect = (self.parsed[f] if f else None for f in (piece.formula, piece.effect))
        if formula and is_obligation:
            formula = self.avoid_arguments(formula)
        formula, effect = (s and self.complete_calls(s, names, calls) for s in (formula, effect))
        stated = formula.term if formula else None
        if formula and piece.kind == "theorem":
            formula = self.apply_frame(piece, formula)
        scopes = [section.scope for section in (formula, effect) if section]
        used = {v.name for scope in scopes for v in (*scope.free, *scope.declared)}
        needs_request = {"operation": self.needs_request, "theorem": self.speaks_of_request}
        has_request = piece.kind in needs_request and needs_request[piece.kind](piece, used)
        given, allowed = self.given(piece, has_request), self.allowed(piece)
        used |= given
        if piece.kind == "operation":
            used |= {name[:-1] for name in used & self.after}
        calls = [call for call in calls if call.name in self.callable]
        return Linked(
            piece,
            formula,
            effect,
            tuple(name for name in self.typed if name in used and name in allowed),
            frozenset(allowed | given),
            frozenset(given),
            tuple(dict.fromkeys(call.name for call in calls)),
            tuple(call for call in calls if not call.args),
            stated,
            has_request,
        )

    def complete_calls(self, section: Parsed, names: Collection[str], calls: list[Term]) -> Parsed:
        """Give each bare call of one of `names` its arguments, and add all calls to `calls`."""
        goals = (goal for goal in syntax.goals(section.term) if goal.kind in ("atom", "app"))
        new = {}
        for goal in sorted((g for g in goals if g.name in names), key=lambda g: g.start):
            calls.append(goal)
            if (head := self.linked(goal.name).head) and not goal.args:
                args = tuple(Term("var", name, (), goal.start, goal.end) for name in head)
                new[id(goal)] = goal._replace(kind="app", args=args)
        return _replaced(section, new)

    def avoid_arguments(self, formula: Parsed) -> Parsed:
        """Rename each quantified variable that has the name of one of the policy's arguments."""
        taken = {*self.typed, *formula.term.variables()}
        bound = {v.name for quantifier in formula.scope.quantifiers for v in quantifier.bound}
        names = {}
        for name in sorted((bound & self.own_names) - {v.name for v in formula.scope.free}):
            names[name] = next(new for n in count() if (new := f"{name}{n}") not in taken)
            taken.add(names[name])
        found = (term for term in formula.term.walk() if term.kind == "var" and term.name in names)
        return _replaced(formula, {id(v): v._replace(name=names[v.name]) for v in found})

    def apply_frame(self, theorem: Piece, formula: Parsed) -> Parsed:
        """Rename `V_` to `V` for each `V` that the theorem's operation leaves unchanged."""
        operations = [name for name in theorem.assuming if name in self.operations]
        if not operations:
            return formula
        kept = self.after - set(self.linked(operations[0]).head)
        return renamed(formula, {name: name[:-1] for name in kept})

    def needs_request(self, operation: Piece, used: set[str]) -> bool:
        """Return whether the request goes ahead of an operation that uses these variables.

        It is left out if the operation makes no access and uses nothing that the request gives,
        unless the request does more than look up labels.
        """
        if "request" not in self.pieces:
            return False
        request = self.linked("request")
        free = {variable.name for variable in request.sections[0].scope.free}
        if operation.access != "none" or free.isdisjoint(REQUEST):
            return True
        if any(goal.name not in ("applyTo", "dec") for goal in request.body.operands("&")):
            return True
        arguments = {argument.name for argument in operation.arguments}
        inputs = (used | arguments) & set(REQUEST)
        return bool(free & (inputs | (used - arguments - self.machine)))

    def speaks_of_request(self, theorem: Piece, used: set[str]) -> bool:
        """Return whether the request goes ahead of a policy's theorem about an operation.

        It does if the theorem uses a label that the operation's request looks up. It also does if
        the theorem is about one rule with no arguments, and uses a subject or an object that the
        rule ignores. The theorem then holds for any that a request may name.
        """
        steps = [self.linked(name) for name in theorem.assuming if name in self.operations]
        if not (theorem.own and steps and "request" in self.pieces):
            return False
        step = steps[0]
        spoken = (used & set(self.linked("request").head)) - set(step.head)
        if step.has_request:
            return bool(spoken)
        return not (theorem.instance_of or step.piece.arguments or spoken.isdisjoint(REQUEST))

    def given(self, piece: Piece, has_request: bool) -> set[str]:
        """Return the variables that get values in a piece's clause, outside its own formulas."""
        request = self.linked("request").head if has_request else ()
        if piece.kind == "operation":
            access = REQUEST if piece.access != "none" else ()
            return {*access, *request, *(argument.name for argument in piece.arguments)}
        return {*request, *(name for other in piece.assuming for name in self.linked(other).head)}

    def allowed(self, piece: Piece) -> set[str]:
        """Return the variables that a piece's head may have."""
        if piece.kind == "axiom":
            return self.parameters
        if piece.kind in ("invariant", "initial"):
            return self.parameters | self.state
        if piece.kind == "operation":
            return {*self.machine, *REQUEST, *(argument.name for argument in piece.arguments)}
        sees_all = piece.own or piece.kind == "theorem"
        return {name for name in self.typed if sees_all or name not in self.own_names}
