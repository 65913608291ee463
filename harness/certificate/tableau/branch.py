"""Keeps what is known on one branch of a proof."""

import copy
import itertools
from collections.abc import Iterator

from harness.certificate.tableau import arithmetic
from harness.certificate.tableau.arithmetic import Constraint
from harness.certificate.tableau.clauses import FlatClause, clauses
from harness.certificate.tableau.equality import Equalities, ProvedAtom
from harness.certificate.tableau.proofs import Proof, ProofBuilder, named
from harness.certificate.tableau.reader import CoqReader
from harness.certificate.tableau.terms import (
    INT,
    AtomicFormula,
    CoqTerm,
    Env,
    Formula,
    FunctionalConstraint,
    Nand,
    unknown,
)

_MEANINGS = {
    "add": ("add_contains", "add_keeps", "add_only"),
    "card": ("card_natural",),
    "Z.min": ("min_is",),
    "Z.max": ("max_is",),
    "Z.abs": ("abs_is",),
    "Z.div": ("division_is",),
    "Z.modulo": ("division_is",),
}
"""The lemmas that say what each function is. They take the function's own arguments."""

Keys = tuple[str, ...]


class ActiveClause:
    """A clause of a hypothesis, with the values of the variables that are free in it."""

    __slots__ = ("clause", "depth", "env", "proof")

    def __init__(self, clause: FlatClause, env: Env, proof: Proof, depth: int) -> None:
        self.clause, self.env, self.proof, self.depth = clause, env, proof, depth


