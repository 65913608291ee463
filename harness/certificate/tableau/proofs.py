"""Builds proof terms, and the small helper lemmas and definitions that they call.

Coq is slow to infer an argument under many hypotheses. So a proof term leaves nothing to infer: it
calls helpers that are each about one sort.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from harness.certificate.tableau.terms import ATOM, INT, AtomicFormula, CoqSort, CoqTerm, unknown


class Proof(NamedTuple):
    """A Coq term."""

    text: str
    uses: frozenset[str]
    """The hypotheses, constants and helpers that it mentions and does not bind."""


def named(name: str) -> Proof:
    return Proof(name, frozenset([name]))


def abstracted(names: Sequence[str], body: Proof) -> Proof:
    """Return the term `fun names => body`."""
    if not names:
        return body
    binders = " ".join(name if name in body.uses else "_" for name in names)
    # A term in parentheses is one whole term here, and Coq parses it faster without them.
    text = body.text[1:-1] if body.text.startswith("(") else body.text
    return Proof(f"(fun {binders} => {text})", body.uses.difference(names))


@lru_cache(maxsize=1024)
def general(*sorts: CoqSort) -> tuple[tuple[CoqTerm, ...], str]:
    """Return a term of each sort whose leaves are all variables, and the binders of those.

    >>> terms, binders = general(CoqSort("×", (ATOM, INT)))
    >>> print(terms[0].text, binders)
    [a'0, a'1] (a'0 : atom) (a'1 : int)
    """
    binders: list[str] = []

    def build(sort: CoqSort) -> CoqTerm:
        if sort.name == "×":
            return CoqTerm("pair", "", list(map(build, sort.args)), sort)
        binders.append(f"(a'{len(binders)} : {sort})")
        return unknown("constant", f"a'{len(binders) - 1}", sort)

    return tuple(map(build, sorts)), " ".join(binders)


class ProofBuilder:
    """A builder of the proof terms of one file. It keeps their helpers."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, str], Proof] = {}
        self._texts: dict[str, str] = {}
        self._terms: dict[str, Proof] = {}

    def begin(self) -> None:
        """Begin another proof, in which the names of constants may be used anew."""
        self._terms = {}

    def applied(self, *parts: str | CoqTerm | Proof) -> Proof:
        """Return the application of the first part to the others."""
        texts: list[str] = []
        uses: frozenset[str] = frozenset()
        for part in parts:
            if isinstance(part, str):
                texts.append(part)
            else:
                proof = self._term(part) if isinstance(part, CoqTerm) else part
                texts.append(proof.text)
                uses |= proof.uses
        return Proof(f"({' '.join(texts)})" if texts[1:] else texts[0], uses)

    def lemma(self, statement: str, tactic: str) -> Proof:
        """Return the helper lemma with this statement, which is written from its parameters on."""
        return self._helper("Lemma", f"{statement}.\nProof. {tactic}. Qed")

    def special(self, name: str, sort: CoqSort) -> Proof:
        """Return a function or a lemma of the library, for the sets of this sort alone."""
        return self._helper("Definition", f":= @{name} {sort.args[0]} _")

    def sort(self, sort: CoqSort) -> str | Proof:
        return sort.name if sort in (ATOM, INT) else self._helper("Definition", f":= {sort}")

    def atom(self, atom: AtomicFormula) -> Proof:
        if atom.relation == "∈":
            return self.applied(self.special("contains", atom.right.sort), atom.right, atom.left)
        if atom.relation == "=":
            return self.applied("@eq", self.sort(atom.left.sort), atom.left, atom.right)
        return self.applied(atom.left, atom.relation, atom.right)

    def texts(self, names: Iterable[str]) -> dict[str, str]:
        """Return the Coq text of each helper among `names`. No helper needs another."""
        return {name: self._texts[name] for name in sorted(names) if name in self._texts}

    def _helper(self, keyword: str, text: str) -> Proof:
        if (keyword, text) not in self._names:
            name = f"helper'{len(self._names)}"
            self._names[keyword, text] = named(name)
            self._texts[name] = f"{keyword} {name} {text}.\n"
        return self._names[keyword, text]

    def _term(self, term: CoqTerm) -> Proof:
        if not term.args and term.kind != "function" and not term.part_of:
            return Proof(term.text, term.uses)
        if term.text not in self._terms:
            self._terms[term.text] = self._compound(term)
        return self._terms[term.text]

    def _compound(self, term: CoqTerm) -> Proof:
        if term.part_of:
            name, sort = term.part_of
            path = f"{term.text.rstrip(')').removesuffix(name)}whole'{')' * term.text.count(')')}"
            body = f"(whole' : {sort}) := {path}"
            return self.applied(self._helper("Definition", body), Proof(name, term.uses))
        if term.kind == "pair" and term.text.startswith("["):
            (whole,), binders = general(term.sort)
            return self.applied(
                self._helper("Definition", f"{binders} := {whole.text}"), *term.leaves
            )
        if term.kind == "pair" and term.text in term.uses:
            return named(term.text)
        if term.head == "add":
            return self.applied(self.special("add", term.sort), *term.args)
        if term.kind == "function" and not term.args:
            return self.special("nothing", term.sort)
        return Proof(term.text, term.uses)
