"""States the VCs that tie a claim about state variables to the accesses that a run has made.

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

An invariant is *pointwise* if it is true of a set of accesses just if it is true of each. If it
held of each access when that was made, it holds of the whole history, whatever the state has
forgotten since. So it needs no `keeps` lemma.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from harness.policy.render.link import REQUEST
from harness.policy.render.model import Model
from harness.policy.rows import HistoryLemma, LemmaForm, expected_lemmas
from harness.spec import syntax
from harness.spec.machine import VC, Machine, Part, VCKind
from harness.spec.scope import scope_of
from harness.spec.terms import Term, app, join, var
from harness.theorems.entries import EMPTY, Access, Entries, EntryBuilder

_ACCESS: Access = var(REQUEST[0]), var(REQUEST[1])


class HistoryStep(NamedTuple):
    """An operation, or the start of a run, which goes from no accesses to an initial state."""

    part: Part
    modes: Collection[str]
    """Whether it is a "read", a "write", both or neither."""
    before: Mapping[str, Term]
    after: Mapping[str, Term]
    """The values of the state variables."""

    def lemma(self, form: LemmaForm, *variables: str, **about: str) -> HistoryLemma:
        return HistoryLemma(form, self.part.name, variables, **about)


class RowClaim(NamedTuple):
    """An invariant, or the conclusion of a theorem about one step, that a row rests on."""

    name: str
    formula: Term
    operation: str = ""
    """The operation that a theorem is about. Empty for an invariant."""
    exact: bool = False
    """Whether only the exact lemmas carry it over, as for a theorem that calls an operation."""

    def after(self, name: str) -> str:
        """Return the claim's name for the value of a state variable after a step."""
        return f"{name}_" if self.operation else name

    def at(self, step: HistoryStep, changes: Mapping[str, Term]) -> Term:
        """Return the claim about the state after `step`, with `changes` put in for some names."""
        values = {self.after(name): value for name, value in step.after.items()}
        return self.formula.substitute({**values, **changes})


class Obligation(NamedTuple):
    """A history lemma, with the message to show if it is refuted."""

    vc: VC
    failure: str
    """What it means if the VC is refuted."""


