"""Decides requests one after another, and remembers which of them put what into the state."""

from harness.audit.records import Cause, Entry
from harness.base.errors import Diagnostic
from harness.compiled.values import plain
from harness.simulation.instance import Instance
from harness.simulation.literals import plain_names
from harness.simulation.refusals import Element, Explainer
from harness.simulation.stepper import State, Stepper
from harness.simulation.traces import Fact, Request

_MOST_SHARED = 100_000


class Decider:
    """The state of a policy, which starts as its first initial state."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.stepper = instance, Stepper(instance)
        self._explainer = Explainer(self.stepper)
        self.state = self.stepper.state(instance.starts[0])
        self.origins: dict[Element, Cause] = {}
        """For each element of the state that a request has added, that request as a cause."""
        self._shared: dict[Cause, Cause] = {}

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        message = f"{self.instance.target.name} has several initial states; the first is taken"
        several = [Diagnostic(message, None, "warning")] * (len(self.instance.starts) > 1)
        return (*several, *self.stepper.warnings)

    def advance(self, after: State, entry: Entry) -> None:
        """Move on to the state that a granted request leads to."""
        gone, new = (
            self._explainer.added(after, self.state),
            self._explainer.added(self.state, after),
        )
        for element in gone:
            self.origins.pop(element, None)
        self.origins.update(dict.fromkeys(new, Cause(entry)))
        self.state = after

    def cause(self, request: Request) -> Cause:
        """Say why the present state denies a request. Equal causes are one object, to save room."""
        element = self._explainer.obstacle(self.state, request)
        if element is None:
            cause = Cause(refusals=self.refusals(request))
        elif found := self.origins.get(element):
            return found
        else:
            says = self.instance.interface.variables.get(element.variable, "")
            value = element.value if element.member is None else element.member
            cause = Cause(fact=Fact(element.variable, plain_names(plain(value)), True, says))
        if len(self._shared) > _MOST_SHARED:
            self._shared.clear()
        return self._shared.setdefault(cause, cause)

    def refusals(self, request: Request) -> tuple[tuple[str, str], ...]:
        """Return each rule that is tried for a denied request, with a condition that fails."""
        return self._explainer.refusals(self.state, request)
