"""Defines what a search for lemmas reports."""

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
