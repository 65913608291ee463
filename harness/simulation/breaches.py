"""Looks in small worlds for a shortest run that breaks each row that is not proved."""

from collections.abc import Sequence

from harness.base.errors import InputError
from harness.evaluator.evaluator import Undecided
from harness.policy.family import RowBinding
from harness.policy.model import Model
from harness.policy.world import name_of
from harness.report.run_text import flow_sentence, steps
from harness.session import Session
from harness.simulation.graph import Graph
from harness.simulation.instance import Instance, instantiate
from harness.simulation.runs import RowResult, search_row
from harness.simulation.small_worlds import small_worlds
from harness.simulation.space import Space
from harness.simulation.traces import RowSearch
from harness.spec.machine import Machine
from harness.target import Target

Searched = tuple[Instance, RowResult]


def find_breaches(
    session: Session, model: Model, machine: Machine, rows: Sequence[RowBinding]
) -> tuple[RowSearch, ...]:
    """Searches each world that satisfies the axioms. Once it has a run, it seeks only shorter."""
    searched: list[list[Searched]] = [[] for _ in rows]
    obstacles, seen = [], set()
    for given, limit in small_worlds(model, machine):
        try:
            instance = instantiate(session, Target(machine, model), given)
            if (key := (*instance.parameters.values(), *instance.domains.values())) not in seen:
                seen.add(key)
                _search(instance, limit, rows, searched)
        except InputError as error:
            obstacles.append(f"In {given.name}: {error.diagnostics[0].message}")
        except Undecided as undecided:
            obstacles.insert(0, f"In {given.name}: {undecided}")
    return tuple(summed_up(*pair, obstacles) for pair in zip(rows, searched, strict=True))


def summed_up(
    row: RowBinding, searched: Sequence[Searched], obstacles: Sequence[str] = ()
) -> RowSearch:
    """Words the shortest run of these searches, or else how far they went."""
    breaks = "leaks" if row.check == "flows" else f"breaks {row.name}"
    checked = [pair for pair in searched if pair[1].check]
    if not checked:
        lack = "The family lacks what its check speaks of"
        why = obstacles[0] if obstacles and not searched else lack
        summary = f"Small worlds could not be searched for a run that {breaks}. {why}"
        return RowSearch(row.name, row.check, summary.removesuffix(".") + ".")
    if not (found := _shortest(checked)):
        (instance, first), *others = checked
        summary = f"No run of {_length([first])} {breaks} in the world {instance.world_name}."
        if others:
            worlds = f"{len(others)} other small world{'s' * (len(others) > 1)}"
            summary += f" Nor does one of {_length([r for _, r in others])} in {worlds}."
        return RowSearch(row.name, row.check, summary)
    instance, result = found
    assert result.trace
    when = f"in {steps(result.depth)}" if result.depth else "at the start"
    if row.check == "flows" and result.trace.leaks:
        leak = flow_sentence(result.trace.labelled_world, result.trace.leaks[0])
        summary = f"Information leaks from {leak} {when}."
    else:
        summary = f"{row.name} is broken {when}: {result.reason}."
    if result.depth:
        summary += f" No shorter run {'leaks' if breaks == 'leaks' else 'breaks it'}"
        summary += f" in the world {instance.world_name}."
    trace = result.trace._replace(caption=summary)
    world = instance.used_world
    clearances = tuple(
        (name, ", ".join(f"{key} {name_of(value)}" for key, value in attributes.items()))
        for name, attributes in world.subjects.items()
        if attributes
    )
    return RowSearch(row.name, row.check, summary, trace, world, clearances)


def _search(
    instance: Instance, limit: int, rows: Sequence[RowBinding], searched: list[list[Searched]]
) -> None:
    with Space(instance) as space:
        graph = Graph(space)
        for row, earlier in zip(rows, searched, strict=True):
            best = _shortest(earlier)
            earlier.append((instance, search_row(graph, row, limit, best and best[1].depth - 1)))


def _shortest(searched: Sequence[Searched]) -> Searched | None:
    return min((pair for pair in searched if pair[1].run), key=lambda p: p[1].depth, default=None)


def _length(results: Sequence[RowResult]) -> str:
    depths = [result.depth for result in results if not result.complete]
    return f"up to {steps(min(depths))}" if depths else "any length"
