"""The states of an instance and the moves between them. A search knows each state by a number.

`Space` keeps them in Prolog, which suits a small world. `lazy_space.py` has a space for large ones.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from harness.base.errors import Diagnostic, InputError
from harness.base.values import Bindings, Value
from harness.evaluator.evaluator import Undecided
from harness.prolog import wire
from harness.results import Run, Step
from harness.simulation.instance import Instance
from harness.spec import trees
from harness.spec.machine import Part
from harness.spec.terms import app, join, var

_MODULE = Path(__file__).with_suffix(".pl")


class OperationCall(NamedTuple):
    """An operation, and the values of its arguments, under the world's names."""

    operation: str
    arguments: tuple[tuple[str, Value], ...]


Move = tuple[OperationCall, int]
"""A call, and the state that it leads to."""


class StateSpace(ABC):
    """The states and moves of an instance, found on demand. Use it in a `with` to free them."""

    starts: list[int]
    is_lazy = False
    """A state may have more moves than can be listed, so each is found when it is asked for."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    def __enter__(self) -> Self:
        return self

    @abstractmethod
    def __exit__(self, kind: object, *rest: object) -> None:
        """Free the states."""

    @abstractmethod
    def moves(self, states: Sequence[int]) -> Sequence[Iterable[Move]]:
        """Return the moves of each state, in a fixed order. Some may come twice."""

    @abstractmethod
    def broken(self, states: Sequence[int]) -> Sequence[Sequence[str]]:
        """Return the names of the invariants that each state breaks."""

    @abstractmethod
    def states(self, numbers: Sequence[int]) -> list[Bindings]:
        """Return the values of the variables in each state."""

    def warnings(self) -> tuple[Diagnostic, ...]:
        """Return the warnings about the cost of its steps, as far as they have been taken."""
        return ()

    def run(self, start: int, moves: Sequence[Move]) -> Run:
        """Return the run that makes these moves from `start`."""
        first, *others = self.states([start, *(state for _, state in moves)])
        steps = (
            Step(call.operation, dict(call.arguments), state)
            for (call, _), state in zip(moves, others, strict=True)
        )
        return Run(self.instance.parameters, first, tuple(steps))

    def _explained(self, reason: str) -> Exception:
        """Return the error for an undecided query: InputError if an argument has no bound."""
        rules = self.instance.interface.rules.values()
        names = sorted({n for rule in rules for n in rule.inputs} - self.instance.domains.keys())
        for name in names:
            if reason.startswith(f"nothing limits {name} "):
                is_integer = self.instance.interface.types[name].name == "int"
                example = "[0, 1, 2]" if is_integer else '["a", "b"]'
                message = (
                    f"a world (--world) must give the values of the argument {name}: "
                    f"under [arguments], list them as in {name} = {example}"
                )
                return InputError.at(self.instance.world.location, message)
        if names and reason.startswith("nothing limits"):
            reason += f"; give each input among {', '.join(names)} its values under [arguments]"
        return Undecided(reason)


class Space(StateSpace):
    """A state space that stays in Prolog. It lists all the moves of a state, rule after rule."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        machine = instance.machine
        self._arguments = [
            instance.interface.rules[part.name].inputs for part in machine.operations
        ]
        self._calls: dict[tuple[int, int], OperationCall] = {}
        constants = {**instance.parameters, **{f"${n}": v for n, v in instance.domains.items()}}
        starts = tuple(
            tuple(start[name] for name in machine.variables) for start in instance.starts
        )
        arguments = [
            wire.names([*constants, *machine.variables]),
            wire.encode(tuple(constants.values())),
            wire.items(map(self._move, machine.operations, self._arguments)),
            wire.items(trees.tree(invariant.head) for invariant in machine.invariants),
            wire.encode(starts),
        ]
        self._id, self.starts = instance.evaluator.ask(_MODULE, "create", arguments)

    def __exit__(self, kind: object, *rest: object) -> None:
        if kind is None:  # After Ctrl-C or a failure, the worker may be in no state to answer.
            with suppress(Undecided):
                self.instance.evaluator.ask(_MODULE, "forget", [str(self._id)])

    def moves(self, states: Sequence[int]) -> list[list[Move]]:
        try:
            found = self._ask("moves", states)
        except Undecided as undecided:
            raise self._explained(str(undecided)) from None
        plain = self.instance.naming.to_names
        new = sorted({(i, label) for moves in found for i, label, _ in moves} - self._calls.keys())
        for (index, label), values in zip(new, self._values([n for _, n in new]), strict=True):
            arguments = tuple(zip(self._arguments[index], map(plain, values), strict=True))
            self._calls[index, label] = OperationCall(
                self.instance.machine.operations[index].name, arguments
            )
        return [[(self._calls[i, label], to) for i, label, to in moves] for moves in found]

    def broken(self, states: Sequence[int]) -> list[list[str]]:
        invariants = self.instance.machine.invariants
        return [[invariants[i].name for i in found] for found in self._ask("broken", states)]

    def states(self, numbers: Sequence[int]) -> list[Bindings]:
        names = self.instance.machine.variables
        return [dict(zip(names, row, strict=True)) for row in self._values(numbers)]

    def _move(self, operation: Part, arguments: Sequence[str]) -> str:
        """Encode the query for the moves of one operation, as `space.pl` takes it."""
        machine, domains = self.instance.machine, self.instance.domains
        ranges = [app("in", var(name), var(f"${name}")) for name in arguments if name in domains]
        changed = machine.changed(operation)
        after = [f"{name}_" if name in changed else name for name in machine.variables]
        formula = join("&", [*ranges, operation.head])
        return wire.items([trees.tree(formula), wire.names([*arguments, *after])])

    def _values(self, numbers: Sequence[int]) -> list[list[Value]]:
        rows = self._ask("values", numbers) if numbers else []
        return [[wire.decode(item) for item in row[1:]] for row in rows]

    def _ask(self, name: str, numbers: Iterable[int]) -> Any:
        arguments = [str(self._id), wire.items(map(str, numbers))]
        return self.instance.evaluator.ask(_MODULE, name, arguments)
