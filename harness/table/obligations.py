"""The VCs that tie a claim about state variables to the accesses that a run has made.

A *claim* is an invariant, or a theorem about one step, that a row rests on. It speaks of the
variables that record accesses. The row's sentence speaks of the *history*: the value that those
variables would have if each access were entered with its right label, nothing else were entered,
and nothing were removed. There are two ways to show that a claim is true of the history.

The *exact* lemmas say that a variable is the history. They are quick to decide, and usually hold.

Where one fails, the *harmless* lemmas say that the difference does not matter to the claim:

- `records`: the claim stays true if the step's access is added to the state after it.
- `keeps`: whatever accesses come later, if the claim is true of the state after the step with
  those added, then it is true of the state before it with those and the step's access added.

By induction on the run, `keeps` gives: if the claim is true of the state with some accesses added,
it is true of the history with the same ones added. With none added, that is what the row needs.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from harness.policy.link import REQUEST
from harness.policy.model import Model
from harness.spec.machine import VC, Machine, Part, VCKind
from harness.spec.terms import Term, app, join, var
from harness.table.entries import EMPTY, Access, Entries, Recorder

_ACCESS: Access = var(REQUEST[0]), var(REQUEST[1])


class Claim(NamedTuple):
    name: str
    formula: Term
    operation: str = ""
    """The operation that a theorem is about. Empty for an invariant."""


class Transition(NamedTuple):
    """An operation, or the start of a run, which goes from no accesses to an initial state."""

    part: Part
    modes: Collection[str]
    """Whether it is a "read", a "write", both or neither."""
    before: Mapping[str, Term]
    after: Mapping[str, Term]
    """The values of the state variables."""


class Obligation(NamedTuple):
    vc: VC
    failure: str
    """What it means if the VC is refuted."""


class Obligations:
    """Builds the lemmas for one model. Its methods raise UnknownLabel."""

    def __init__(self, model: Model, machine: Machine) -> None:
        self._machine, self._view = machine, model.view
        self._fillings = model.view.variable_fillings
        clauses = (clause for found in machine.program.predicates.values() for clause in found)
        self._taken = {name for c in clauses for t in (c.head, c.body) for name in t.variables()}
        self._taken |= {*machine.parameters, *machine.variables}
        self._names = {vc.name for vc in machine.vcs}
        state = {name: var(name) for name in machine.variables}
        self.transitions: dict[str, Transition] = {}
        if start := machine.initial:
            self.transitions[start.name] = Transition(start, (), dict.fromkeys(state, EMPTY), state)
        for operation in model.operations:
            part = machine.part(operation.name)
            modes = ["read"] * operation.reads + ["write"] * operation.writes
            after = state | {name: var(f"{name}_") for name in machine.changed(part)}
            self.transitions[part.name] = Transition(part, modes, state, after)

    def recording(self, claim: Claim, modes: Collection[str] = ("read", "write")) -> list[str]:
        """The variables of the claim that record accesses of one of these modes."""
        used = {name.removesuffix("_") for name in claim.formula.variables()}
        return [n for n, filling in self._fillings.items() if n in used and filling.each in modes]

    def is_grouped(self, name: str) -> bool:
        return bool(self._fillings[name].group)

    def records_exactly(self, step: Transition, name: str) -> Iterator[Obligation]:
        """The lemma that the step enters its access in the variable, if it makes one."""
        recorder = self._recorder()
        if new := self._new(recorder, step, name):
            (entered,) = recorder.at_least(name, step.after[name], new)
            yield self._obligation(step, f"records_{name}", [], entered)

    def keeps_exactly(self, step: Transition, name: str) -> Iterator[Obligation]:
        """The lemma that the step makes no other change to the variable, if it changes it."""
        recorder, old, value = self._recorder(), step.before[name], step.after[name]
        if old == value:
            return
        kept = [] if old == EMPTY else recorder.at_least(name, value, [recorder.held(name, old)])
        kept.append(recorder.at_most(name, value, old, self._new(recorder, step, name)))
        if self.is_grouped(name):
            kept.append(app("implies", recorder.well_grouped(old), recorder.well_grouped(value)))
        yield self._obligation(step, f"keeps_{name}", [], join("&", kept))

    def keeps_groups(self, step: Transition, name: str) -> Obligation:
        """The lemma that the step leaves a variable with one group for a key, and none empty."""
        recorder = self._recorder()
        before, after = (recorder.well_grouped(state[name]) for state in (step.before, step.after))
        return self._obligation(step, f"keeps_groups_of_{name}", [before], after)

    def records_enough(self, step: Transition, claim: Claim) -> Iterator[Obligation]:
        """The lemma that the claim stays true if the access is added to one variable, or to all."""
        if claim.operation not in ("", step.part.name):
            return
        recorder, names = self._recorder(), self.recording(claim)
        formula = claim.formula if claim.operation else _substitute(claim.formula, step.after)
        premises, added = [formula], {}
        for name in names:
            new = self._new(recorder, step, name)
            if new or self.is_grouped(name):
                added[step.after[name].name], definition = recorder.union(
                    name, step.after[name], new
                )
                premises += definition
        if not added:
            return
        choices = [added, *({name: value} for name, value in added.items() if len(added) > 1)]
        conclusion = join("&", [_substitute(formula, choice) for choice in choices])
        failure = (
            f"{step.part.name} does not record its access in {' and '.join(names)} under the "
            f"object's own label, and {claim.name} can be false once it is recorded"
        )
        yield self._obligation(step, f"records_for_{claim.name}", premises, conclusion, failure)

    def keeps_enough(self, step: Transition, claim: Claim, names: Sequence[str]) -> Obligation:
        """The lemma that the step hides nothing from the claim by how it changes `names`."""
        recorder = self._recorder()
        fixed = {*self._machine.parameters, *names, *(f"{name}_" for name in names)}
        free = [name for name in self._free(claim) if name not in fixed]
        others = {name: recorder.fresh(f"Later{name.removesuffix('_')}") for name in free}
        later = {mode: recorder.fresh(f"Later{mode.title()}s") for mode in ("read", "write")}
        last = [others.get(name) or recorder.fresh(f"Later{name}") for name in REQUEST]
        premises: list[Term] = []

        def instance(values: Mapping[str, Term], extra: Mapping[str, list[Entries]]) -> Term:
            replaced = dict(others)
            for name in names:
                parts = [*extra.get(name, ()), future[name]]
                replaced[name], definition = recorder.union(name, values[name], parts)
                premises.extend(definition)
                if f"{name}_" in claim.formula.variables():
                    replaced[f"{name}_"], definition = recorder.union(
                        name, replaced[name], final[name]
                    )
                    premises.extend(definition)
            return _substitute(claim.formula, replaced)

        future: dict[str, Entries] = {}
        final: dict[str, list[Entries]] = {}
        for name in names:
            mode = self._fillings[name].each
            makes = bool(claim.operation) and mode in self.transitions[claim.operation].modes
            if recorder.has_fixed_labels(name):
                future[name] = recorder.of_accesses(name, later[mode])
                final[name] = [recorder.of_access(name, (last[0], last[1]))] * makes
            else:  # Nobody knows what labels the state will give later.
                future[name] = recorder.held(name, recorder.fresh(f"Later{name}"))
                final[name] = [recorder.held(name, recorder.fresh(f"Last{name}"))] * makes
        new = {name: self._new(recorder, step, name) for name in names}
        conclusion = app("implies", instance(step.after, {}), instance(step.before, new))
        if claim.operation == step.part.name:
            conclusion = join(
                "&", [conclusion, self._of_history(step, claim, names, recorder, premises)]
            )
        failure = (
            f"after {step.part.name}, {' and '.join(names)} can differ from the accesses that were "
            f"made, so {claim.name} can be true of the state and false of the run"
        )
        suffix = f"keeps_{'_'.join(names)}_for_{claim.name}"
        return self._obligation(step, suffix, premises, conclusion, failure)

    def _of_history(
        self,
        step: Transition,
        claim: Claim,
        names: Sequence[str],
        recorder: Recorder,
        premises: list[Term],
    ) -> Term:
        """A theorem about this step, as if the step changed `names` as it changes the history."""
        replaced = {}
        for name in self.recording(claim):
            new = self._new(recorder, step, name)
            old = step.before[name] if name in names else step.after[name]
            if name in names:
                replaced[name], definition = recorder.union(name, old, [])
                premises += definition
            replaced[step.after[name].name], definition = recorder.union(name, old, new)
            premises += definition
        return app("implies", claim.formula, _substitute(claim.formula, replaced))

    def _free(self, claim: Claim) -> list[str]:
        return self._machine.part(claim.name).head.variables()

    def _recorder(self) -> Recorder:
        return Recorder(self._view, self._taken)

    def _new(self, recorder: Recorder, step: Transition, name: str) -> list[Entries]:
        makes = self._fillings[name].each in step.modes
        return [recorder.of_access(name, _ACCESS)] if makes else []

    def _obligation(
        self, step: Transition, suffix: str, premises: list[Term], goal: Term, failure: str = ""
    ) -> Obligation:
        part = step.part
        name = f"{part.name}_{suffix}"
        while name in self._names:
            name += "_"
        given = (part.head, *premises)
        vc = VC(name, VCKind.HISTORY, given, goal, (), part.name, None, part.location)
        return Obligation(vc, failure)


def _substitute(term: Term, values: Mapping[str, Term]) -> Term:
    if term.kind == "var":
        return values.get(term.name, term)
    return term._replace(args=tuple(_substitute(arg, values) for arg in term.args))
