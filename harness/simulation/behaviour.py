"""Compares what two machines allow in one world.

Under a policy, a step is seen as the paper labels it: a read or a write of a subject and an object,
whichever rule grants it, or else another request with its arguments. A rule also answers a request
that gives more inputs than it has. In a plain {log} file a step is an operation with its arguments.

Arguments are matched by name. In a family with no reads and writes, requests give them in order, so
there they are matched by position if both sides take the same number.
"""

from collections.abc import Hashable, Iterable, Sequence
from itertools import product
from typing import NamedTuple

from harness.base.errors import InputError
from harness.engines.base import Progress
from harness.results import Run
from harness.simulation.instance import Instance
from harness.simulation.interface import Interface
from harness.simulation.search import BreadthFirstSearch
from harness.simulation.simulator import denial
from harness.simulation.space import Call, Move, Space
from harness.simulation.traces import AccessTrace, Argument, Request
from harness.simulation.tracing import request_of, trace_accesses
from harness.target import Target

Label = Request | Call
_States = frozenset[int]
_Pair = tuple[_States, _States]


class Difference(NamedTuple):
    """Requests that one side can grant in turn, and whose last the other can never grant."""

    allowed_by: int
    """0 for the first side, 1 for the second."""
    requests: tuple[Label, ...]
    run: Run
    traces: tuple[AccessTrace, ...]
    """For policies: the side that allows the requests, then the side that denies the last."""


class Comparison(NamedTuple):
    """The result of comparing the request sequences that two machines allow in one world."""

    world: str
    difference: Difference | None
    complete: bool
    depth: int
    """There is no difference in sequences of up to this many requests."""


class Bisimulation(NamedTuple):
    """The result of checking two machines for bisimilarity in one world."""

    names: tuple[str, str]
    world: str
    states: tuple[int, int]
    bisimilar: bool | None
    """None if either side has more states than the limit."""


