"""Gives each piece its head, from the variables it uses, and writes out calls by bare name."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from harness.errors import Diagnostic, InputError, suggestion
from harness.policy.family import Vocabulary
from harness.policy.parts import Piece
from harness.policy.syntax import Formula, Token, free_variables, quantifiers, rewrite, tokens

MAX_NESTING = 100
REQUEST = ("S", "O")


class Linked(NamedTuple):
    piece: Piece
    head: tuple[str, ...]
    calls: tuple[str, ...]
    """The predicates and invariants that it calls."""

    @property
    def call(self) -> str:
        return f"{self.piece.name}({','.join(self.head)})" if self.head else self.piece.name


def link(
    pieces: Sequence[Piece], vocabulary: Vocabulary, everything: Vocabulary
) -> tuple[dict[str, Linked], tuple[Diagnostic, ...]]:
    """The linked pieces by name, and warnings. `everything` also has what options turn off."""
    linker = _Linker(pieces, vocabulary, everything)
    linked = {piece.name: linker.linked(piece.name) for piece in pieces}
    diagnostics = tuple(dict.fromkeys(linker.diagnostics))
    if any(diagnostic.severity == "error" for diagnostic in diagnostics):
        raise InputError(*diagnostics)
    return linked, diagnostics


class _Linker:
    def __init__(
        self, pieces: Sequence[Piece], vocabulary: Vocabulary, everything: Vocabulary
    ) -> None:
        self.pieces = {piece.name: piece for piece in pieces}
        self.callable = {p.name for p in pieces if p.kind in ("predicate", "invariant", "axiom")}
        self.operations = {piece.name for piece in pieces if piece.kind == "operation"}
        self.typed = list(vocabulary.typing())
        self.absent = set(everything.typing()) - set(self.typed)
        self.parameters = {entry.name for entry in vocabulary.parameters}
        self.state = {entry.name for entry in vocabulary.variables}
        self.after = {f"{name}_" for name in self.state}
        self.done: dict[str, Linked] = {}
        self.open: list[str] = []
        self.diagnostics: list[Diagnostic] = []

    def linked(self, name: str) -> Linked:
        piece = self.pieces[name]
        if name in self.open:
            circle = " -> ".join((*self.open[self.open.index(name) :], name))
            raise InputError.at(piece.location, f"a predicate cannot call itself: {circle}")
        if len(self.open) > MAX_NESTING:
            raise InputError.at(piece.location, f"calls go past the limit of {MAX_NESTING} levels")
        if name not in self.done:
            self.open.append(name)
            self.done[name] = self.link(piece)
            self.open.pop()
        return self.done[name]

    def link(self, piece: Piece) -> Linked:
        is_obligation = piece.kind == "theorem" and not piece.own
        names = self.callable | self.operations if is_obligation else self.callable
        formula, effect = (self.called(part, names) for part in (piece.formula, piece.effect))
        piece = piece._replace(formula=formula, effect=effect)
        if piece.kind == "theorem":
            piece = self.framed(piece)
        found = tokens((*piece.formula, *piece.effect))
        given = self.given(piece)
        bound = [token for quantifier in quantifiers(found) for token in quantifier.bound]
        free = free_variables(found)
        used = given | {token.text for token in free}
        if piece.kind == "operation":
            used |= {name[:-1] for name in used & self.after}
        taken = used | self.parameters | self.state | self.after
        for token in bound:
            if token.text in taken:
                self.error(
                    token, f"{token.text} has a meaning outside this quantifier; use another name"
                )
        self.check_free(piece, free, given)
        allowed = self.allowed(piece)
        calls = [token.text for token in found if token.text in self.callable]
        for name in calls:
            self.linked(name)
        return Linked(
            piece,
            tuple(name for name in self.typed if name in used and name in allowed),
            tuple(dict.fromkeys(calls)),
        )

    def called(self, formula: Formula, names: set[str]) -> Formula:
        return rewrite(formula, lambda word: self.linked(word).call if word in names else None)

    def framed(self, theorem: Piece) -> Piece:
        """Where the operation that a theorem assumes leaves `V` as it is, `V_` is `V`."""
        operations = [n for n in theorem.assuming if self.pieces[n].kind == "operation"]
        if not operations:
            return theorem
        kept = self.after - set(self.linked(operations[0]).head)
        formula = rewrite(theorem.formula, lambda word: word[:-1] if word in kept else None)
        return theorem._replace(formula=formula)

    def given(self, piece: Piece) -> set[str]:
        """The variables that the rest of its clause brings in."""
        if piece.kind == "operation":
            request = self.linked("request").head if "request" in self.pieces else ()
            return {*REQUEST, *request}
        return {name for other in piece.assuming for name in self.linked(other).head}

    def allowed(self, piece: Piece) -> set[str]:
        """The variables that its head may have."""
        if piece.kind == "axiom":
            return self.parameters
        if piece.kind in ("invariant", "initial"):
            return self.parameters | self.state
        if piece.kind == "operation":
            return self.parameters | self.state | self.after | set(REQUEST)
        return set(self.typed)

    def check_free(self, piece: Piece, free: list[Token], given: set[str]) -> None:
        """A stray variable is existential, which can make a claim or a guard always true."""
        allowed = self.allowed(piece) | given
        counts = Counter(token.text for token in free)
        has_locals = piece.kind in ("operation", "predicate", "request", "initial")
        for token in free:
            name = token.text
            if name in allowed or (has_locals and name.startswith("_")):
                continue
            close = suggestion(name, allowed)
            if name in self.absent:
                self.error(token, f"the model has no {name} under this policy's options")
            elif name in self.after or name in self.state:
                self.error(token, f"the {piece.kind} {piece.name} cannot depend on {name}")
            elif name.endswith("_") and name != "_":
                self.error(token, f"{name} is not the next value of a state variable{close}")
            elif not has_locals:
                self.error(token, f"no foreach, exists or let introduces {name}{close}")
            elif counts[name] == 1:
                message = f"{name} occurs only once, so it can be anything{close}"
                self.diagnostics.append(Diagnostic(message, token.location, "warning"))
        if piece.kind == "operation":
            for token in tokens(piece.formula):
                if token.text in self.after:
                    self.error(token, f"a guard cannot use {token.text}; put that in the effect")

    def error(self, token: Token, message: str) -> None:
        self.diagnostics.append(Diagnostic(message, token.location))
