"""Looks for a shortest run that carries one dataset's information into another."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from harness.errors import InputError
from harness.policy.model import Model
from harness.prolog.evaluator import Undecided
from harness.session import Session
from harness.simulation.flows import escapes
from harness.simulation.search import Search
from harness.simulation.space import Call, Move, Space
from harness.simulation.stage import Stage, set_stage
from harness.simulation.story import Leak
from harness.simulation.telling import tell
from harness.simulation.wording import flow_sentence, steps
from harness.simulation.worlds import load_world
from harness.spec.machine import Machine
from harness.target import Target

WORLDS = ("one-subject", "two-subjects")
LIMIT = 1000
"""Nodes for each world. It keeps `verify` quick, and the summary says how deep that went."""


class _Node(NamedTuple):
    state: int
    known: frozenset[tuple[str, str]]
    """Which subject has read which dataset. Until a leak, an object holds no other dataset."""
    leaked: bool = False


def find_leak(session: Session, model: Model, machine: Machine) -> Leak:
    """Searches the small shipped worlds in turn."""
    notes = []
    for name in WORLDS:
        try:
            stage = set_stage(session, Target(machine, model), load_world(name, model.view))
            leak = search_leak(stage, LIMIT)
        except InputError as error:
            reason = error.diagnostics[0].message
            leak = Leak(f"The world {name} could not be searched for a leak: {reason}", None)
        except Undecided as undecided:
            leak = Leak(f"The world {name} could not be searched for a leak: {undecided}", None)
        if leak.story:
            return leak
        notes.append(leak.summary.removesuffix(".") + ".")
    return Leak(" ".join(notes), None)


def search_leak(stage: Stage, limit: int) -> Leak:
    where = f"the world {stage.world_name}"
    with Space(stage) as space:
        starts = [_Node(state, frozenset()) for state in space.starts]
        search = Search(starts, _Tracker(space).expand, limit)
        found = search.first(lambda node: node.leaked)
        if found is None:
            length = "any length" if search.complete else f"up to {steps(search.depth)}"
            return Leak(f"No run of {length} leaks in {where}.", None)
        start, path = search.path(found)
        run = space.run(start.state, [(call, node.state) for call, node in path])
    story = tell(stage.model, run, f"A leak under {stage.target.name}", scene=stage.scene)
    summary = (
        f"Information leaks from {flow_sentence(story.scene, story.leaks[0])} "
        f"in {steps(len(path))}. No shorter run leaks in {where}."
    )
    return Leak(summary, story._replace(caption=summary))


class _Tracker:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._operations = {operation.name: operation for operation in space.stage.model.operations}
        objects = space.stage.scene.objects
        self._items = {item.name: item for item in objects}
        self._samples = {item.dataset: item for item in objects}

    def expand(self, nodes: Sequence[_Node]) -> list[Iterator[tuple[Call, _Node]]]:
        return list(map(self._follow, nodes, self._space.moves([node.state for node in nodes])))

    def _follow(self, node: _Node, moves: list[Move]) -> Iterator[tuple[Call, _Node]]:
        for call, state in moves:
            operation, arguments = self._operations[call.operation], dict(call.arguments)
            subject = str(arguments[operation.subject])
            item = self._items[str(arguments[operation.object])]
            leaked = operation.writes and any(
                reader == subject and escapes(self._samples[dataset], item)
                for reader, dataset in node.known
            )
            learns = operation.reads and not item.sanitized
            known = node.known | {(subject, item.dataset)} if learns else node.known
            yield call, _Node(state, known, leaked)
