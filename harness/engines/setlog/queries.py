"""Turns the questions about a machine, or goals, into queries for {log}."""

from collections.abc import Sequence
from functools import partial

from harness.base.faults import contained
from harness.engines.base import Answer, Question, unknown
from harness.engines.setlog import kinds
from harness.engines.setlog.constraints import Mixed, Typing
from harness.engines.setlog.core import Inexpressible, free
from harness.engines.setlog.search import SetlogFormula, SetlogQuery
from harness.engines.setlog.specification import Specification, directives, stated
from harness.engines.setlog.translation import Translation
from harness.logic.lowering import Unsupported
from harness.logic.machine import TypedMachine
from harness.logic.problem import Problem
from harness.spec.machine import VC, Goal, Machine, Program, VCKind
from harness.spec.terms import Term


class MachineQueries:
    """The translation of a machine for {log}, which makes a query of each question.

    A *kind test*, such as `nset(X)`, makes a negation exact where a value may be of the wrong kind.
    Such tests slow {log} down several times, so a machine may be translated twice. `spec` tests for
    the kinds of value that the spec builds, and is used if the other engine says that the VC holds.
    Otherwise the second translation is used, which also allows for values that nothing builds.
    """

    def __init__(self, machine: Machine) -> None:
        self._typed = TypedMachine(machine)
        self._heads = {part.name: part.head for part in (*machine.axioms, *machine.invariants)}
        self._inferred = all(self._is_inferred(vc) for vc in machine.vcs if not vc.untouched)
        built = met = Mixed.EVERYTHING
        if self._inferred:
            problems = {self._typed.problem(vc) for vc in machine.vcs}
            built, met = kinds.mixed_kinds(problems, widened=False), kinds.mixed_kinds(problems)
        declared = self._inferred and not self._typed.diagnostics
        self.spec = self._untyped = Specification(machine, Typing(built, declared))
        if met != built:
            self._untyped = Specification(machine, Typing(met, declared), "untyped_")

    def text(self, *, proofs: bool | None) -> str:
        """Return the program for {log} to consult. `proofs` is as for `Specification.text`."""
        extra = [] if self._untyped is self.spec else self._untyped.translation.definitions()
        return "\n".join([self.spec.text(proofs=proofs), *(f"{clause}\n" for clause in extra)])

    def _is_inferred(self, vc: VC) -> bool:
        """Return whether type inference covered all of a VC.

        Inference stops at a construct that it does not know. Its types then say too little.
        """
        problem, owner = self._typed.problem(vc), self._typed.owner(vc)
        try:
            for premise in vc.premises:
                problem.formula(premise, owner)
            if vc.conclusion:
                problem.formula(vc.conclusion, owner, negative=True)
        except Unsupported:
            return False
        return True

    def query(self, question: Question, hint: Answer) -> SetlogQuery:
        """Return the query for a question. The hint chooses which translation it uses."""
        vc, machine = question.vc, self.spec.machine
        holds = hint.status == ("sat" if vc.wants_solution else "unsat")
        spec = self.spec if holds else self._untyped
        formula = SetlogFormula(stated(vc), spec.formulas[vc.name])
        hypotheses = {
            name: SetlogFormula(self._heads[name], spec.hypotheses[name])
            for name in question.hypotheses
        }
        names = _free(formula.core)
        if vc.kind is not VCKind.THEOREM and not vc.wants_solution:
            names = [*machine.parameters, *machine.variables, *names]
        types = kinds.types_of(self._typed.problem(vc), self._typed.owner(vc), names)
        return SetlogQuery(spec.translation, formula, hypotheses, types if self._inferred else {})


class GoalQueries:
    """The queries for some goals. Those with the same typing share a translation of the program."""

    def __init__(self, program: Program, goals: Sequence[Goal]) -> None:
        self._program = program
        self._translations: dict[Typing, Translation] = {}
        self.queries: list[SetlogQuery | Answer] = [
            contained(partial(self._query, goal), unknown) for goal in goals
        ]
        """For each goal, its query, or its answer if a fault has left it with none."""

    def text(self) -> str:
        """Return the program for {log} to consult."""
        clauses = (clause for t in self._translations.values() for clause in t.definitions())
        return "\n\n".join([*directives(self._program), *clauses]) + "\n"

    def _query(self, goal: Goal) -> SetlogQuery:
        problem = Problem(self._program, source=goal.source)
        problem.add(goal.term)
        diagnostics = problem.close()
        try:
            problem.formula(goal.term)
            typing, inferred = Typing(kinds.mixed_kinds([problem]), not diagnostics), True
        except Unsupported:
            typing, inferred = Typing(), False
        if typing not in self._translations:
            prefix = f"my{len(self._translations)}_"
            self._translations[typing] = Translation(self._program, typing, prefix=prefix)
        translation = self._translations[typing]
        core = translation.attempt(goal.term)
        types = kinds.types_of(problem, "", _free(core)) if inferred else {}
        return SetlogQuery(translation, SetlogFormula(goal.term, core), {}, types)


def _free(core: Term | Inexpressible) -> list[str]:
    return list(free(core)) if isinstance(core, Term) else []
