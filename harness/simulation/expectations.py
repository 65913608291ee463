"""Plays a scenario, and holds what happens to what the scenario expects."""

from collections.abc import Iterator

from harness.session import Session
from harness.simulation.formulas import read_property
from harness.simulation.scenarios import Expected, Scenario, ScenarioStep
from harness.simulation.simulator import Simulator
from harness.simulation.traces import Event, Pair, quote


def run_scenario(session: Session, simulator: Simulator, scenario: Scenario) -> list[str]:
    """Each expectation that is not met, with its place."""
    failures = list(_properties(session, simulator, scenario.start, "at the start"))
    for number, turn in enumerate(scenario.steps, 1):
        event = simulator.submit(turn.request)
        for message in _differences(turn, event):
            failures.append(f"{turn.after.location}: step {number}, {turn.request}: {message}")
        failures += _properties(session, simulator, turn.after, f"after step {number}")
    flows = {(flow.source, flow.target) for flow in simulator.trace().flows}
    for source, target, occurs, location in scenario.flows:
        if (source == target or (source, target) in flows) != occurs:
            verb = "does not reach" if occurs else "reaches"
            failures.append(f"{location}: {quote(source)} {verb} {quote(target)}")
    return failures


def _differences(turn: ScenarioStep, event: Event) -> Iterator[str]:
    if turn.rule and turn.rule != event.rule:
        yield f"{event.outcome}, but expected to be granted by {turn.rule}"
    elif turn.granted is not None and turn.granted != event.granted:
        yield f"{event.outcome}, but expected to be {'granted' if turn.granted else 'denied'}"
    for kind in ("reads", "writes", "conflicts"):
        expected, actual = getattr(turn.after, kind), getattr(event.after, kind) or frozenset()
        if expected is not None and expected != actual:
            yield f"the {kind} are {_listed(actual)}, but expected to be {_listed(expected)}"


def _properties(
    session: Session, simulator: Simulator, expected: Expected, when: str
) -> Iterator[str]:
    instance = simulator.instance
    for (text, location), wanted in expected.properties:
        formula = read_property(session, instance.machine, text, location)
        if simulator.holds(formula, location) != wanted:
            yield f"{location}: {text} {'does not hold' if wanted else 'holds'} {when}"


def _listed(pairs: frozenset[Pair]) -> str:
    return "{" + ", ".join(f"({quote(a)},{quote(b)})" for a, b in sorted(pairs)) + "}"