class _LabelledGraph:
    """The moves of a state space, kept and grouped by their labels."""

    def __init__(self, space: Space, other: Instance) -> None:
        """Label the moves of `space` so that they can be compared with those of `other`."""
        self.space, self._other = space, other.interface
        self._completions: dict[Label, list[Label]] = {}
        self.moves: dict[int, dict[Label, list[Move]]] = {}
        self._labels: dict[Call, Label] = {}
        self._included: dict[Label, list[Label]] = {}

    def load(self, states: Iterable[int]) -> None:
        """Fetch the moves of those of these states that are new."""
        new = sorted(set(states) - self.moves.keys())
        for state, moves in zip(new, self.space.moves(new), strict=True):
            grouped = self.moves[state] = {}
            for move in moves:
                call, _ = move
                grouped.setdefault(self._label(call), []).append(move)

    def answers(self, state: int, label: Label) -> list[Move]:
        """Return the moves of a state that answer a request, though they may ignore some inputs."""
        if label not in self._included:
            known = dict.fromkeys(self._labels.values())
            self._included[label] = [other for other in known if _includes(label, other)]
        moves = self.moves[state]
        return [move for other in self._included[label] for move in moves.get(other, ())]

    def offered(self, states: _States) -> dict[Label, None]:
        """Return the labels of the moves of these states, in a fixed order."""
        labels = (label for state in sorted(states) for label in self.moves[state])
        return {whole: None for label in labels for whole in self._completed(label)}

    def _completed(self, label: Label) -> list[Label]:
        """Give a request each subject and object, if it has none and the other side needs one."""
        if not isinstance(label, Request):
            return [label]
        if label not in self._completions:
            world, rules = self.space.instance.world, self._other.rules_for(label.action)
            subjects = [*world.subjects] * (not label.subject and any(r.subject for r in rules))
            objects = [*world.objects] * (not label.object and any(r.object for r in rules))
            self._completions[label] = [
                label._replace(subject=subject, object=item)
                for subject, item in product(subjects or [label.subject], objects or [label.object])
            ]
        return self._completions[label]

    def after(self, states: _States, label: Label) -> _States:
        """Return the states that a label leads to from any of `states`."""
        return frozenset([to for state in states for _, to in self.answers(state, label)])

    def edges(self, states: Sequence[int]) -> list[list[Move]]:
        self.load(states)
        return [[move for moves in self.moves[s].values() for move in moves] for s in states]

    def run(self, labels: Sequence[Label]) -> Run:
        """Return a run with one choice of rules that grants all of `labels`."""
        paths: dict[int, tuple[int, list[Move]]] = {s: (s, []) for s in self.space.starts}
        for label in labels:
            before, paths = paths, {}
            for state, (start, path) in before.items():
                for call, target in self.answers(state, label):
                    paths.setdefault(target, (start, [*path, (call, target)]))
        return self.space.run(*next(iter(paths.values())))

    def _label(self, call: Call) -> Label:
        if call not in self._labels:
            interface = self.space.instance.interface
            rule = interface.rules[call.operation]
            self._labels[call] = (
                self._comparable(request_of(interface, rule, dict(call.arguments)))
                if interface.is_policy
                else call
            )
            self._included.clear()
        return self._labels[call]

    def _comparable(self, request: Request) -> Request:
        """Write the arguments of a request so that they mean the same to both sides."""
        sides = (self.space.instance.interface, self._other)
        own, other = (_signatures(side, request.action) for side in sides)
        if own == other or not other or self._other.view.has_accesses:
            return request
        is_by_position = len(own) == len(other) == 1 and len(own[0]) == len(other[0])
        arguments = (
            Argument(str(place), value, True) if is_by_position else Argument(name, value)
            for place, (name, value, _) in enumerate(request.arguments)
        )
        return request._replace(arguments=tuple(arguments))

    def own_request(self, label: Request) -> Request:
        """Give this side's names to the arguments that are matched by position."""
        signatures = _signatures(self.space.instance.interface, label.action)
        arguments = (
            given._replace(name=signatures[0][int(given.name)]) if given.name.isdigit() else given
            for given in label.arguments
        )
        return label._replace(arguments=tuple(arguments))


def _signatures(interface: Interface, action: str) -> list[tuple[str, ...]]:
    """Return the lists of arguments that the rules for a request take, each once."""
    return list(dict.fromkeys(rule.arguments for rule in interface.rules_for(action)))


def _includes(label: Label, other: Label) -> bool:
    if isinstance(label, Request) and isinstance(other, Request):
        return label.includes(other)
    return label == other


def check_comparable(targets: Sequence[Target]) -> None:
    """Raise InputError unless the targets are all {log} files, or policies of like sorts."""
    if len({target.model is None for target in targets}) > 1:
        message = "compare two policies or two {log} files; `harness render` writes a policy as one"
        raise InputError.at(None, message)
    sorts = [sorted(s.plural for s in model.view.sorts.values()) for _, model in targets if model]
    if any(other != sorts[0] for other in sorts):
        needs = (
            f"{target.name} needs {', '.join(plurals) or 'no sort'}"
            for target, plurals in zip(targets, sorts, strict=True)
        )
        raise InputError.at(None, f"no world fits both policies: {', but '.join(needs)}")


def compare(
    first: Instance, second: Instance, limit: int, progress: Progress | None = None
) -> Comparison:
    """Find a shortest sequence of requests that one side allows and the other denies.

    Several rules may grant one request, so each side is followed in all its possible states.
    """
    with Space(first) as left, Space(second) as right:
        graphs = (_LabelledGraph(left, second), _LabelledGraph(right, first))

        def expand(pairs: Sequence[_Pair]) -> list[list[tuple[Label, _Pair]]]:
            for side, graph in enumerate(graphs):
                graph.load(state for pair in pairs for state in pair[side])
            return [_joint_moves(graphs, *pair) for pair in pairs]

        search = BreadthFirstSearch(
            [(frozenset(left.starts), frozenset(right.starts))], expand, limit, progress
        )
        found = search.first(lambda pair: not all(pair))
        if found is None:
            return Comparison(first.world_name, None, search.complete, search.depth)
        labels = [label for label, _ in search.path(found).steps]
        left_states, _ = found
        difference = _difference(graphs, 0 if left_states else 1, labels)
        return Comparison(first.world_name, difference, False, len(labels) - 1)


