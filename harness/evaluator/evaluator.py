"""Calls the Prolog evaluator, evaluator.pl, which runs {log} formulas on ground values."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from harness.base.values import Bindings, Value
from harness.prolog import wire
from harness.prolog.worker import Prolog, PrologError
from harness.spec import trees
from harness.spec.machine import Program
from harness.spec.terms import Term

MODULE = Path(__file__).with_suffix(".pl")

Row = tuple[Value, ...]


class Undecided(Exception):
    """The evaluator cannot be sure of the answer. The message says why."""


class Exhausted(Undecided):
    """The evaluator stopped at a limit of time or effort, so another try would be as costly."""


class Evaluator:
    """An evaluator of formulas over the predicates of one program.

    A variable of a formula that is neither given nor asked for is existential. Each method raises
    Undecided where it cannot be sure.
    """

    def __init__(self, prolog: Prolog, program: Program, timeout: float = 60) -> None:
        self._prolog = prolog
        self._texts = program.texts
        self._timeout = timeout

    @property
    def label(self) -> str:
        """The engine's name and version, for an answer that the evaluator gave by itself."""
        return f"builtin (SWI-Prolog {self._prolog.version})"

    def holds(self, formula: Term, given: Bindings) -> bool:
        return bool(self.solutions(formula, given, ()))

    def solutions(self, formula: Term, given: Bindings, wanted: Sequence[str]) -> list[Bindings]:
        """Return the values of `wanted` in every solution, each once, in a fixed order."""
        (table,) = self.tables(formula, list(given), wanted, [tuple(given.values())])
        return [dict(zip(wanted, row, strict=True)) for row in table]

    def tables(
        self, formula: Term, inputs: Sequence[str], outputs: Sequence[str], rows: Iterable[Row]
    ) -> list[list[Row]]:
        """Return the solutions for each row of inputs, in one request that compiles just once."""
        arguments = [trees.tree(formula), wire.names(inputs), wire.names(outputs)]
        tables = self.ask(MODULE, "solutions", [*arguments, wire.encode(tuple(rows))])
        return [[_row(row) for row in table] for table in tables]

    def confirm(
        self,
        formula: Term,
        given: Bindings,
        wanted: Sequence[str],
        hints: Iterable[tuple[str, Value]] = (),
    ) -> Bindings | None:
        """Return one solution, with `given` in it. `hints` are values to try for locals.

        None says that none was found, which does not show that there is none.
        """
        arguments = [trees.tree(formula), wire.names(given), wire.names(wanted)]
        values = [wire.encode(tuple(given.values())), wire.encode(tuple(hints))]
        found = self.ask(MODULE, "confirm", arguments + values)
        return {**given, **dict(zip(wanted, _row(found[0]), strict=True))} if found else None

    def confirm_again(
        self, formula: Term, given: Bindings, hints: Iterable[tuple[str, Value]] = ()
    ) -> bool:
        """Say whether a formula is shown to be true. False says nothing; `confirm` may do better.

        It is quick if the last call had the same formula, which then need not be compiled again.
        """
        values = [wire.encode(tuple(given.values())), wire.encode(tuple(hints))]
        arguments = [trees.tree(formula), wire.names(given), *values]
        return bool(self.ask(MODULE, "confirm_again", arguments) == "true")

    def run(
        self, formula: Term, samples: Mapping[str, Sequence[Value]], effort: int
    ) -> Bindings | None:
        """Return the values of the variables in `samples` in one solution, or None if none exists.

        A variable's samples are tried if nothing determines it. A search that needed them and found
        nothing is undecided. One of more than `effort` Prolog inferences is exhausted.
        """
        listed = wire.encode(tuple((name, tuple(values)) for name, values in samples.items()))
        found = self.ask(MODULE, "run", [trees.tree(formula), listed, str(effort)])
        return dict(zip(samples, _row(found[0]), strict=True)) if found else None

    def ask(self, module: Path, name: str, arguments: Sequence[str]) -> Any:
        """Call a Prolog predicate that replies `done(Result)`, or else why it has no result."""
        try:
            status, result = self._prolog.ask(self._texts, module, name, arguments, self._timeout)
        except PrologError as error:
            raise Exhausted(f"the evaluator stopped: {error}") from None
        if status != "done":
            raise (Exhausted if status == "exhausted" else Undecided)(result)
        return result


def _row(data: list[Any]) -> Row:
    _tag, *items = data
    return tuple([wire.decode(item) for item in items])
