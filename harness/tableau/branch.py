"""Keeps what is known on one branch of a proof."""

import copy
import itertools
from collections.abc import Iterator

from harness.tableau import arithmetic
from harness.tableau.arithmetic import Constraint
from harness.tableau.clauses import Clause, clauses
from harness.tableau.equality import Equalities, Fact
from harness.tableau.proofs import Builder, Proof, named
from harness.tableau.reader import Reader
from harness.tableau.terms import INT, Atom, Env, Formula, Nand, Operation, Term, unknown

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


class Rule:
    """A clause of a hypothesis, with the values of the variables that are free in it."""

    __slots__ = ("clause", "depth", "env", "proof")

    def __init__(self, clause: Clause, env: Env, proof: Proof, depth: int) -> None:
        self.clause, self.env, self.proof, self.depth = clause, env, proof, depth


class Branch:
    """The hypotheses of a branch. Once they contradict each other, `conflict` proves False.

    The *depth* of a constant is how many others had to be introduced, one for another, to reach it.
    """

    def __init__(self, reader: Reader, builder: Builder) -> None:
        self.reader, self.builder = reader, builder
        self.equalities = Equalities(builder)
        self.conflict: Proof | None = None
        self.rules: list[Rule] = []
        self.forced: list[Rule] = []
        """The rules that have no variable and just one premise, which is to be introduced."""
        self.terms: dict[str, Term] = {}
        """The leaves that the branch has met."""
        self.depths: dict[str, int] = {}
        self.constraints: list[Constraint] = []
        self.results: list[Operation] = []
        self.members: dict[str, dict[Keys, Fact]] = {}
        """For the key of each set, its known members by the keys of their leaves."""
        self._denied: dict[Keys, Fact] = {}
        self._compared: set[Keys] = set()
        self._used: dict[tuple[object, ...], tuple[Rule, list[Term]]] = {}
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
        if isinstance(formula, Atom):
            self._affirm(formula.under(env), proof)
            return
        if operation := formula.operation:
            inputs = tuple(term.under(env) for term in operation.inputs)
            self.results.append(Operation(operation.name, inputs, operation.output.under(env)))
        for clause in clauses(formula):
            rule = Rule(clause, env, proof, depth)
            if clause.variables or len(clause.premises) != 1:
                self.rules.append(rule)
            elif isinstance(atom := clause.premises[0].formula, Atom):
                self.rules.append(rule)
                self._deny(atom.under(env), rule)
            else:
                self.forced.append(rule)

    def use_lemma(self, name: str, *args: Term) -> bool:
        """Assume an instance of a lemma, and return whether it is new."""
        is_common = name in (*_MEANINGS["add"], "nothing_only", "extensional")
        lemma = self.builder.special(name, args[-1].sort) if is_common else named(name)
        proof = self.builder.applied(lemma, *args)
        if is_new := proof.text not in self._lemmas:
            self._lemmas.add(proof.text)
            self.assume(self.reader.instance(name, args), {}, proof, self.depth(*args))
        return is_new

    def meet(self, term: Term) -> None:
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

    def depth(self, *terms: Term) -> int:
        return max((self.depths.get(name, 0) for term in terms for name in term.uses), default=0)

    def keys(self, atom: Atom) -> Keys:
        key = self.equalities.key
        return (atom.relation, key(atom.right), *map(key, atom.left.leaves))

    def denial(self, atom: Atom) -> Fact | None:
        """Return the known negation of this atom, with its sides as they were assumed."""
        found = self._denied.get(self.keys(atom))
        if found is None and atom.relation == "=":
            return self._denied.get(self.keys(Atom("=", atom.right, atom.left)))
        return found

    def comparison(self, atom: Atom) -> bool | None:
        """Return whether a `<=` or a `<` was assumed true or false, if it was assumed at all."""
        keys = self.keys(atom)
        return True if keys in self._compared else False if keys in self._denied else None

    def mark_used(self, rule: Rule, env: Env) -> None:
        values = [env[name] for name in rule.clause.variables]
        self._used[(rule, *map(self.equalities.key, values))] = rule, values

    def is_used(self, rule: Rule, env: Env) -> bool:
        key = self.equalities.key
        return (rule, *[key(env[name]) for name in rule.clause.variables]) in self._used

    def prove(self, atom: Atom) -> Proof:
        """Prove an atom that the branch makes true."""
        if atom.relation == "=":
            return self.equalities.prove(atom.left, atom.right)
        _, container, *row = keys = self.keys(atom)
        if atom.relation == "∈":
            return self.equalities.rewrite(self.members[container][tuple(row)], atom)
        known = next(c for c in self.constraints if c.positive and self.keys(c.atom) == keys)
        return self.equalities.rewrite(Fact(known.atom, known.proof), atom)

    def _affirm(self, atom: Atom, proof: Proof) -> None:
        self.meet(atom.left)
        self.meet(atom.right)
        if atom.relation == "∈":
            _, container, *row = self.keys(atom)
            self.members.setdefault(container, {}).setdefault(tuple(row), Fact(atom, proof))
        elif atom.relation == "=":
            self._equate(Fact(atom, proof))
            self._index()
        else:
            self._compared.add(self.keys(atom))
            self._constrain(Constraint(atom, True, proof))

    def _deny(self, atom: Atom, rule: Rule) -> None:
        self.meet(atom.left)
        self.meet(atom.right)
        proof = rule.proof
        if len(rule.clause.arguments) > 1:
            filled = (part if isinstance(part, str) else "a'" for part in rule.clause.arguments)
            proof = self.builder.applied("fun a' :", self.builder.atom(atom), "=>", proof, *filled)
        self._denied.setdefault(self.keys(atom), Fact(atom, proof))
        if atom.relation in ("<=", "<"):
            self._constrain(Constraint(atom, False, proof))
        elif atom.relation == "=" and atom.left.sort == INT:
            self.use_lemma("less_or_more", atom.left, atom.right)
        elif atom.relation == "=" and atom.left.sort.name == "set":
            self.use_lemma("extensional", atom.left, atom.right)

    def _equate(self, equation: Fact) -> None:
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

    def _memberships(self) -> Iterator[Fact]:
        return (fact for rows in self.members.values() for fact in rows.values())
