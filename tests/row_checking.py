"""Brute force over the runs of a policy, for the tests of its rows."""

from harness.simulation.graph import Graph
from harness.simulation.instance import instantiate
from harness.simulation.row_checks import search_row
from harness.simulation.search import DEFAULT_LIMIT
from harness.simulation.space import Space
from harness.simulation.worlds import WorldFile, load_world


def check_rows(session, target, world, limit=DEFAULT_LIMIT):
    """Check each row of a policy on its runs in a world, given as such or by name or path.

    Raise InputError if the world does not fit the policy or breaks one of its axioms.
    """
    assert target.model, "only a policy has rows"
    if isinstance(world, str):
        given = load_world(world, target.model.view)
    else:
        given = WorldFile("(given)", world, {}, {})
    with Space(instantiate(session, target, given)) as space:
        graph = Graph(space)
        return {row.name: search_row(graph, row, limit) for row in target.model.rows}
