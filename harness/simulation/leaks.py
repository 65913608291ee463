"""Looks for a shortest run that carries one dataset's information into another."""

from harness.policy.family import RowBinding
from harness.policy.model import Model
from harness.session import Session
from harness.simulation.breaches import find_breaches, summed_up
from harness.simulation.graph import Graph
from harness.simulation.instance import Instance
from harness.simulation.runs import search_row
from harness.simulation.space import Space
from harness.simulation.traces import Leak
from harness.spec.machine import Machine

_FLOWS = RowBinding("Confinement", "Information stays in its dataset.", (), check="flows")


def find_leak(session: Session, model: Model, machine: Machine) -> Leak:
    """Searches the small worlds, whether or not the policy has a row about flows."""
    return find_breaches(session, model, machine, [_FLOWS])[0].leak


def search_leak(instance: Instance, limit: int) -> Leak:
    with Space(instance) as space:
        return summed_up(_FLOWS, [(instance, search_row(Graph(space), _FLOWS, limit))]).leak
