"""Compares what two machines allow in one world.

Under a policy, a step is seen as the paper labels it: a read or a write of a subject and an object,
whichever rule grants it, or else another request with its arguments. A rule also answers a request
that gives more inputs than it has. In a plain {log} file a step is an operation with its arguments.

Arguments are matched by name. In a family with no reads and writes, requests give them in order, so
there they are matched by position if both sides take the same number.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations, product
from typing import NamedTuple

from harness.base.errors import Diagnostic, InputError
from harness.engines.base import Progress
from harness.results import Run
from harness.simulation.instance import Instance
from harness.simulation.limits import LimitReached, OutOfTime, Timer
from harness.simulation.runs.conversion import request_of, trace_accesses
from harness.simulation.runs.records import AccessTrace, Argument, Request
from harness.simulation.search.breadth_first import BreadthFirstSearch
from harness.simulation.search.lazy_space import open_space
from harness.simulation.search.space import Move, OperationCall, StateSpace
from harness.simulation.simulator import denial
from harness.target import Target
from harness.worlds.interface import Interface

Label = Request | OperationCall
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
    out_of_time: bool = False
    warnings: tuple[Diagnostic, ...] = ()
    """About the cost of the steps."""


class Bisimulation(NamedTuple):
    """The result of checking two machines for bisimilarity in one world."""

    names: tuple[str, str]
    world: str
    states: tuple[int, int]
    bisimilar: bool | None
    """None if either side has more states than the limit, or the time ran out."""
    out_of_time: bool = False
    warnings: tuple[Diagnostic, ...] = ()
    """About the cost of the steps."""


class _LabelledGraph:
    """The moves of a state space, kept and grouped by their labels."""

    def __init__(self, space: StateSpace, other: Instance) -> None:
        """Label the moves of `space` so that they can be compared with those of `other`."""
        self.space, self._other = space, other.interface
        self._completions: dict[Label, list[Label]] = {}
        self.moves: dict[int, dict[Label, list[Move]]] = {}
        self._labels: dict[OperationCall, Label] = {}
        self._by_inputs: dict[Hashable, dict[Label, int]] = {}
        """The labels met so far, by their action and inputs. They are numbered as they are met."""
        self._included: dict[Label, list[Label]] = {}
        """For a request, the labels that have its action and some or all of its inputs."""

    def load(self, states: Iterable[int], limit: int) -> None:
        """Fetch the moves of those of these states that are new.

        Raise LimitReached if a state of a lazy space leads to more than `limit` states.
        """
        for moves in self.edges(sorted(set(states) - self.moves.keys())):
            targets = set()
            for _, to in moves:
                targets.add(to)
                if len(targets) > limit and self.space.is_lazy:
                    raise LimitReached

    def answers(self, state: int, label: Label) -> list[Move]:
        """Return the moves of a state that answer a request, though they may ignore some inputs."""
        if label not in self._included:
            found = (self._by_inputs.get(inputs, {}) for inputs in _with_fewer_inputs(label))
            places = {other: place for each in found for other, place in each.items()}
            self._included[label] = sorted(places, key=places.__getitem__)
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

    def edges(self, states: Sequence[int]) -> list[Iterator[Move]]:
        """Return the moves of each state. They are kept once all of them have been taken."""
        return list(map(self._kept, states, self.space.moves(states)))

    def _kept(self, state: int, moves: Iterable[Move]) -> Iterator[Move]:
        grouped: dict[Label, list[Move]] = {}
        for move in moves:
            call, _ = move
            grouped.setdefault(self._label(call), []).append(move)
            yield move
        self.moves[state] = grouped

    def run(self, labels: Sequence[Label]) -> Run:
        """Return a run with one choice of rules that grants all of `labels`."""
        paths: dict[int, tuple[int, list[Move]]] = {s: (s, []) for s in self.space.starts}
        for label in labels:
            before, paths = paths, {}
            for state, (start, path) in before.items():
                for call, target in self.answers(state, label):
                    paths.setdefault(target, (start, [*path, (call, target)]))
        return self.space.run(*next(iter(paths.values())))

    def _label(self, call: OperationCall) -> Label:
        if call not in self._labels:
            interface = self.space.instance.interface
            rule = interface.rules[call.operation]
            label = self._labels[call] = (
                self._comparable(request_of(interface, rule, dict(call.arguments)))
                if interface.is_policy
                else call
            )
            alike = self._by_inputs.setdefault(next(_with_fewer_inputs(label)), {})
            alike.setdefault(label, len(self._labels))
            self._included.clear()
        return self._labels[call]

    def _comparable(self, request: Request) -> Request:
        """Write the arguments of a request so that they mean the same to both sides."""
        sides = (self.space.instance.interface, self._other)
        own, other = (_signatures(side, request.action) for side in sides)
        if own == other or not other or self._other.mapping.has_accesses:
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


def _with_fewer_inputs(label: Label) -> Iterator[Hashable]:
    """Yield the action and the inputs of a label, and then the same with some inputs left out.

    >>> [key[:3] for key in _with_fewer_inputs(Request("read", "s1", "o1"))]
    [('read', 's1', 'o1'), ('read', 's1', ''), ('read', '', 'o1'), ('read', '', '')]
    """
    if not isinstance(label, Request):
        yield label
        return
    given = [argument[:2] for argument in label.arguments]
    sizes = range(len(given), -1, -1)
    subsets = [frozenset(some) for size in sizes for some in combinations(given, size)]
    yield from product([label.action], (label.subject, ""), (label.object, ""), subsets)


def check_comparable(targets: Sequence[Target]) -> None:
    """Raise InputError unless the targets are all {log} files, or policies of like sorts."""
    if len({target.model is None for target in targets}) > 1:
        message = "compare two policies or two {log} files; `harness render` writes a policy as one"
        raise InputError.at(None, message)
    sorts = [
        sorted(s.plural for s in model.mapping.sorts.values()) for _, model in targets if model
    ]
    if any(other != sorts[0] for other in sorts):
        needs = (
            f"{target.name} needs {', '.join(plurals) or 'no sort'}"
            for target, plurals in zip(targets, sorts, strict=True)
        )
        raise InputError.at(None, f"no world fits both policies: {', but '.join(needs)}")


def compare(
    first: Instance,
    second: Instance,
    limit: int,
    progress: Progress | None = None,
    timer: Timer | None = None,
) -> Comparison:
    """Find a shortest sequence of requests that one side allows and the other denies.

    Several rules may grant one request, so each side is followed in all its possible states.
    """
    timer = timer or Timer()
    with open_space(first, timer) as left, open_space(second, timer) as right:
        graphs = (_LabelledGraph(left, second), _LabelledGraph(right, first))

        def expand(pairs: Sequence[_Pair]) -> list[Iterator[tuple[Label, _Pair]]]:
            for side, graph in enumerate(graphs):
                graph.load((state for pair in pairs for state in pair[side]), limit)
            return [_joint_moves(graphs, *pair) for pair in pairs]

        search = BreadthFirstSearch(
            [(frozenset(left.starts), frozenset(right.starts))], expand, limit, progress, timer
        )
        found = search.first(lambda pair: not all(pair))
        world, warnings = first.world_name, left.warnings() + right.warnings()
        if found is None:
            complete, depth = search.complete, search.depth
            return Comparison(world, None, complete, depth, search.out_of_time, warnings)
        labels = [label for label, _ in search.path(found).steps]
        left_states, _ = found
        difference = _difference(graphs, 0 if left_states else 1, labels)
        return Comparison(world, difference, False, len(labels) - 1, warnings=warnings)


def _joint_moves(
    graphs: Sequence[_LabelledGraph], left: _States, right: _States
) -> Iterator[tuple[Label, _Pair]]:
    first, second = graphs
    labels = first.offered(left) | second.offered(right)
    return ((label, (first.after(left, label), second.after(right, label))) for label in labels)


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
    first: Instance,
    second: Instance,
    limit: int,
    progress: Progress | None = None,
    timer: Timer | None = None,
) -> Bisimulation:
    """Check whether each side can match every step of the other, from the initial states on."""
    graphs, searches, timer = [], [], timer or Timer()
    for instance, other in ((first, second), (second, first)):
        with open_space(instance, timer) as space:
            graphs.append(graph := _LabelledGraph(space, other))
            searches.append(BreadthFirstSearch(space.starts, graph.edges, limit, progress, timer))
            searches[-1].first(lambda _: False)
    verdict, out_of_time = None, any(search.out_of_time for search in searches)
    if all(search.complete for search in searches):
        with suppress(OutOfTime):
            classes = _bisimilarity_classes(graphs, timer)
            left, right = ({classes[i, s] for s in g.space.starts} for i, g in enumerate(graphs))
            verdict = left == right
        out_of_time = verdict is None
    names = (first.target.name, second.target.name)
    sizes = (len(searches[0].nodes), len(searches[1].nodes))
    warnings = graphs[0].space.warnings() + graphs[1].space.warnings()
    return Bisimulation(names, first.world_name, sizes, verdict, out_of_time, warnings)


def _bisimilarity_classes(
    graphs: Sequence[_LabelledGraph], timer: Timer
) -> dict[tuple[int, int], int]:
    """Split the states of both sides until those of a class have the same moves into classes."""
    classes = {(side, state): 0 for side, graph in enumerate(graphs) for state in graph.moves}
    labels = {label for graph in graphs for label in graph.offered(frozenset(graph.moves))}
    edges = {}
    for side, state in classes:
        timer.check()
        answers = (graphs[side].answers(state, label) for label in labels)
        edges[side, state] = [(n, to) for n, moves in enumerate(answers) for _, to in moves]
    count = 1
    while True:
        numbers: dict[Hashable, int] = {}
        refined = {}
        for (side, state), old in classes.items():
            timer.check()
            seen = frozenset([(label, classes[side, to]) for label, to in edges[side, state]])
            refined[side, state] = numbers.setdefault((old, seen), len(numbers))
        if len(numbers) == count:
            return classes
        classes, count = refined, len(numbers)
