"""Makes copies of a machine's program that keep only some of its goals and type declarations."""

from collections.abc import Callable, Collection

from harness.spec import syntax
from harness.spec.machine import Clause, Key, Machine, Program
from harness.spec.terms import Term, app, var


class Excerpts:
    """The parts of a machine's main text that can be left out, and the programs without them.

    A part is a type declaration, a constraint, a call, or the range of a quantifier.
    """

    def __init__(self, machine: Machine) -> None:
        self._program = program = machine.program
        self.reached = _reached(machine)
        """The predicates of the main text that the machine uses."""
        self._declared = [
            clause
            for clause in program.declarations
            if clause.source is program.source and clause.head.name in syntax.TYPE_KEYWORDS
        ]
        self.parts = [clause.head for clause in self._declared]
        """The type declarations, and then the other parts, each in the order of the text."""
        goals: list[Term] = []
        for key in self.reached:
            for clause in program.predicates[key]:
                self._rewritten(clause, goals.append)
        self.parts += sorted(goals, key=lambda goal: goal.start)

    @property
    def is_fully_typed(self) -> bool:
        """Whether each predicate of the main text that the machine uses has a signature."""
        typed = {c.head.args[0].key for c in self._declared if c.head.name != "def_type"}
        return all((name, arity) in typed for name, arity in self.reached if arity)

    @staticmethod
    def declares(part: Term) -> bool:
        """Return whether a part only declares a type."""
        return part.name in syntax.TYPE_KEYWORDS or part.key == ("dec", 2)

    def is_range(self, part: Term) -> bool:
        """Return whether a part is the range of a quantifier."""
        bodies = (c.body for key in self.reached for c in self._program.predicates[key])
        return not any(goal is part for body in bodies for goal in syntax.goals(body))

    def program(self, kept: Collection[Term], changed: Term | None = None) -> Program:
        """Return the program with only the parts `kept`. `changed` replaces one of them."""
        chosen = {part.span: part for part in (*kept, *([changed] if changed else []))}
        predicates = dict(self._program.predicates)
        for key in self.reached:
            predicates[key] = tuple(
                self._rewritten(clause, lambda part: chosen.get(part.span))
                for clause in predicates[key]
            )
        declarations = []
        for clause in self._program.declarations:
            head = clause.head
            if clause.source is not self._program.source or head.span in chosen:
                declarations.append(clause)
            elif head.name == "def_type":  # Its name is to stand for any type, not a basic one.
                declarations.append(clause._replace(head=app(head.name, head.args[0], var("T"))))
        return Program(
            self._program.sources, predicates, tuple(declarations), self._program.directives
        )

    def _rewritten(self, clause: Clause, choose: Callable[[Term], Term | None]) -> Clause:
        if clause.source is not self._program.source or clause.is_fact:
            return clause
        return clause._replace(body=_formula(clause.body, choose))


def _formula(term: Term, choose: Callable[[Term], Term | None]) -> Term:
    """Put what `choose` gives in the place of each part of a formula. None leaves the part out."""
    if term.key in syntax.CONNECTIVES:
        return term.with_args([_formula(arg, choose) for arg in term.args])
    if not syntax.binder(term):
        return choose(term) or app("true")
    first, *others = term.args
    ranges = [_range(item, choose) for item in (first.args if first.kind == "list" else [first])]
    first = first.with_args(ranges) if first.kind == "list" else ranges[0]
    rest = (arg if arg.kind == "list" else _formula(arg, choose) for arg in others)
    return term.with_args([first, *rest])


def _range(term: Term, choose: Callable[[Term], Term | None]) -> Term:
    """Return what `choose` gives for a range, or else the same pattern over a new, unknown set.

    A range cannot simply be left out, since the body still needs the variables that it binds.
    """
    if not term.is_app("in", 2):
        return term
    return choose(term) or term.with_args([term.args[0], var(f"range at {term.start}")])


def _reached(machine: Machine) -> list[Key]:
    program = machine.program
    initial = [machine.initial] if machine.initial else []
    parts = (*machine.operations, *machine.axioms, *machine.invariants, *initial, *machine.theorems)
    found = syntax.reached(program, [clause.head.key for part in parts for clause in part.clauses])
    return [k for k in found if any(c.source is program.source for c in program.predicates[k])]
