"""Handles what a policy says of its invariants and theorems beyond their formulas.

A policy may drop an invariant, let a claim `need` others, and state a *general* theorem about
several operations. Such a theorem has one *instance* for each of them.
"""

from collections.abc import Collection, Iterator, Sequence

from harness.base.errors import Diagnostic
from harness.base.tomlfile import hint
from harness.policy.loader import Layer, LocatedName
from harness.policy.pieces import Piece


def dropped_invariants(layers: Sequence[Layer], pieces: Collection[Piece]) -> set[str]:
    """Return the names of the invariants that the layers drop."""
    kept = {named.name: on for layer in layers for named, on in layer.invariants.items()}
    return {name for name in _names(pieces, "invariant") if not kept.get(name, True)}


def instances(theorem: Piece, pieces: Collection[Piece]) -> list[Piece]:
    """Return an instance of a general theorem for each of these operations that it is about."""
    return [
        theorem._replace(
            name=f"{theorem.name}_{piece.name}",
            assuming=(*theorem.assuming, piece.name),
            each="",
            instance_of=theorem.name,
        )
        for piece in pieces
        if piece.kind == "operation" and piece.name not in theorem.excepted
        if {"operation": True, "read": piece.reads, "write": piece.writes}[theorem.each]
    ]


def wrong_names(layers: Sequence[Layer], pieces: Collection[Piece]) -> Iterator[Diagnostic]:
    """Report each name under `[invariants]`, `needs`, `axioms` or `except` that is not fit.

    An invariant that a layer names may be gone once a later layer has changed the options.
    """
    invariants, operations = _names(pieces, "invariant"), _names(pieces, "operation")
    axioms = _names(pieces, "axiom")
    claims = [*invariants, *_names(pieces, "theorem")]
    since = max((index for index, layer in enumerate(layers) if layer.options), default=0)
    wanted = [(n, "invariant", invariants) for layer in layers[since:] for n in layer.invariants]
    for piece in pieces:
        place = piece.location
        wanted += [(LocatedName(n, place), "invariant or theorem", claims) for n in piece.needs]
        wanted += [(LocatedName(n, place), "rule", operations) for n in piece.excepted]
        wanted += [(LocatedName(n, place), "axiom", axioms) for n in piece.axioms or ()]
        if piece.each and not set(piece.assuming).isdisjoint(operations):
            yield Diagnostic("a theorem with `each` cannot also assume an operation", place)
    for (name, place), kind, known in wanted:
        if name not in known:
            yield Diagnostic(f"there is no {kind} {name!r}{hint(name, known)}", place)


def _names(pieces: Collection[Piece], kind: str) -> list[str]:
    return [piece.name for piece in pieces if piece.kind == kind]
