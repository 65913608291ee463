"""`list`: finds the shipped policies, scenarios and worlds."""

from typing import NamedTuple

from harness.policy.catalog import shipped_policies
from harness.policy.loader import load_policy
from harness.worlds.catalog import scenario_descriptions, world_descriptions


class ListResult(NamedTuple):
    """The name and the description of each shipped file, by kind."""

    policies: list[tuple[str, str]]
    scenarios: list[tuple[str, str]]
    worlds: list[tuple[str, str]]


def list_shipped() -> ListResult:
    """Read the description of each shipped policy, scenario and world."""
    policies = [(name, load_policy(name).description) for name in shipped_policies()]
    return ListResult(policies, scenario_descriptions(), world_descriptions())
