"""Has the evaluator confirm a run of a machine, whichever search proposed it."""

from collections.abc import Iterable, Sequence

from harness.base.values import Bindings, Value
from harness.evaluator.evaluator import Evaluator
from harness.results import Run, Step
from harness.spec.machine import Machine, Part
from harness.spec.terms import app, join


def confirmed_run(
    evaluator: Evaluator,
    machine: Machine,
    run: Run,
    broken: Part | None,
    start: Sequence[Part] | None = None,
    hints: Sequence[tuple[str, Value]] = (),
) -> Run | None:
    """Return the run if the evaluator confirms it, and otherwise None. Raise Undecided.

    Its first state must satisfy the parts in `start`, which are by default the initial state and
    the axioms. Each step must satisfy its operation, and the last state must break the invariant
    `broken`, if one is given. The evaluator computes any value that the run leaves out. `hints`
    are values to try for local variables.
    """
    if start is None:
        assert machine.initial
        start = (machine.initial, *machine.axioms)
    given = {**run.parameters, **run.start}
    wanted = [name for name in (*machine.parameters, *machine.variables) if name not in given]
    first = evaluator.confirm(join("&", [part.head for part in start]), given, wanted, hints)
    if first is None:
        return None
    parameters = {name: first[name] for name in machine.parameters}
    state = {name: first[name] for name in machine.variables}
    return confirmed_steps(evaluator, machine, parameters, state, run.steps, broken, hints)


def confirmed_steps(
    evaluator: Evaluator,
    machine: Machine,
    parameters: Bindings,
    start: Bindings,
    steps: Iterable[Step],
    broken: Part | None,
    hints: Sequence[tuple[str, Value]] = (),
) -> Run | None:
    """Do as `confirmed_run` does, but take the first state for granted."""
    state, taken = start, []
    for step in steps:
        operation = machine.part(step.operation)
        changed = machine.changed(operation)
        after = {f"{name}_": step.state[name] for name in changed if name in step.state}
        given = {**parameters, **state, **step.arguments, **after}
        wanted = [name for name in operation.head.variables() if name not in given]
        if (found := evaluator.confirm(operation.head, given, wanted, hints)) is None:
            return None
        state = {**state, **{name: found[f"{name}_"] for name in changed}}
        arguments = {name: found[name] for name in machine.arguments(operation)}
        taken.append(Step(step.operation, arguments, state))
    if broken and evaluator.confirm(app("neg", broken.head), {**parameters, **state}, ()) is None:
        return None
    return Run(parameters, start, tuple(taken))
