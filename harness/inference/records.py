"""Defines what a search for lemmas reports."""

from collections.abc import Collection
from typing import NamedTuple


class InferredLemma(NamedTuple):
    """A lemma whose VCs are all proved."""

    name: str
    formula: str
    text: str
    """What to paste into the user's file: TOML for a policy, and {log} for a spec."""


class Inference(NamedTuple):
    """The result of a search for the lemmas that some invariants need."""

    lemmas: tuple[InferredLemma, ...] = ()
    proved: tuple[str, ...] = ()
    """The invariants that are established with the lemmas, and were not without them."""
    unproved: tuple[str, ...] = ()
    """The invariants for which neither lemmas nor an attack were found."""
    reason: str = ""
    """Why the search ended with some invariants unproved."""
    tried: str = ""
    """What the search tried for them."""

    def given(self, established: Collection[str]) -> "Inference":
        """Return what is left of this if a later check leaves only some invariants established."""
        if all(name in established for name in (*self.proved, *(x.name for x in self.lemmas))):
            return self
        reason = "the search for Coq proofs refuted a VC that the lemmas rest on"
        return Inference((), (), (*self.proved, *self.unproved), reason, self.tried)