class Branch:
    """The hypotheses of a branch. Once they contradict each other, `conflict` proves False.

    The *depth* of a constant is one more than that of the constants for which it was introduced.
    The search prefers shallow ones.
    """

    def __init__(self, reader: CoqReader, builder: ProofBuilder) -> None:
        self.reader, self.builder = reader, builder
        self.equalities = Equalities(builder)
        self.conflict: Proof | None = None
        self.rules: list[ActiveClause] = []
        self.forced: list[ActiveClause] = []
        """The rules that have no variable and just one premise, which is to be introduced."""
        self.terms: dict[str, CoqTerm] = {}
        """The leaves of all the terms in its hypotheses, by their text. `meet` adds to them."""
        self.depths: dict[str, int] = {}
        self.constraints: list[Constraint] = []
        self.results: list[FunctionalConstraint] = []
        self.members: dict[str, dict[Keys, ProvedAtom]] = {}
        """For the key of each set, its known members by the keys of their leaves."""
        self._denied: dict[Keys, ProvedAtom] = {}
        self._compared: set[Keys] = set()
        self._used: dict[tuple[object, ...], tuple[ActiveClause, list[CoqTerm]]] = {}
        self._lemmas: set[str] = set()
        self._numbers = itertools.count()

    def copy(self) -> "Branch":
        other = copy.copy(self)
        other.equalities = self.equalities.copy()
        other.members = {key: dict(rows) for key, rows in self.members.items()}
        other.rules, other.forced = list(self.rules), list(self.forced)
        other.constraints, other.results = list(self.constraints), list(self.results)
        other.terms, other._denied = dict(self.terms), dict(self._denied)
        other._compared, other._lemmas = set(self._compared), set(self._lemmas)
        other._used = dict(self._used)
        return other

    def fresh(self, letter: str) -> str:
        return f"{letter}'{next(self._numbers)}"

    def introduce(self, goal: Nand, env: Env, depth: int) -> list[str]:
        """Begin a proof of `goal`: name its variables, assume its premises, return the names."""
        names, inner = [], dict(env)
        for variable in goal.variables:
            names.append(name := self.fresh("x"))
            constant = unknown("constant", name, variable.sort)
            inner.update(zip((leaf.head for leaf in variable.leaves), constant.leaves, strict=True))
            self.depths[name] = depth + 1
            self.meet(constant)
        for premise in goal.premises:
            names.append(name := self.fresh("h"))
            self.assume(premise, inner, named(name), depth)
        return names

    def assume(self, formula: Formula, env: Env, proof: Proof, depth: int = 0) -> None:
        if isinstance(formula, AtomicFormula):
            self._affirm(formula.under(env), proof)
            return
        if operation := formula.operation:
            inputs = tuple(term.under(env) for term in operation.inputs)
            self.results.append(
                FunctionalConstraint(operation.name, inputs, operation.output.under(env))
            )
        for clause in clauses(formula):
            rule = ActiveClause(clause, env, proof, depth)
            if clause.variables or len(clause.premises) != 1:
                self.rules.append(rule)
            elif isinstance(atom := clause.premises[0].formula, AtomicFormula):
                self.rules.append(rule)
                self._deny(atom.under(env), rule)
            else:
                self.forced.append(rule)

    def use_lemma(self, name: str, *args: CoqTerm) -> bool:
        """Assume an instance of a lemma, and return whether it is new."""
        is_common = name in (*_MEANINGS["add"], "nothing_only", "extensional")
        lemma = self.builder.special(name, args[-1].sort) if is_common else named(name)
        proof = self.builder.applied(lemma, *args)
        if is_new := proof.text not in self._lemmas:
            self._lemmas.add(proof.text)
            self.assume(self.reader.instance(name, args), {}, proof, self.depth(*args))
        return is_new

    def meet(self, term: CoqTerm) -> None:
        """Note the leaves of a term, and assume what is known of the functions in it."""
        for leaf in term.leaves:
            if leaf.text not in self.terms:
                self.terms[leaf.text] = leaf
                for arg in leaf.args:
                    self.meet(arg)
                if leaf.kind == "function" and not leaf.args:
                    self.use_lemma("nothing_only", leaf)
                for lemma in _MEANINGS.get(leaf.head, ()) if leaf.kind == "function" else ():
                    self.use_lemma(lemma, *leaf.args)

    def depth(self, *terms: CoqTerm) -> int:
        return max((self.depths.get(name, 0) for term in terms for name in term.uses), default=0)

    def keys(self, atom: AtomicFormula) -> Keys:
        key = self.equalities.key
        return (atom.relation, key(atom.right), *map(key, atom.left.leaves))

    def denial(self, atom: AtomicFormula) -> ProvedAtom | None:
        """Return the known negation of this atom, with its sides as they were assumed."""
        found = self._denied.get(self.keys(atom))
        if found is None and atom.relation == "=":
            return self._denied.get(self.keys(AtomicFormula("=", atom.right, atom.left)))
        return found

    def comparison(self, atom: AtomicFormula) -> bool | None:
        """Return whether a `<=` or a `<` was assumed true or false, if it was assumed at all."""
        keys = self.keys(atom)
        return True if keys in self._compared else False if keys in self._denied else None

    def mark_used(self, rule: ActiveClause, env: Env) -> None:
        values = [env[name] for name in rule.clause.variables]
        self._used[(rule, *map(self.equalities.key, values))] = rule, values

    def is_used(self, rule: ActiveClause, env: Env) -> bool:
        key = self.equalities.key
        return (rule, *[key(env[name]) for name in rule.clause.variables]) in self._used

    def prove(self, atom: AtomicFormula) -> Proof:
        """Prove an atom that the branch makes true."""
        if atom.relation == "=":
            return self.equalities.prove(atom.left, atom.right)
        _, container, *row = keys = self.keys(atom)
        if atom.relation == "∈":
            return self.equalities.rewrite(self.members[container][tuple(row)], atom)
        known = next(c for c in self.constraints if c.positive and self.keys(c.atom) == keys)
        return self.equalities.rewrite(ProvedAtom(known.atom, known.proof), atom)

    def _affirm(self, atom: AtomicFormula, proof: Proof) -> None:
        self.meet(atom.left)
        self.meet(atom.right)
        if atom.relation == "∈":
            _, container, *row = self.keys(atom)
            self.members.setdefault(container, {}).setdefault(tuple(row), ProvedAtom(atom, proof))
        elif atom.relation == "=":
            self._equate(ProvedAtom(atom, proof))
            self._index()
        else:
            self._compared.add(self.keys(atom))
            self._constrain(Constraint(atom, True, proof))

    def _deny(self, atom: AtomicFormula, rule: ActiveClause) -> None:
        self.meet(atom.left)
        self.meet(atom.right)
        proof = rule.proof
        if len(rule.clause.arguments) > 1:
            filled = (part if isinstance(part, str) else "a'" for part in rule.clause.arguments)
            proof = self.builder.applied("fun a' :", self.builder.atom(atom), "=>", proof, *filled)
        self._denied.setdefault(self.keys(atom), ProvedAtom(atom, proof))
        if atom.relation in ("<=", "<"):
            self._constrain(Constraint(atom, False, proof))
        elif atom.relation == "=" and atom.left.sort == INT:
            self.use_lemma("less_or_more", atom.left, atom.right)
        elif atom.relation == "=" and atom.left.sort.name == "set":
            self.use_lemma("extensional", atom.left, atom.right)

    def _equate(self, equation: ProvedAtom) -> None:
        equalities, (_, left, right) = self.equalities, equation.atom
        if self.conflict or equalities.key(left) == equalities.key(right):
            return
        if equalities.clash(left, right):
            self.conflict = equalities.refute(equation)
            return
        following = (equalities.parts if left.kind == "pair" else equalities.merge)(equation)
        if left.sort == INT:
            self._constrain(Constraint(equation.atom, True, equation.proof))
        for consequence in following:
            self._equate(consequence)

    def _constrain(self, constraint: Constraint) -> None:
        self.constraints.append(constraint)
        if not self.conflict and isinstance(found := arithmetic.solve(self.constraints), list):
            self.conflict = arithmetic.refute(found, self.builder)

    def _index(self) -> None:
        """Index the facts again, as the keys have changed."""
        facts, key = list(self._memberships()), self.equalities.key
        self.members = {}
        for fact in facts:
            rows = self.members.setdefault(key(fact.atom.right), {})
            rows.setdefault(tuple(map(key, fact.atom.left.leaves)), fact)
        self._denied = {self.keys(fact.atom): fact for fact in self._denied.values()}
        self._compared = {self.keys(c.atom) for c in self.constraints if c.positive}
        self._used = {(used[0], *map(key, used[1])): used for used in self._used.values()}

    def _memberships(self) -> Iterator[ProvedAtom]:
        return (fact for rows in self.members.values() for fact in rows.values())
