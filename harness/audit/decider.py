"""Decides requests one after another, and remembers which of them put what into the state."""

from operator import is_

from harness.audit.records import Cause, Entry
from harness.base.errors import Diagnostic
from harness.compiled.values import plain
from harness.simulation.held_accesses import additions
from harness.simulation.instance import Instance
from harness.simulation.interface import Rule
from harness.simulation.literals import plain_names
from harness.simulation.refusals import Element, Explainer
from harness.simulation.stepper import State, Stepper
from harness.simulation.traces import Fact, Request

_MOST_KEPT = 100_000
_UNEXPLAINED = Cause()


class Decider:
    """The state of a policy, which starts as its first initial state."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.stepper = instance, Stepper(instance)
        self._explainer = Explainer(self.stepper)
        self.state = self.stepper.state(instance.starts[0])
        self.origins: dict[Element, Cause] = {}
        """For each element of the state that a request has added, that request as a cause."""
        self.explains = True
        """Whether denials get their cause. That takes time, and cannot be turned on again."""
        self._answers: dict[Request, Rule | Cause] = {}
        """The answers since the state last changed."""
        self._shared: dict[Cause, Cause] = {}

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        message = f"{self.instance.target.name} has several initial states; the first is taken"
        several = [Diagnostic(message, None, "warning")] * (len(self.instance.starts) > 1)
        return (*several, *self.stepper.warnings)

    def decide(self, request: Request, line: int = 0, time: str = "") -> Rule | Cause:
        """Return the rule that grants a request, and take its step, or else why it is denied.

        Raise Undecided if the evaluator cannot run a rule.
        """
        answer = self._answers.get(request)
        if answer is None:
            state = self.state
            if (grant := self.stepper.step(state, request)) is None:
                answer = self._cause(request)
            elif all(map(is_, grant.after, state)):
                answer = grant.rule
            else:
                self._advance(grant.after, Entry(line, time, request))
                return grant.rule
            if len(self._answers) > _MOST_KEPT:
                self._answers.clear()
            self._answers[request] = answer
        return answer

    def check(self, request: Request) -> Rule | Cause:
        """Answer as `decide` does, and leave the state as it is."""
        grant = self.stepper.step(self.state, request)
        return grant.rule if grant else self._cause(request)

    def move_to(self, state: State, origins: dict[Element, Cause]) -> None:
        self.state, self.origins = state, origins
        self._answers.clear()

    def _advance(self, after: State, entry: Entry) -> None:
        origins, added = self.origins, self._explainer.added
        if self.explains:
            for element in added(after, self.state):
                origins.pop(element, None)
            origins.update(dict.fromkeys(added(self.state, after), Cause(entry)))
        self.move_to(after, origins)

    def _cause(self, request: Request) -> Cause:
        """Say why the present state denies a request. Equal causes are one object, to save room."""
        if not self.explains:
            return _UNEXPLAINED
        element = self._explainer.obstacle(self.state, request)
        if element and (found := self.origins.get(element) or self._inner_origin(element)):
            return found
        fact = self._initial_fact(element) if element else None
        cause = Cause(None, fact, () if fact else self._explainer.refusals(self.state, request))
        if len(self._shared) > _MOST_KEPT:
            self._shared.clear()
        return self._shared.setdefault(cause, cause)

    def _inner_origin(self, element: Element) -> Cause | None:
        """Return the origin of a member of a set inside an element, which may have been edited."""
        parts = additions(element.variable, element.value, None)
        return next(filter(None, map(self.origins.get, parts)), None)

    def _initial_fact(self, element: Element) -> Fact | None:
        """Return an element that no request has added as a fact, if the initial state has it."""
        name, value, member = element
        start = self.instance.starts[0][name]
        if member is None and not (isinstance(start, frozenset) and plain(value) in start):
            return None
        says = self.instance.interface.variables.get(name, "")
        return Fact(name, plain_names(plain(value if member is None else member)), True, says)
