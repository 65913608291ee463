"""Keeps the equalities of a branch, and proves those that follow from them."""

from collections.abc import Sequence
from typing import NamedTuple

from harness.certificate.tableau.proofs import Proof, ProofBuilder, general
from harness.certificate.tableau.terms import AtomicFormula, CoqTerm


class ProvedAtom(NamedTuple):
    """An atom without variables, and a proof of it."""

    atom: AtomicFormula
    proof: Proof


class Equalities:
    """Classes of equal leaves. A class that has a constructor is represented by it.

    Sets and numbers that are built by functions count as constants here.
    """

    def __init__(self, builder: ProofBuilder) -> None:
        self._builder = builder
        self._roots: dict[str, CoqTerm] = {}
        self._equations: list[ProvedAtom] = []
        self._keys: dict[str, str] = {}

    def copy(self) -> "Equalities":
        other = Equalities(self._builder)
        other._roots, other._equations, other._keys = self._roots, list(self._equations), self._keys
        return other

    def root(self, leaf: CoqTerm) -> CoqTerm:
        return self._roots.get(leaf.text, leaf)

    def key(self, term: CoqTerm) -> str:
        """Return a text that two terms share just if they are known to be equal."""
        key = self._keys.get(term.text)
        if key is None:
            root = self.root(term)
            is_built = root.args and root.kind != "function"
            key = f"({root.head} {' '.join(map(self.key, root.args))})" if is_built else root.text
            self._keys[term.text] = key
        return key

    def clash(self, left: CoqTerm, right: CoqTerm) -> bool:
        """Return whether two leaves are known to have different constructors."""
        left, right = self.root(left), self.root(right)
        return left.kind == right.kind == "constructor" and left.head != right.head

    def parts(self, equation: ProvedAtom) -> list[ProvedAtom]:
        """Split an equation of pairs or constructors: `[a,b] = [c,d]` gives `a = c` and `b = d`."""
        (_, left, right), proof = equation
        (a, b), binders, leaves = _generalised(left, right)
        return [
            ProvedAtom(
                AtomicFormula("=", leaves[i], leaves[i + len(leaves) // 2]),
                self._builder.applied(
                    self._builder.lemma(
                        f"{binders} : {a.text} = {b.text} -> {x.text} = {y.text}", "congruence"
                    ),
                    *leaves,
                    proof,
                ),
            )
            for i, (x, y) in enumerate(zip(_inside(a), _inside(b), strict=True))
        ]

    def merge(self, equation: ProvedAtom) -> list[ProvedAtom]:
        """Join the classes of two leaves that do not clash, and return what follows from that."""
        gone, kept = self.root(equation.atom.left), self.root(equation.atom.right)
        if gone.kind == "constructor":
            gone, kept = kept, gone
        self._equations.append(equation)
        self._roots = {text: kept if r.text == gone.text else r for text, r in self._roots.items()}
        self._roots[gone.text] = kept
        self._keys = {}
        return self.parts(self._prove(gone, kept)) if gone.kind == "constructor" else []

    def refute(self, equation: ProvedAtom) -> Proof:
        """Return a proof of False from an equation between leaves that clash."""
        left, right = self.root(equation.atom.left), self.root(equation.atom.right)
        (a, b), binders, leaves = _generalised(left, right)
        lemma = self._builder.lemma(f"{binders} : {a.text} = {b.text} -> False", "discriminate")
        return self._builder.applied(
            lemma, *leaves, self.rewrite(equation, AtomicFormula("=", left, right))
        )

    def prove(self, left: CoqTerm, right: CoqTerm) -> Proof:
        """Prove that two terms with the same key are equal."""
        return self._prove(left, right).proof

    def rewrite(self, fact: ProvedAtom, goal: AtomicFormula) -> Proof:
        """Turn the proof of an atom into that of another whose leaves are equal to its own."""
        atom, proof = fact
        if atom.relation == "=" and self.key(atom.left) != self.key(goal.left):
            atom, proof = self._reversed(fact)
        leaves = [*atom.left.leaves, *atom.right.leaves]
        for index, wanted in enumerate((*goal.left.leaves, *goal.right.leaves)):
            if leaves[index].text != wanted.text:
                sides, binders = general(atom.left.sort, atom.right.sort)
                old, stated = f"a'{index}", str(AtomicFormula(atom.relation, *sides))
                lemma = self._builder.lemma(
                    f"{binders} (b' : {wanted.sort}) : {stated} -> {old} = b' -> "
                    f"let {old} := b' in {stated}",
                    "intros ? []; assumption",
                )
                equation = self.prove(leaves[index], wanted)
                proof = self._builder.applied(lemma, *leaves, wanted, proof, equation)
                leaves[index] = wanted
        return proof

    def _prove(self, left: CoqTerm, right: CoqTerm) -> ProvedAtom:
        applied, goal = self._builder.applied, AtomicFormula("=", left, right)
        if left.text == right.text or left.kind == "pair":
            same = applied("@eq_refl", self._builder.sort(left.sort), left)
            return ProvedAtom(
                goal, self.rewrite(ProvedAtom(AtomicFormula("=", left, left), same), goal)
            )
        if path := self._path(left, right):
            return self._chain(path)
        start, end = self.root(left), self.root(right)
        (a, b), binders, leaves = _generalised(start, end)
        premises = "".join(
            f"{x.text} = {y.text} -> " for x, y in zip(_inside(a), _inside(b), strict=True)
        )
        lemma = self._builder.lemma(f"{binders} : {premises}{a.text} = {b.text}", "congruence")
        same = applied(lemma, *leaves, *map(self.prove, _inside(start), _inside(end)))
        middle = ProvedAtom(AtomicFormula("=", start, end), same)
        return self._chain([*self._path(left, start), middle, *self._path(end, right)])

    def _reversed(self, equation: ProvedAtom) -> ProvedAtom:
        (_, left, right), proof = equation
        sort = self._builder.sort(left.sort)
        return ProvedAtom(
            AtomicFormula("=", right, left),
            self._builder.applied("@eq_sym", sort, left, right, proof),
        )

    def _chain(self, equations: Sequence[ProvedAtom]) -> ProvedAtom:
        (_, start, end), proof = equations[0]
        sort = self._builder.sort(start.sort)
        for (_, _, further), step in equations[1:]:
            proof = self._builder.applied("@eq_trans", sort, start, end, further, proof, step)
            end = further
        return ProvedAtom(AtomicFormula("=", start, end), proof)

    def _path(self, start: CoqTerm, end: CoqTerm) -> list[ProvedAtom]:
        """Return the equations along a shortest path between two leaves, or none."""
        paths: dict[str, list[tuple[ProvedAtom, bool]]] = {start.text: []}
        queue = [start.text]
        for here in queue:
            if here == end.text:
                return [fact if forth else self._reversed(fact) for fact, forth in paths[here]]
            for fact in self._equations:
                left, right = fact.atom.left.text, fact.atom.right.text
                there = right if left == here else left if right == here else here
                if there not in paths:
                    paths[there] = [*paths[here], (fact, left == here)]
                    queue.append(there)
        return []


def _inside(term: CoqTerm) -> list[CoqTerm]:
    """Return the leaves of a pair, or of the arguments of a constructor."""
    return [leaf for arg in term.args for leaf in arg.leaves]


def _generalised(left: CoqTerm, right: CoqTerm) -> tuple[list[CoqTerm], str, list[CoqTerm]]:
    """Put a variable for each leaf of two pairs or constructors, so as to state a helper lemma.

    Return the two new terms, the binders of the variables, and the leaves that were replaced.
    """
    args, binders = general(*(arg.sort for arg in (*left.args, *right.args)))
    sides = (left, args[: len(left.args)]), (right, args[len(left.args) :])
    terms = [CoqTerm(term.kind, term.head, inside, term.sort) for term, inside in sides]
    return terms, binders, _inside(left) + _inside(right)