def _joint_moves(
    graphs: Sequence[_LabelledGraph], left: _States, right: _States
) -> list[tuple[Label, _Pair]]:
    first, second = graphs
    labels = first.offered(left) | second.offered(right)
    return [(label, (first.after(left, label), second.after(right, label))) for label in labels]


def _difference(graphs: Sequence[_LabelledGraph], allowing: int, labels: list[Label]) -> Difference:
    """Build the run of the side that allows `labels` and, for policies, the traces of both."""
    run = graphs[allowing].space.instance.naming.run_to_names(graphs[allowing].run(labels))
    if not isinstance(last := labels[-1], Request):
        return Difference(allowing, tuple(labels), run, ())
    asked = [label for label in labels if isinstance(label, Request)]
    allows, denies = graphs[allowing].space.instance, graphs[1 - allowing].space.instance
    before = graphs[1 - allowing].run(labels[:-1])
    state = before.steps[-1].state if before.steps else before.start
    refused = denial(denies, state, graphs[1 - allowing].own_request(last))
    allowed = trace_accesses(
        allows.model, run, f"{allows.target.name} allows", labelled_world=allows.labelled_world
    )
    denied = trace_accesses(
        denies.model, before, f"{denies.target.name} denies", labelled_world=denies.labelled_world
    )
    sides = ((allowing, allowed, allowed.events), (1 - allowing, denied, (*denied.events, refused)))
    traces = tuple(
        trace._replace(
            events=tuple(
                event._replace(request=graphs[side].own_request(request))
                for event, request in zip(steps, asked, strict=True)
            )
        )
        for side, trace, steps in sides
    )
    return Difference(allowing, tuple(labels), run, traces)


def bisimulation(
    first: Instance, second: Instance, limit: int, progress: Progress | None = None
) -> Bisimulation:
    """Check whether each side can match every step of the other, from the initial states on."""
    graphs, sizes, complete = [], [], True
    for instance, other in ((first, second), (second, first)):
        with Space(instance) as space:
            graphs.append(graph := _LabelledGraph(space, other))
            search = BreadthFirstSearch(space.starts, graph.edges, limit, progress)
            sizes.append(sum(map(len, search.batches())))
            complete = complete and search.complete
    verdict = None
    if complete:
        classes = _bisimilarity_classes(graphs)
        left, right = ({classes[i, s] for s in g.space.starts} for i, g in enumerate(graphs))
        verdict = left == right
    names = (first.target.name, second.target.name)
    return Bisimulation(names, first.world_name, (sizes[0], sizes[1]), verdict)


def _bisimilarity_classes(graphs: Sequence[_LabelledGraph]) -> dict[tuple[int, int], int]:
    """Split the states of both sides until those of a class have the same moves into classes."""
    classes = {(side, state): 0 for side, graph in enumerate(graphs) for state in graph.moves}
    labels = {label for graph in graphs for label in graph.offered(frozenset(graph.moves))}
    edges = {
        (side, state): [
            (number, to)
            for number, label in enumerate(labels)
            for _, to in graphs[side].answers(state, label)
        ]
        for side, state in classes
    }
    count = 1
    while True:
        numbers: dict[Hashable, int] = {}
        refined = {}
        for (side, state), old in classes.items():
            seen = frozenset([(label, classes[side, to]) for label, to in edges[side, state]])
            refined[side, state] = numbers.setdefault((old, seen), len(numbers))
        if len(numbers) == count:
            return classes
        classes, count = refined, len(numbers)
