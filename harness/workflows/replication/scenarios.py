"""Makes the checks of `replicate` that run in finite worlds: scenarios and a bisimulation."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import InputError
from harness.evaluator.evaluator import Undecided
from harness.policy.render.model import Model
from harness.session import Session
from harness.simulation.expectations import run_scenario
from harness.simulation.instance import instantiate
from harness.simulation.limits import DEFAULT_LIMIT
from harness.simulation.runs.records import ScenarioResult
from harness.simulation.scenarios import policy_of, read_scenario
from harness.simulation.search.comparison import bisimulation
from harness.simulation.simulator import Simulator
from harness.spec.machine import Machine
from harness.target import Target, load_target
from harness.worlds.catalog import shipped_scenarios, shipped_worlds
from harness.worlds.reading import load_world

PAPER = ("fig-1", "fig-2", "fig-4", "fig-5", "fig-6", "fig-7", "fig-8", "section-v")
EXTENDED = tuple(name for name in shipped_scenarios() if name not in PAPER)
BISIMULATION_WORLDS = ("one-subject", "shared-dataset")


class ScenarioRuns(NamedTuple):
    """The result of each scenario, and the files that were read for them."""

    results: tuple[ScenarioResult, ...]
    files: tuple[Path, ...]


def check_scenarios(
    session: Session, extended: bool = False, loaded: Iterable[tuple[Model, Machine]] = ()
) -> ScenarioRuns:
    """Run the paper's scenarios and, if `extended` is true, the further ones.

    `loaded` has shipped policies that need not be loaded again.
    """
    checker = _Checker(session, loaded)
    results = []
    for name in (*PAPER, *EXTENDED, "implicit-bisimilar") if extended else PAPER:
        try:
            results.append(
                checker.run(name) if name in PAPER + EXTENDED else checker.compare_implicit(name)
            )
        except InputError as error:
            results.append(ScenarioResult(name, "", "", None, tuple(map(str, error.diagnostics))))
        except Undecided as undecided:
            results.append(ScenarioResult(name, "", "", None, (str(undecided),), undecided=True))
    return ScenarioRuns(tuple(results), tuple(dict.fromkeys(checker.files)))


class _Checker:
    """A runner of shipped scenarios, which loads each policy once and notes the files it reads."""

    def __init__(self, session: Session, loaded: Iterable[tuple[Model, Machine]]) -> None:
        self._session = session
        self._targets = {model.name: Target(machine, model) for model, machine in loaded}
        self.files: list[Path] = []

    def run(self, name: str) -> ScenarioResult:
        """Run a shipped scenario under its own policy."""
        path = shipped_scenarios().get(name)
        if path is None:
            raise InputError.at(None, f"the scenario {name} is missing")
        target, model = self._policy(policy_of(path))
        scenario = read_scenario(path, model)
        self.files += filter(None, [path, scenario.world.path])
        simulator = Simulator(
            instantiate(self._session, target, scenario.world), scenario.access_state
        )
        failures = run_scenario(self._session, simulator, scenario)
        trace = simulator.trace(name, scenario.description)
        return ScenarioResult(name, scenario.description, model.name, trace, tuple(failures))

    def compare_implicit(self, name: str) -> ScenarioResult:
        """Check that the policies `implicit` and `paper` are bisimilar in a few worlds."""
        found = []
        for world in BISIMULATION_WORLDS:
            implicit, explicit = (
                instantiate(self._session, target, load_world(world, model.mapping))
                for target, model in map(self._policy, ("implicit", "paper"))
            )
            self.files.append(shipped_worlds()[world])
            found.append(bisimulation(implicit, explicit, DEFAULT_LIMIT))
        sizes = ", ".join(f"{b.world} ({b.states[0]} and {b.states[1]} states)" for b in found)
        description = f"The policies implicit and paper are bisimilar in the worlds {sizes}."
        reasons = {False: "they are not bisimilar", None: "the limit on states was reached"}
        failures = tuple(f"{reasons[b.bisimilar]} in {b.world}" for b in found if not b.bisimilar)
        undecided = bool(failures) and all(b.bisimilar is not False for b in found)
        return ScenarioResult(name, description, "implicit", None, failures, undecided)

    def _policy(self, name: str) -> tuple[Target, Model]:
        if name not in self._targets:
            self._targets[name] = load_target(self._session, name)
        target = self._targets[name]
        assert target.model
        self.files += target.model.files
        return target, target.model
