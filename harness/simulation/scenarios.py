"""Reads a scenario: a policy, a world, requests, and what is expected of them."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import InputError, Location
from harness.base.text.files import display_name
from harness.base.text.tomlfile import TomlNode, hint, read_toml
from harness.policy.catalog import find_policy, shipped_policies
from harness.policy.family.mapping import CONFLICTING, World, datasets
from harness.policy.render.model import Model
from harness.simulation.runs.records import Request
from harness.simulation.runs.requests import parse_request
from harness.simulation.runs.states import AccessState, Pair, Variable
from harness.spec.machine import Machine
from harness.worlds.catalog import find_world, shipped_scenarios
from harness.worlds.defaults import default_world
from harness.worlds.interface import Interface, interface_of
from harness.worlds.parameters import typed_value
from harness.worlds.reading import (
    LocatedText,
    WorldFile,
    empty_world,
    load_world,
    no_such_world,
    parse_world,
    read_pair,
    read_world,
)
from harness.worlds.typed_values import NameRange, world_names

_KEYS = ("description", "policy", "world", "start", "steps", "expect")
_STATE = ("reads", "writes", "conflicts", "state", "holds", "fails")


class ExpectedState(NamedTuple):
    """What a scenario says of a state. A field is None if the scenario leaves it out."""

    location: Location
    reads: frozenset[Pair] | None
    writes: frozenset[Pair] | None
    conflicts: frozenset[Pair] | None
    properties: tuple[tuple[LocatedText, bool], ...]
    variables: tuple[Variable, ...] = ()


class ScenarioStep(NamedTuple):
    """A request, and what is expected of it."""

    request: Request
    granted: bool | None
    rule: str
    after: ExpectedState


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
    start: ExpectedState
    steps: tuple[ScenarioStep, ...]
    flows: tuple[ExpectedFlow, ...]

    @property
    def access_state(self) -> AccessState:
        """The accesses that are held at the start, and the variables that are set there."""
        start, none = self.start, frozenset[Pair]()
        return AccessState(start.reads or none, start.writes or none, variables=start.variables)


def find_scenario(target: str) -> Path | None:
    """Return the file of a shipped scenario, or of a .toml with a scenario's keys, or else None."""
    if target in (shipped := shipped_scenarios()):
        return shipped[target]
    if not target.lower().endswith(".toml"):
        return None
    keys = read_toml(Path(target)).value
    is_policy = "extends" in keys or "family" in keys
    is_scenario = keys.keys() <= {*_KEYS} or {"policy", "world", "start", "steps"} & keys.keys()
    return Path(target) if is_scenario and not is_policy else None


def policy_of(path: Path) -> str:
    """Return the policy or {log} file that a scenario names, by a path from its folder."""
    root = read_toml(path)
    name = root.get("policy").text("paper")
    found = find_policy(name, path.parent)
    if found is None and os.path.isfile(path.parent / name):  # noqa: PTH113 (it never raises)
        found = path.parent / name
    elif found is None:
        close = hint(name, shipped_policies())
        root.get("policy").error(f"{name!r} is neither a shipped policy nor a .toml file{close}")
    root.check()
    return name if name in shipped_policies() else str(found)


def read_scenario(
    path: Path, source: Model | Machine, other_world: str | None = None, other_policy: bool = False
) -> Scenario:
    """Read a scenario for a model or a plain machine. Raise InputError with all its mistakes.

    `other_world` replaces its world. `other_policy` says that `source` is not the scenario's own
    policy, so it may lack some rules.
    """
    root = read_toml(path)
    if root.value.keys() <= {"description"}:
        example = 'steps = ["read s1 o1"]'
        raise InputError.at(
            root.location, f"this scenario is empty; give it steps, as in {example}"
        )
    root.table(_KEYS)
    description = " ".join(root.get("description").text().split())
    mapping = source.mapping if isinstance(source, Model) else None
    given = load_world(other_world, mapping) if other_world else _world(root, path, source)
    world = given.world
    root.get("start").table([key for key in _STATE if key != "conflicts"])
    start = _expected(root.get("start"), source, world, other_policy)
    steps = [
        step
        for node in root.get("steps").items()
        if (step := _step(node, source, world, other_policy))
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


def _world(root: TomlNode, path: Path, source: Model | Machine) -> WorldFile:
    node, mapping = root.get("world"), source.mapping if isinstance(source, Model) else None
    if isinstance(node.value, dict):
        world = parse_world(node, display_name(path.stem), mapping)
        root.check()  # Each request would only repeat these mistakes.
        return world
    if node.given and not isinstance(node.value, str):
        raise InputError.at(node.location, "world must be a name, a path or a table")
    if not node.given:
        return (
            default_world([source])[0] if isinstance(source, Model) else empty_world(root.file.name)
        )
    name = node.text()
    found = find_world(name, path.parent)
    if found is None:
        raise InputError.at(node.location, no_such_world(name))
    return read_world(found, mapping)


def _step(
    node: TomlNode, source: Model | Machine, world: World, other_policy: bool
) -> ScenarioStep | None:
    """Read a step: a request, or a table with a request and what is expected of it."""
    if not isinstance(node.value, str):
        node.table(("request", "granted", "rule", *_STATE), required=("request",))
    text = node if isinstance(node.value, str) else node.get("request")
    rules = list(interface_of(source).rules)
    granted = node.get("granted").flag() if node.get("granted").given else None
    if other_policy and node.get("rule").text() not in ("", *rules):
        rule, granted = "", True
    else:
        rule = node.get("rule").choice(rules)
    if rule and granted is False:
        node.get("rule").error("a request that is denied has no rule")
    after = _expected(node, source, world, other_policy)
    if text.text() != text.value:
        return None
    try:
        return ScenarioStep(parse_request(text.value, source, world, None), granted, rule, after)
    except InputError as error:
        text.error(error.diagnostics[0].message)
        return None


def _variables(
    node: TomlNode, interface: Interface, world: World, other_policy: bool
) -> Iterator[Variable]:
    """Read the table `state`. Another policy than the scenario's own may lack some variables."""
    entries = node.table(None if other_policy else interface.variables)
    for name in (name for name in entries if name in interface.variables):
        names = world_names(interface.mapping, world)
        try:
            yield Variable(name, typed_value(entries[name], interface.types[name], names))
        except InputError as error:
            entries[name].error(error.diagnostics[0].message)


def _expected(
    node: TomlNode, source: Model | Machine, world: World, other_policy: bool
) -> ExpectedState:
    subjects, objects = (
        NameRange("subject", list(world.subjects)),
        NameRange("object", list(world.objects)),
    )
    sets = NameRange(CONFLICTING, datasets(world.objects))

    def pairs(key: str, read: Callable[[TomlNode], Pair | None]) -> frozenset[Pair] | None:
        found = frozenset(filter(None, map(read, node.get(key).items())))
        return found if node.get(key).given else None

    conflicts = pairs("conflicts", lambda item: read_pair(item, sets, sets))
    return ExpectedState(
        node.location,
        pairs("reads", lambda item: read_pair(item, subjects, objects)),
        pairs("writes", lambda item: read_pair(item, subjects, objects)),
        conflicts and frozenset((min(found), max(found)) for found in conflicts),
        tuple(
            (LocatedText(item.text().strip(), item.location), key == "holds")
            for key in ("holds", "fails")
            for item in node.get(key).items()
        ),
        tuple(_variables(node.get("state"), interface_of(source), world, other_policy)),
    )
