"""Runs a scenario, and compares what happens with what the scenario expects."""

from collections.abc import Iterator

from harness.session import Session
from harness.simulation.runs.records import Event
from harness.simulation.runs.states import Pair
from harness.simulation.scenarios import ExpectedState, Scenario, ScenarioStep
from harness.simulation.simulator import Simulator
from harness.worlds.formulas import read_property
from harness.worlds.literals import plain_names, quote, value_text


def run_scenario(session: Session, simulator: Simulator, scenario: Scenario) -> list[str]:
    """Submit the scenario's requests. Return each expectation that is not met, with its place."""
    failures = list(_unmet_properties(session, simulator, scenario.start, "at the start"))
    for number, step in enumerate(scenario.steps, 1):
        event = simulator.submit(step.request)
        for message in _differences(step, event):
            failures.append(f"{step.after.location}: step {number}, {step.request}: {message}")
        failures += _unmet_properties(session, simulator, step.after, f"after step {number}")
    for source, target, occurs, location in scenario.flows:
        if simulator.flows.reaches(source, target) != occurs:
            verb = "does not reach" if occurs else "reaches"
            failures.append(f"{location}: {quote(source)} {verb} {quote(target)}")
    return failures


def _differences(step: ScenarioStep, event: Event) -> Iterator[str]:
    """Say how an event differs from what its step of the scenario expects."""
    if step.rule and step.rule != event.rule:
        yield f"{event.outcome}, but expected to be granted by {step.rule}"
    elif step.granted is not None and step.granted != event.granted:
        yield f"{event.outcome}, but expected to be {'granted' if step.granted else 'denied'}"
    for kind in ("reads", "writes", "conflicts"):
        if (expected := getattr(step.after, kind)) is None:
            continue
        if expected != (actual := getattr(event.after, kind) or frozenset()):
            yield f"the {kind} are {_listed(actual)}, but expected to be {_listed(expected)}"
    for name, value, _ in step.after.variables:
        values = {variable.name: variable.value for variable in event.after.variables}
        if values[name] != plain_names(value):
            yield f"{name} is {value_text(values[name])}, but expected to be {value_text(value)}"


def _unmet_properties(
    session: Session, simulator: Simulator, expected: ExpectedState, when: str
) -> Iterator[str]:
    instance = simulator.instance
    for (text, location), wanted in expected.properties:
        formula = read_property(session, instance.machine, text, location)
        if simulator.holds(formula, location) != wanted:
            yield f"{location}: {text} {'does not hold' if wanted else 'holds'} {when}"


def _listed(pairs: frozenset[Pair]) -> str:
    return "{" + ", ".join(f"({quote(a)},{quote(b)})" for a, b in sorted(pairs)) + "}"
