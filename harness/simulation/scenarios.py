"""Reads a scenario: a policy, a world, requests, and what is expected of them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import InputError, Location
from harness.base.files import display_name
from harness.base.tomlfile import Node, hint, read_toml
from harness.policy.catalog import find_policy, shipped_policies
from harness.policy.model import Model
from harness.policy.world import CONFLICTING, World, datasets
from harness.simulation.catalog import find_world, shipped_scenarios
from harness.simulation.requests import parse_request
from harness.simulation.traces import AccessState, Pair, Request
from harness.simulation.worlds import (
    LocatedText,
    NameRange,
    WorldFile,
    default_world,
    load_world,
    no_such_world,
    parse_world,
    read_pair,
    read_world,
)

_KEYS = ("description", "policy", "world", "start", "steps", "expect")
_STATE = ("reads", "writes", "conflicts", "holds", "fails")


class Expected(NamedTuple):
    """What a scenario says of a state. A field is None if the scenario leaves it out."""

    location: Location
    reads: frozenset[Pair] | None
    writes: frozenset[Pair] | None
    conflicts: frozenset[Pair] | None
    properties: tuple[tuple[LocatedText, bool], ...]


class ScenarioStep(NamedTuple):
    """A request, and what is expected of it."""

    request: Request
    granted: bool | None
    rule: str
    after: Expected


class ExpectedFlow(NamedTuple):
    """A flow between two objects that is expected to occur, or not to."""

    source: str
    target: str
    occurs: bool
    location: Location


class Scenario(NamedTuple):
    """A scenario file, checked against its policy and its world."""

    name: str
    description: str
    world: WorldFile
    start: Expected
    steps: tuple[ScenarioStep, ...]
    flows: tuple[ExpectedFlow, ...]

    @property
    def access_state(self) -> AccessState:
        """The accesses that are held at the start."""
        return AccessState(self.start.reads or frozenset(), self.start.writes or frozenset())


def find_scenario(target: str) -> Path | None:
    """Return the file of a shipped scenario, or of a .toml with a scenario's keys, or else None."""
    if target in (shipped := shipped_scenarios()):
        return shipped[target]
    if not target.lower().endswith(".toml"):
        return None
    keys = read_toml(Path(target)).value
    is_policy = "extends" in keys or "family" in keys
    return (
        None
        if is_policy or not {"policy", "world", "start", "steps"} & keys.keys()
        else Path(target)
    )


def policy_of(path: Path) -> str:
    """Return the policy that a scenario names. A path is relative to the scenario."""
    root = read_toml(path)
    name = root.get("policy").text("paper")
    found = find_policy(name, path.parent)
    if found is None:
        close = hint(name, shipped_policies())
        root.get("policy").error(f"{name!r} is neither a shipped policy nor a .toml file{close}")
    root.check()
    return name if name in shipped_policies() else str(found)


def read_scenario(
    path: Path, model: Model, other_world: str | None = None, other_policy: bool = False
) -> Scenario:
    """Read a scenario for `model`. Raise InputError with all its mistakes.

    `other_world` replaces its world. `other_policy` says that `model` is not the scenario's own
    policy, so it may lack some rules.
    """
    root = read_toml(path)
    root.table(_KEYS)
    description = " ".join(root.get("description").text().split())
    given = load_world(other_world, model.view) if other_world else _world(root, path, model)
    world = given.world
    root.get("start").table([key for key in _STATE if key != "conflicts"])
    start = _expected(root.get("start"), world)
    steps = [
        step
        for node in root.get("steps").items()
        if (step := _step(node, model, world, other_policy))
    ]
    side = NameRange("object", list(world.objects))
    flows = [
        ExpectedFlow(*found, key == "flows", item.location)
        for key, node in root.get("expect").table(("flows", "no_flows")).items()
        for item in node.items()
        if (found := read_pair(item, side, side))
    ]
    root.check()
    return Scenario(display_name(path.stem), description, given, start, tuple(steps), tuple(flows))


def _world(root: Node, path: Path, model: Model) -> WorldFile:
    node = root.get("world")
    if isinstance(node.value, dict):
        world = parse_world(node, display_name(path.stem), model.view)
        root.check()  # Each request would only repeat these mistakes.
        return world
    if node.given and not isinstance(node.value, str):
        raise InputError.at(node.location, "world must be a name, a path or a table")
    name = node.text() if node.given else default_world(model.view)
    found = find_world(name, path.parent)
    if found is None:
        raise InputError.at(node.location, no_such_world(name))
    return read_world(found, model.view)


def _step(node: Node, model: Model, world: World, other_policy: bool) -> ScenarioStep | None:
    """Read a step: a request, or a table with a request and what is expected of it."""
    if not isinstance(node.value, str):
        node.table(("request", "granted", "rule", *_STATE), required=("request",))
    text = node if isinstance(node.value, str) else node.get("request")
    rules = [operation.name for operation in model.operations]
    granted = node.get("granted").flag() if node.get("granted").given else None
    if other_policy and node.get("rule").text() not in ("", *rules):
        rule, granted = "", True
    else:
        rule = node.get("rule").choice(rules)
    if rule and granted is False:
        node.get("rule").error("a request that is denied has no rule")
    after = _expected(node, world)
    if text.text() != text.value:
        return None
    try:
        return ScenarioStep(parse_request(text.value, model, world, None), granted, rule, after)
    except InputError as error:
        text.error(error.diagnostics[0].message)
        return None


def _expected(node: Node, world: World) -> Expected:
    subjects, objects = (
        NameRange("subject", list(world.subjects)),
        NameRange("object", list(world.objects)),
    )
    sets = NameRange(CONFLICTING, datasets(world.objects))

    def pairs(key: str, read: Callable[[Node], Pair | None]) -> frozenset[Pair] | None:
        found = frozenset(filter(None, map(read, node.get(key).items())))
        return found if node.get(key).given else None

    conflicts = pairs("conflicts", lambda item: read_pair(item, sets, sets))
    return Expected(
        node.location,
        pairs("reads", lambda item: read_pair(item, subjects, objects)),
        pairs("writes", lambda item: read_pair(item, subjects, objects)),
        conflicts and frozenset((min(found), max(found)) for found in conflicts),
        tuple(
            (LocatedText(item.text().strip(), item.location), key == "holds")
            for key in ("holds", "fails")
            for item in node.get(key).items()
        ),
    )
