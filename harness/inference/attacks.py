"""Turns reachable samples that break an invariant into a run that the evaluator confirms."""

from collections.abc import Sequence
from contextlib import suppress

from harness.base.values import Bindings
from harness.evaluator.evaluator import Evaluator, Undecided
from harness.inference.instance import SampledStep
from harness.inference.sampling import Sampler
from harness.results import Run, Step
from harness.spec.machine import Machine, Part
from harness.spec.terms import app, join

_MAX_STEPS_RERUN = 600


def sampled_attack(
    machine: Machine, evaluator: Evaluator, sampler: Sampler, invariant: Part, *, further: bool
) -> Run | None:
    """Return a run to a sample that breaks an invariant or, if `further`, to a step beyond one."""
    sampler.start_breaking(invariant.name)
    states, names = list(sampler.states.values()), invariant.head.variables()
    rows = [tuple(state[name] for name in names) for state in states]
    with suppress(Undecided):
        tables = evaluator.tables(invariant.head, names, (), rows)
        broken = [state for state, solutions in zip(states, tables, strict=True) if not solutions]
        if further and not broken and (state := sampler.step_breaking(invariant.name)):
            broken = [state]
        if broken:
            start, transitions = sampler.run_to(broken)
            transitions = _shortened(machine, evaluator, invariant, start, transitions)
            return _replay(machine, evaluator, invariant, start, transitions)
    return None


def _shortened(
    machine: Machine,
    evaluator: Evaluator,
    invariant: Part,
    start: Bindings,
    transitions: list[SampledStep],
) -> list[SampledStep]:
    """Leave out the steps of an operation, and then single steps, that an attack can do without."""
    budget = _MAX_STEPS_RERUN

    def rerun(steps: list[SampledStep]) -> list[SampledStep] | None:
        nonlocal budget
        state, done = start, []
        for _, name, arguments, _ in steps:
            operation, budget = machine.part(name), budget - 1
            changed = machine.changed(operation)
            wanted = [f"{variable}_" for variable in changed]
            if not (found := evaluator.confirm(operation.head, {**state, **arguments}, wanted)):
                return None
            after = {**state, **{variable: found[f"{variable}_"] for variable in changed}}
            done.append(SampledStep(state, name, arguments, state := after))
        return None if evaluator.holds(invariant.head, state) else done

    with suppress(Undecided):
        for name in dict.fromkeys(step.operation for step in transitions):
            transitions = rerun([t for t in transitions if t.operation != name]) or transitions
        index = 0
        while index < len(transitions) and budget > 0:
            shorter = rerun([*transitions[:index], *transitions[index + 1 :]])
            transitions, index = (shorter, index) if shorter else (transitions, index + 1)
    return transitions


def _replay(
    machine: Machine,
    evaluator: Evaluator,
    invariant: Part,
    start: Bindings,
    transitions: Sequence[SampledStep],
) -> Run | None:
    """Return the run, if the evaluator confirms its start, each step, and its broken last state."""
    assert machine.initial
    initial = join("&", [part.head for part in (machine.initial, *machine.axioms)])
    if evaluator.confirm(initial, start, ()) is None:
        return None
    state, steps = start, []
    for _, name, arguments, after in transitions:
        operation = machine.part(name)
        changed = _only(machine.changed(operation), after)
        primed = {f"{variable}_": value for variable, value in changed.items()}
        if evaluator.confirm(operation.head, {**state, **arguments, **primed}, ()) is None:
            return None
        state = {**state, **changed}
        steps.append(Step(name, arguments, _only(machine.variables, state)))
    if evaluator.confirm(app("neg", invariant.head), state, ()) is None:
        return None
    return Run(_only(machine.parameters, start), _only(machine.variables, start), tuple(steps))


def _only(names: Sequence[str], values: Bindings) -> Bindings:
    return {name: values[name] for name in names}
