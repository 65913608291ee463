"""Searches for a proof of False, as a tableau that is driven by the least model of each branch.

It looks for an instance of a hypothesis that the model breaks, and proves each premise of that
instance on a branch of its own. A branch whose model breaks nothing is a countermodel. A step that
the proof below it does not use is dropped, with its other branches.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from harness.certificate.tableau.branch import ActiveClause, Branch
from harness.certificate.tableau.clauses import Argument, Premise, clauses
from harness.certificate.tableau.equality import ProvedAtom
from harness.certificate.tableau.lemmas import add_costly_lemmas
from harness.certificate.tableau.model import BranchModel, Effort
from harness.certificate.tableau.proofs import Proof, abstracted, named
from harness.certificate.tableau.terms import AtomicFormula, CoqTerm, Env, Formula, Nand, negation

_LOOK = 20
"""The steps that each look at a model costs, besides one for each rule."""
_SHALLOW = 2
"""The depth past which no constant is introduced while there is anything else to try."""


class Satisfiable(Exception):
    """The hypotheses seem to have this model."""

    def __init__(self, model: BranchModel) -> None:
        self.model = model


class _Step(NamedTuple):
    """An instance of a rule that the model breaks."""

    branches: float
    """How many of its premises need a search. One that introduces constants counts for more."""
    depth: int
    rule: ActiveClause
    env: Env


class _Pending(NamedTuple):
    """A step that waits for the proof of its last branch, which may use these names."""

    names: list[str]
    finish: Callable[[Proof], Proof]


class TableauSearch:
    """One search for a proof."""

    def __init__(self, effort: Effort) -> None:
        self._effort = effort

    def refute(self, branch: Branch) -> Proof:
        """Return a proof of False. Raise Satisfiable or OutOfEffort if none is found."""
        pending: list[_Pending] = []
        while not branch.conflict:
            if branch.forced:
                rule = branch.forced.pop(0)
                self._take(branch, _Step(1, rule.depth, rule, rule.env), pending)
            else:
                self._advance(branch, pending)
        proof = branch.conflict
        for names, finish in reversed(pending):
            if not proof.uses.isdisjoint(names):
                proof = finish(abstracted(names, proof))
        return proof

    def _advance(self, branch: Branch, pending: list[_Pending]) -> None:
        """Take every step that does not branch, or else the most promising of the others."""
        self._effort.spend(_LOOK + len(branch.rules))
        model = BranchModel(branch, self._effort)
        steps = _broken(branch, model)
        if simple := [step for step in steps if step.branches <= 1]:
            for step in simple:
                if not branch.conflict:
                    self._take(branch, step, pending)
            return
        if model.unmet or model.lacking:
            for term in model.unmet.values():
                branch.meet(term)
            used = [branch.use_lemma(f"{op}_exists", *args) for op, args in model.lacking.values()]
            if model.unmet or any(used):
                return
        best = min(steps, key=lambda step: step.branches + step.depth, default=None)
        if best is None or best.depth > _SHALLOW:
            for atom in (AtomicFormula("=", *doubt) for doubt in model.doubts.values()):
                if not branch.denial(atom) and model.value(atom.left) == model.value(atom.right):
                    self._decide(branch, atom, pending)
                    return
            if add_costly_lemmas(branch):
                return
        if best is None:
            raise Satisfiable(model)
        self._take(branch, best, pending)

    def _take(self, branch: Branch, step: _Step, pending: list[_Pending]) -> None:
        """Prove the premises of a step, each on a copy of the branch. The last uses the branch."""
        rule, env = step.rule, step.env
        for premise in rule.clause.premises:
            if isinstance(premise.formula, AtomicFormula) and _is_undecided(
                branch, premise.formula, env
            ):
                self._decide(branch, premise.formula.under(env), pending)
                return
        branch.mark_used(rule, env)
        proofs: dict[int, Proof] = {}
        goals = []
        for premise in rule.clause.premises:
            if prove := _at_once(branch, premise, env):
                proofs[id(premise)] = prove()
            else:
                goals.append(premise)

        def filled(part: Argument) -> str | CoqTerm | Proof:
            if isinstance(part, Premise):
                return proofs[id(part)]
            return part if isinstance(part, str) else part.under(env)

        def finish(last: Proof | None = None) -> Proof:
            if last:
                proofs[id(goals[-1])] = last
            return branch.builder.applied(rule.proof, *map(filled, rule.clause.arguments))

        for goal in goals:
            assert isinstance(goal.formula, Nand)
            inner = branch if goal is goals[-1] else branch.copy()
            names = _padded(goal, inner.introduce(goal.formula, env, step.depth))
            if inner is branch:
                pending.append(_Pending(names, finish))
                return
            proof = self.refute(inner)
            if proof.uses.isdisjoint(names):
                branch.conflict = proof
                return
            proofs[id(goal)] = abstracted(names, proof)
        branch.conflict = finish()

    def _decide(self, branch: Branch, atom: AtomicFormula, pending: list[_Pending]) -> None:
        """Refute the branch with the atom false, and go on with it true."""
        inner, name = branch.copy(), branch.fresh("h")
        inner.assume(negation(atom), {}, named(name))
        if name not in (proof := self.refute(inner)).uses:
            branch.conflict = proof
            return
        branch.assume(atom, {}, named(name))
        stated = branch.builder.atom(atom)
        if_false = abstracted([name], proof)
        pending.append(
            _Pending(
                [name], lambda last: branch.builder.applied("by_cases", stated, last, if_false)
            )
        )


def _broken(branch: Branch, model: BranchModel) -> list[_Step]:
    """Return the unused instances that the model breaks, or just one that closes the branch."""
    steps = []
    for rule in reversed(branch.rules):
        clause = rule.clause
        if not clause.variables and branch.is_used(rule, rule.env):
            continue
        for env in model.instances(clause, rule.env):
            if not branch.is_used(rule, env):
                branches = sum(_cost(branch, premise, env) for premise in clause.premises)
                depth = max(rule.depth, branch.depth(*(env[name] for name in clause.variables)))
                if not branches:
                    return [_Step(branches, depth, rule, env)]
                steps.append(_Step(branches, depth, rule, env))
    return steps[::-1]


def _is_undecided(branch: Branch, atom: AtomicFormula, env: Env) -> bool:
    return atom.relation in ("<=", "<") and branch.comparison(atom.under(env)) is None


def _cost(branch: Branch, premise: Premise, env: Env) -> float:
    formula = premise.formula
    if isinstance(formula, AtomicFormula):
        return 2 * _is_undecided(branch, formula, env)
    if _at_once(branch, premise, env):
        return 0
    return 1.5 if _introduces_constants(formula) else 1


def _introduces_constants(goal: Nand) -> bool:
    """Return whether to begin a proof of the goal would at once bring new constants."""
    return bool(goal.variables) or any(
        isinstance(inner := clause.premises[0].formula, Nand) and _introduces_constants(inner)
        for premise in goal.premises
        if isinstance(premise, Nand)
        for clause in clauses(premise)
        if len(clause.premises) == 1 and not clause.variables
    )


def _padded(premise: Premise, names: list[str]) -> list[str]:
    return [*["_"] * premise.before, *names, *["_"] * premise.after]


def _at_once(branch: Branch, premise: Premise, env: Env) -> Callable[[], Proof] | None:
    """Return a function that proves a premise from the known atoms alone, if they suffice."""
    goal = premise.formula
    if isinstance(goal, AtomicFormula):
        atom = goal.under(env)
        return partial(branch.prove, atom) if _is_known(branch, atom) else None
    for index, part in enumerate(() if goal.variables else goal.premises):
        if refute := _refutation(branch, part, env):
            names = ["a'" if other == index else "_" for other in range(len(goal.premises))]
            return lambda: abstracted(_padded(premise, names), refute(named("a'")))
    return None


def _is_known(branch: Branch, atom: AtomicFormula) -> bool:
    if atom.relation == "=":
        return branch.equalities.key(atom.left) == branch.equalities.key(atom.right)
    if atom.relation == "∈":
        _, container, *row = branch.keys(atom)
        return tuple(row) in branch.members.get(container, ())
    return bool(branch.comparison(atom))


def _refutation(branch: Branch, formula: Formula, env: Env) -> Callable[[Proof], Proof] | None:
    """Return a function from a proof of the formula to one of False, if the atoms give one."""
    if isinstance(formula, AtomicFormula):
        atom = formula.under(env)
        if denied := branch.denial(atom):
            return lambda given: branch.builder.applied(
                denied.proof, branch.equalities.rewrite(ProvedAtom(atom, given), denied.atom)
            )
        if atom.relation == "=" and branch.equalities.clash(atom.left, atom.right):
            return lambda given: branch.equalities.refute(ProvedAtom(atom, given))
        return None
    if formula.variables:
        return None
    provers = []
    for premise in formula.premises:
        if not (prove := _at_once(branch, Premise(premise), env)):
            return None
        provers.append(prove)
    return lambda given: branch.builder.applied(given, *(prove() for prove in provers))