class Obligations:
    """A builder of the history lemmas of one model. Its methods can raise UnknownLabel."""

    def __init__(self, model: Model, machine: Machine) -> None:
        self._machine, self._mapping = machine, model.mapping
        self._sources = model.mapping.variable_sources
        clauses = (clause for found in machine.program.predicates.values() for clause in found)
        self._taken = {name for c in clauses for t in (c.head, c.body) for name in t.variables()}
        self._taken |= {*machine.parameters, *machine.variables}
        self._vc_names = {vc.name for vc in machine.vcs}
        self._expected_kept = {
            name
            for _, lemma in expected_lemmas(model, machine)
            if lemma.form in (LemmaForm.KEEPS, LemmaForm.KEEPS_FOR)
            for name in lemma.variables
        }
        self._lemma_names: dict[HistoryLemma, str] = {}
        self._facts: list[Term] = []
        state = {name: var(name) for name in machine.variables}
        self.steps: dict[str, HistoryStep] = {}
        if start := machine.initial:
            self.steps[start.name] = HistoryStep(start, (), dict.fromkeys(state, EMPTY), state)
        for operation in model.operations:
            part = machine.part(operation.name)
            modes = ["read"] * operation.reads + ["write"] * operation.writes
            after = state | {name: var(f"{name}_") for name in machine.changed(part)}
            self.steps[part.name] = HistoryStep(part, modes, state, after)

    def recording(self, claim: RowClaim, modes: Collection[str] = ("read", "write")) -> list[str]:
        """Return the variables of the claim that record accesses of one of these modes."""
        used = {name.removesuffix("_") for name in claim.formula.variables()}
        return [n for n, source in self._sources.items() if n in used and source.each in modes]

    def remembered(self, claim: RowClaim, modes: Collection[str]) -> list[str]:
        """Return the claim's variables of these modes that need `keeps` lemmas.

        The variable of a pointwise invariant needs none. It is still returned if `[expect]` names
        one of those lemmas, which must then get a verdict.
        """
        names, part = self.recording(claim, modes), self._machine.part(claim.name)
        if part not in self._machine.invariants:
            return names
        return [
            name
            for name in names
            if self.is_grouped(name)
            or name in self._expected_kept
            or not is_pointwise(self._machine, part, name)
        ]

    def is_grouped(self, name: str) -> bool:
        return bool(self._sources[name].group)

    def label_copies(self) -> list[tuple[str, str]]:
        """Pair each state variable of labels with each parameter that has the same ValueSource."""
        return [
            (name, parameter)
            for name, source in self._sources.items()
            for parameter, given in self._mapping.parameter_sources.items()
            if self._machine.initial and source == given and source.each in ("subject", "object")
        ]

    def stays_copy(self, name: str, parameter: str) -> Iterator[Obligation]:
        """State the lemmas that the variable equals the parameter in every reachable state."""
        for step in self.steps.values():
            before, after = step.before[name], step.after[name]
            if before != after:
                premises = [app("=", before, var(parameter))] if before != EMPTY else []
                goal = app("=", after, var(parameter))
                lemma = step.lemma(LemmaForm.KEEPS_AS, name, parameter=parameter)
                yield self._obligation(lemma, premises, goal)

    def assume_copy(self, name: str, parameter: str) -> None:
        """Let later lemmas assume what those of `stays_copy` have proved."""
        self._facts.append(app("=", var(name), var(parameter)))

    def records_exactly(self, step: HistoryStep, name: str) -> Iterator[Obligation]:
        """State the lemma that the step enters its access in the variable, if it makes one."""
        builder = self._new_builder()
        if new := self._step_entries(builder, step, name):
            (entered,) = builder.at_least(name, step.after[name], new)
            failure = f"{step.part.name} does not record its access in {name} under its own label"
            yield self._obligation(step.lemma(LemmaForm.RECORDS, name), [], entered, failure)

    def keeps_exactly(self, step: HistoryStep, name: str) -> Iterator[Obligation]:
        """State the lemma that the step makes no other change to the variable, if it makes any."""
        builder, old, value = self._new_builder(), step.before[name], step.after[name]
        if old == value:
            return
        kept = (
            [] if old == EMPTY else builder.at_least(name, value, [builder.entries_in(name, old)])
        )
        kept.append(builder.at_most(name, value, old, self._step_entries(builder, step, name)))
        if self.is_grouped(name):
            kept.append(app("implies", builder.well_grouped(old), builder.well_grouped(value)))
        failure = f"after {step.part.name}, {name} can differ from the accesses that were made"
        yield self._obligation(step.lemma(LemmaForm.KEEPS, name), [], join("&", kept), failure)

    def only_revokes(self, step: HistoryStep, name: str) -> Obligation:
        """State the lemma that the step enters its access in the variable, and nothing else."""
        builder, value = self._new_builder(), step.after[name]
        new = self._step_entries(builder, step, name)
        goals = builder.at_least(name, value, new)
        goals.append(builder.at_most(name, value, step.before[name], new))
        return self._obligation(step.lemma(LemmaForm.ONLY_REVOKES, name), [], join("&", goals))

    def keeps_groups(self, step: HistoryStep, name: str) -> Obligation:
        """State the lemma that the step leaves one group for each key, and no empty group."""
        builder = self._new_builder()
        before, after = (builder.well_grouped(state[name]) for state in (step.before, step.after))
        return self._obligation(step.lemma(LemmaForm.KEEPS_GROUPS, name), [before], after)

    def records_enough(self, step: HistoryStep, claim: RowClaim) -> Iterator[Obligation]:
        """State the harmless `records` lemma. The access is added to each variable, and to all."""
        if claim.operation not in ("", step.part.name):
            return
        builder, names = self._new_builder(), self.recording(claim)
        added = {
            claim.after(name): builder.union(name, step.after[name], new)
            for name in names
            if (new := self._step_entries(builder, step, name)) or self.is_grouped(name)
        }
        if not added:
            return
        choices = [added, *({name: value} for name, value in added.items() if len(added) > 1)]
        conclusion = join("&", [claim.at(step, choice) for choice in choices])
        failure = (
            f"{step.part.name} does not record its access in {' and '.join(names)} under the "
            f"object's own label, and {claim.name} can be false once it is recorded"
        )
        premises = [claim.at(step, {}), *builder.definitions]
        lemma = step.lemma(LemmaForm.RECORDS_FOR, claim=claim.name)
        yield self._obligation(lemma, premises, conclusion, failure)

    def keeps_enough(self, step: HistoryStep, claim: RowClaim, names: Sequence[str]) -> Obligation:
        """State the harmless `keeps` lemma, about how the step changes the variables `names`."""
        builder = self._new_builder()
        others = self._later_values(builder, claim, names)
        future = self._later_accesses(builder, names)
        final = self._final_access(builder, claim, names, others)

        def later(state: Mapping[str, Term], *, with_step: bool) -> Term:
            values = dict(others)
            for name in names:
                new = self._step_entries(builder, step, name) if with_step else []
                values[name] = builder.union(name, state[name], [*new, future[name]])
                if claim.operation:
                    values[f"{name}_"] = builder.union(name, values[name], final[name])
            return claim.formula.substitute(values)

        goals = [
            app("implies", later(step.after, with_step=False), later(step.before, with_step=True))
        ]
        if claim.operation == step.part.name:
            goals.append(self._survives_exact_step(builder, step, claim, names))
        failure = (
            f"after {step.part.name}, {' and '.join(names)} can differ from the accesses that were "
            f"made, so {claim.name} can be true of the state and false of the run"
        )
        lemma = step.lemma(LemmaForm.KEEPS_FOR, *names, claim=claim.name)
        return self._obligation(lemma, builder.definitions, join("&", goals), failure)

    def _later_values(
        self, builder: EntryBuilder, claim: RowClaim, names: Sequence[str]
    ) -> dict[str, Term]:
        """Make a new variable for each input, and each state variable that is not in `names`."""
        state = [name for name in self._machine.variables if name not in names]
        free = {*self._machine.part(claim.name).head.variables(), *REQUEST}
        free -= {*self._machine.parameters, *names, *(f"{name}_" for name in names)}
        free |= {*state, *(f"{name}_" for name in state)}
        return {name: builder.fresh(f"Later{name.removesuffix('_')}") for name in sorted(free)}

    def _later_accesses(self, builder: EntryBuilder, names: Sequence[str]) -> dict[str, Entries]:
        """Return for each variable the entries of one arbitrary set of later reads or writes.

        Where labels come from the state, nobody knows the later ones, so any entries may come.
        """
        pairs = {mode: builder.fresh(f"Later{mode.title()}s") for mode in ("read", "write")}
        return {
            name: builder.of_accesses(name, pairs[self._sources[name].each])
            if builder.has_fixed_labels(name)
            else builder.entries_in(name, builder.fresh(f"Later{name}"))
            for name in names
        }

    def _final_access(
        self,
        builder: EntryBuilder,
        claim: RowClaim,
        names: Sequence[str],
        later: Mapping[str, Term],
    ) -> dict[str, list[Entries]]:
        """Return for each variable the entries of the later step that a theorem is about."""
        modes = self.steps[claim.operation].modes if claim.operation else ()
        access = later[REQUEST[0]], later[REQUEST[1]]
        return {
            name: [builder.of_access(name, access, later)] * (self._sources[name].each in modes)
            for name in names
        }

    def _survives_exact_step(
        self, builder: EntryBuilder, step: HistoryStep, claim: RowClaim, names: Sequence[str]
    ) -> Term:
        """Build the formula that a theorem about this step would hold if the step lost nothing."""
        values = {name: builder.union(name, step.before[name], []) for name in names}
        for name in self.recording(claim):
            old = step.before[name] if name in names else step.after[name]
            values[f"{name}_"] = builder.union(name, old, self._step_entries(builder, step, name))
        return app("implies", claim.at(step, {}), claim.at(step, values))

    def _new_builder(self) -> EntryBuilder:
        return EntryBuilder(self._mapping, self._taken)

    def _step_entries(self, builder: EntryBuilder, step: HistoryStep, name: str) -> list[Entries]:
        """Return the entries of the step's own access, if the variable records its mode."""
        makes = self._sources[name].each in step.modes
        return [builder.of_access(name, _ACCESS)] if makes else []

    def _obligation(
        self, lemma: HistoryLemma, premises: list[Term], goal: Term, failure: str = ""
    ) -> Obligation:
        part = self.steps[lemma.step].part
        name, given = self._lemma_name(lemma), (part.head, *self._facts, *premises)
        vc = VC(name, VCKind.HISTORY, given, goal, (), part.name, None, part.location)
        return Obligation(vc, failure)

    def _lemma_name(self, lemma: HistoryLemma) -> str:
        """Return a lemma's name, with `_` appended for as long as another VC has that name."""
        if lemma not in self._lemma_names:
            name = lemma.name
            while name in self._vc_names:
                name += "_"
            self._vc_names.add(name)
            self._lemma_names[lemma] = name
        return self._lemma_names[lemma]


