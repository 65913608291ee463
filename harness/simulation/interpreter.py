"""The lines that `simulate` takes: a request, `check PROPERTY`, or `reverse [REQUEST]`."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from harness.base.errors import Diagnostic, InputError, Location
from harness.session import Session
from harness.simulation.limits import Timer
from harness.simulation.runs.records import AccessTrace, Request
from harness.simulation.search.reverse import REVERSE_SECONDS, PreStates, pre_states
from harness.simulation.simulator import Simulator
from harness.spec.terms import Term
from harness.worlds.formulas import read_property

_MAX_ERRORS = 20


class Check(NamedTuple):
    """A line that asks whether a property holds in the current state."""

    text: str
    formula: Term
    place: Location | None = None


class Reverse(NamedTuple):
    """A line that asks for the pre-states of the current state, by one request or by any."""

    request: Request | None


Line = Request | Check | Reverse


class StepAnswer(NamedTuple):
    """The answer to a request."""

    trace: AccessTrace
    step: int
    """The index of the trace's event that has the request, and what came of it."""


class CheckAnswer(NamedTuple):
    """The answer to a `check` line."""

    property: str
    after_step: int
    holds: bool


class ReverseAnswer(NamedTuple):
    """The answer to a `reverse` line."""

    after_step: int
    found: PreStates


Answer = StepAnswer | CheckAnswer | ReverseAnswer


class Interpreter:
    """The reader and executor of lines. It keeps the answers to checks and reversals."""

    def __init__(self, session: Session, simulator: Simulator, limit: int) -> None:
        """Answer lines with `simulator`. A reversal lists at most `limit` pre-states."""
        self._session, self._limit = session, limit
        self.simulator = simulator
        self._requests = simulator.instance.request_parser
        self.checks: list[CheckAnswer] = []
        self.reversals: list[ReverseAnswer] = []

    def parse_all(self, texts: Iterable[tuple[str, Location | None]]) -> list[Line]:
        """Parse each text. If any is wrong, raise the mistakes of all, so that none is run."""
        lines, errors = [], list[Diagnostic]()
        for text, place in texts:
            try:
                lines.append(self.parse(text, place))
            except InputError as error:
                errors += error.diagnostics
                if len(errors) >= _MAX_ERRORS:
                    break
        if errors:
            raise InputError(*errors[:_MAX_ERRORS])
        return [line for line in lines if line is not None]

    def parse(self, text: str, place: Location | None = None) -> Line | None:
        """Parse one line. Return None for a blank line or a comment."""
        if not text.strip() or text.lstrip().startswith("#"):
            return None
        instance = self.simulator.instance
        verb, rest = [*text.split(maxsplit=1), ""][:2]
        if verb in instance.interface.rules and not instance.interface.mapping.has_accesses:
            verb = ""  # An operation may be named `check` or `reverse`.
        if verb == "check" and not rest:
            raise InputError.at(place, "check needs an invariant's name, or a {log} formula")
        if verb == "check":
            formula = read_property(self._session, instance.machine, rest.strip(), place)
            return Check(rest.strip(), formula, place)
        if verb == "reverse":
            return Reverse(self._requests.parse(rest, place) if rest else None)
        return self._requests.parse(text, place)

    def answer(self, line: Line) -> Answer:
        """Carry out a line. Only a request changes the state."""
        simulator = self.simulator
        if isinstance(line, Request):
            simulator.submit(line)
            return StepAnswer(simulator.so_far(), len(simulator.events) - 1)
        steps = len(simulator.events)
        if isinstance(line, Check):
            holds = simulator.holds(line.formula, line.place)
            self.checks.append(CheckAnswer(line.text, steps, holds))
            return self.checks[-1]
        instance = simulator.instance
        found = pre_states(
            instance,
            simulator.state,
            line.request,
            self._limit,
            simulator.visited() if instance.interface.variables else (),
            timer=Timer(REVERSE_SECONDS),
            evaluator=partial(self._session.evaluator, instance.machine.program),
        )
        self.reversals.append(ReverseAnswer(steps, found))
        return self.reversals[-1]
