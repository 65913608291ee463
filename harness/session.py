"""The worker processes that a command uses, and the stages that run on them."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

from harness.base.errors import Diagnostic
from harness.base.parallel import parallel_map
from harness.engines.base import Options, Progress
from harness.engines.builtin.engine import Builtin
from harness.engines.builtin.goals import solve_goal
from harness.engines.builtin.negations import check_negation, written_negations
from harness.engines.builtin.traces import find_attack
from harness.engines.builtin.z3 import Z3Pool
from harness.engines.discharge import discharge, established
from harness.evaluator.evaluator import MODULE as EVALUATOR
from harness.evaluator.evaluator import Evaluator
from harness.logic.machine import TypedMachine
from harness.prolog.worker import Prolog
from harness.results import Attack, Outcome, Solution, Verdict, Verification
from harness.spec.loading import has_errors, load_machine, raise_diagnostics, sort_diagnostics
from harness.spec.machine import Goal, Machine, Part, Program, Source, VCKind

_RECURSION_LIMIT = 10_000  # Enough for the deepest terms and calls that the front end lets in.


class Session:
    """Safe to share between threads. Workers start when they are first needed."""

    def __init__(self) -> None:
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))
        self.prolog = Prolog()
        self.z3 = Z3Pool()
        self._typed: WeakKeyDictionary[Machine, TypedMachine] = WeakKeyDictionary()

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *exception: object) -> None:
        self.prolog.close()
        self.z3.close()

    def load(self, source: Source, include: Sequence[Path] = ()) -> Machine:
        """Reads and checks a spec, and generates its VCs. Raises `InputError`."""
        machine = load_machine(self.prolog, source, include)
        self.prolog.preload(EVALUATOR)  # It loads while the solver looks for witnesses.
        typed = TypedMachine(machine)
        diagnostics = [*machine.warnings, *typed.diagnostics]
        if has_errors(diagnostics):
            raise_diagnostics(diagnostics)
        machine = replace(machine, warnings=sort_diagnostics(diagnostics))
        self._typed[machine] = typed
        return machine

    def evaluator(self, program: Program, timeout: float = 60) -> Evaluator:
        return Evaluator(self.prolog, program, timeout)

    def builtin(self, machine: Machine, options: Options) -> Builtin:
        """The builtin engine, for any of the machine's VCs. It remembers its answers."""
        evaluator = self.evaluator(machine.program, options.timeout)
        return Builtin(self._types_of(machine), evaluator, self.z3, options)

    def decide(
        self, machine: Machine, options: Options, progress: Progress | None = None
    ) -> tuple[list[Outcome], dict[str, str]]:
        """Return an outcome for each VC of the machine, and the version of each tool it took."""
        builtin = self.builtin(machine, options)
        tools = {"SWI-Prolog": self.prolog.version, "Z3": self.z3.version}
        if options.engine == "builtin":
            outcomes = discharge(machine, builtin, progress)
        else:
            from harness.engines.setlog.verification import discharge_with_setlog

            outcomes, tools["{log}"] = discharge_with_setlog(
                self.prolog, machine, builtin, options, progress
            )
        return outcomes, tools

    def verify(
        self, machine: Machine, options: Options | None = None, progress: Progress | None = None
    ) -> Verification:
        options = options or Options()
        outcomes, tools = self.decide(machine, options, progress)
        return Verification(
            machine=machine,
            outcomes=tuple(outcomes),
            established=established(machine, outcomes),
            attacks=self._attacks(machine, outcomes, options) if options.depth else (),
            warnings=sort_diagnostics(
                [*machine.warnings, *self._wrong_negations(machine.program, options)]
            ),
            tools=tools,
        )

    def solve(self, program: Program, goals: Sequence[Goal], options: Options) -> list[Solution]:
        evaluator = self.evaluator(program, options.timeout)

        def builtin(goal: Goal) -> Solution:
            return solve_goal(program, goal, evaluator, self.z3, options)

        if options.engine == "builtin":
            return parallel_map(builtin, goals, options.workers)
        from harness.engines.setlog.verification import solve_with_setlog

        return solve_with_setlog(self.prolog, program, goals, builtin, options)

    def _types_of(self, machine: Machine) -> TypedMachine:
        if machine not in self._typed:
            self._typed[machine] = TypedMachine(replace(machine))  # A copy, or it would never go.
        return self._typed[machine]

    def _attacks(
        self, machine: Machine, outcomes: list[Outcome], options: Options
    ) -> tuple[Attack, ...]:
        failed = [o for o in outcomes if o.vc.invariant and o.verdict is not Verdict.PROVED]
        refuted = {o.vc.invariant for o in failed if o.verdict is Verdict.REFUTED}
        if not refuted:
            return ()
        typed, evaluator = self._types_of(machine), self.evaluator(machine.program, options.timeout)

        def attack(invariant: Part) -> Attack:
            own = [o.vc for o in failed if o.vc.invariant == invariant.name]
            cleared = -1 if any(vc.kind is VCKind.INITIAL_IMPLIES for vc in own) else 0
            suspects = [machine.part(vc.subject) for vc in own if vc.kind is VCKind.INVARIANCE]
            return find_attack(typed, evaluator, self.z3, options, invariant, suspects, cleared)

        targets = [invariant for invariant in machine.invariants if invariant.name in refuted]
        return tuple(parallel_map(attack, targets, options.workers))

    def _wrong_negations(self, program: Program, options: Options) -> list[Diagnostic]:
        evaluator = self.evaluator(program, options.timeout)
        clauses = list(written_negations(program)) if options.explain else []
        found = parallel_map(
            lambda clause: check_negation(program, clause, evaluator, self.z3, options.timeout),
            clauses,
            options.workers,
        )
        return [warning for warning in found if warning]