def is_pointwise(machine: Machine, invariant: Part, variable: str) -> bool:
    """Say whether the invariant takes the elements of `variable` one by one, with no other state.

    The test goes by the form of the clause, so it may say no of one that is pointwise.
    """
    (clause,) = invariant.clauses
    head = clause.head.variables()
    has_locals = any(free.name not in head for free in scope_of(clause.body).free)
    if has_locals or set(head).intersection(machine.variables) != {variable}:
        return False
    return _only_ranges_over(clause.body, variable)


def _only_ranges_over(formula: Term, variable: str) -> bool:
    """Say whether each conjunct that has the variable takes its elements one at a time."""
    if not _occurrences([formula], variable):
        return True
    if formula.is_app("&", 2):
        return all(_only_ranges_over(part, variable) for part in formula.args)
    parts = syntax.binder(formula) if formula.is_app("foreach", 2) else None
    if parts is None:
        return False
    if not _occurrences(formula.args[:1], variable):
        return _only_ranges_over(parts.body, variable)
    is_range = any(r.domain.kind == "var" and r.domain.name == variable for r in parts.ranges)
    return is_range and _occurrences([formula], variable) == 1


def _occurrences(terms: Collection[Term], variable: str) -> int:
    return sum(t.kind == "var" and t.name == variable for term in terms for t in term.walk())
