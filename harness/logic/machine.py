"""Lowers the VCs of a machine to the core logic, and reports what their types show is wrong."""

from collections.abc import Iterator

from harness.base.errors import Diagnostic
from harness.base.faults import contained
from harness.logic.declared import TypeDeclarations
from harness.logic.formulas import And, Exists, Formula, Or, Var
from harness.logic.lowering import Unsupported
from harness.logic.problem import Problem
from harness.spec.machine import VC, Machine, VCKind


class TypedMachine:
    """A machine with its VCs lowered and typed.

    Each theorem is a problem by itself, as its variables are its own. All other VCs share `main`.
    """

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.main = Problem.of_machine(machine)
        self._theorems = {part.name: Problem(machine.program) for part in machine.theorems}
        initial = [machine.initial] if machine.initial else []
        # Operations come first, so that types are named after their arguments.
        for part in (*machine.operations, *machine.axioms, *machine.invariants, *initial):
            self.main.add(part.head, part.name)
        for part in machine.invariants:  # For the search for attacks.
            self.main.add(part.head, part.name, negative=True)
        for vc in machine.vcs:
            problem = self.problem(vc)
            for premise in () if vc.untouched else vc.premises:
                problem.add(premise, self.owner(vc))
            if vc.conclusion and not vc.untouched:
                problem.add(vc.conclusion, self.owner(vc), negative=True)
        problems = self.main, *self._theorems.values()
        of_types = [found for problem in problems for found in problem.close()]
        if of_types:
            from harness.logic.blame import blame

            of_types = blame(machine, of_types)
        self.diagnostics = [
            *of_types,
            *contained(lambda: list(self._unconstrained_after_states()), _unchecked),
            *_missing_signatures(machine),
        ]

    def problem(self, vc: VC) -> Problem:
        """Return the problem that holds the formulas of a VC."""
        return self._theorems[vc.subject] if vc.kind is VCKind.THEOREM else self.main

    @staticmethod
    def owner(vc: VC) -> str:
        """Return the name under which the problem keeps the VC's unshared variables."""
        has_own = vc.kind in (VCKind.WELL_DEFINED, VCKind.HISTORY) and not vc.is_about_a_step
        return vc.name if has_own else vc.subject

    def _unconstrained_after_states(self) -> Iterator[Diagnostic]:
        """Warn of each after-state that an operation leaves free, in all its cases or in one."""
        for operation in self.machine.operations:
            try:
                formula = self.main.formula(operation.head, operation.name)
            except Unsupported:
                continue
            for name in self.machine.changed(operation):
                after = self.main.shared[f"{name}_"]
                if not _constrains(formula, after):
                    where = " in one of its cases" if after in formula.free else ""
                    message = f"{operation.name} leaves {name}_ unconstrained{where}"
                    yield Diagnostic(message, operation.location, "warning")


def _unchecked(reason: str) -> list[Diagnostic]:
    return [Diagnostic(f"the after-states were not checked: {reason}", None, "warning")]


def _constrains(formula: Formula, variable: Var) -> bool:
    """Return whether every case of the formula mentions the variable."""
    if isinstance(formula, Or):
        return all(_constrains(part, variable) for part in formula.parts)
    if isinstance(formula, And):
        return any(_constrains(part, variable) for part in formula.parts)
    if isinstance(formula, Exists):
        return _constrains(formula.body, variable)
    return variable in formula.free


def _missing_signatures(machine: Machine) -> Iterator[Diagnostic]:
    """Warn of each signature without a predicate, and of each predicate without a signature.

    Once a text declares the type of one predicate, {log} wants that of each.
    """
    program = machine.program
    signatures = TypeDeclarations(program).signatures
    own = {key: place for key, (_, place) in signatures.items() if place.source is program.source}
    for (name, arity), place in own.items():
        if (name, arity) not in program.predicates:
            message = f"this declares a type for {name}/{arity}, which has no clause"
            yield Diagnostic(message, place.location, "warning")
    for (name, arity), (clause, *_) in program.predicates.items():
        if own and arity and (name, arity) not in signatures and clause.source is program.source:
            message = f"{name}/{arity} has no dec_p_type declaration"
            yield Diagnostic(message, clause.location, "warning")
