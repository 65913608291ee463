"""The small universes of one search, with the reachable states that have been met in them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from harness.base.values import Bindings
from harness.engines.builtin.smt import terms as smt
from harness.engines.builtin.smt.z3 import Z3
from harness.inference.instance import SmallInstance
from harness.inference.language import Claim, Lemma
from harness.inference.sampling import Sampler
from harness.inference.truth import State
from harness.inference.vocabulary import LemmaVocabulary
from harness.logic.machine import TypedMachine

_MOST_UNIVERSES = 2
_FIRST_STEPS = 60
_FIRST_WALK = 20


class Counterexample(NamedTuple):
    """A counterexample to the induction of a claim."""

    claim: Claim
    before: State
    after: State


class Universes:
    """A small universe, and a larger one once that is needed. Each has a Z3 of its own."""

    def __init__(
        self,
        typed: TypedMachine,
        established: Sequence[str],
        borrow: Callable[[], Z3],
        deadline: float,
    ) -> None:
        self._typed, self._established = typed, established
        self._borrow, self._deadline = borrow, deadline
        self.vocabulary = LemmaVocabulary(typed)
        self.reachable: list[State] = []
        self.samplers: list[Sampler] = []

    def sampler(self, index: int) -> Sampler:
        """Return the sampler of the universe that has `index` extra atoms of each type."""
        while len(self.samplers) <= index:
            extra = len(self.samplers)
            instance = SmallInstance(
                self._typed, self.vocabulary, self._borrow(), extra, self._deadline
            )
            self.samplers.append(Sampler(instance, lambda v: self.reachable.append(self.state(v))))
        return self.samplers[index]

    def state(self, values: Bindings) -> State:
        return State(self.vocabulary, values)

    def fails_initially(self, lemma: Lemma) -> bool:
        """Return whether an initial state is found to break a lemma. It becomes a sample."""
        return any(sampler.start_breaking(lemma) is not None for sampler in self.samplers)

    def counterexample(
        self, targets: Sequence[Claim], claims: Sequence[Claim], effort: int, widen: bool = False
    ) -> Counterexample | None:
        """Return a step from a state that satisfies the claims to one that breaks a target.

        With `widen`, look in the larger universe too.
        """
        for index in range(_MOST_UNIVERSES if widen else 1):
            sampler = self.sampler(index)
            instance = sampler.instance
            failing = {instance.fails(target): target for target in targets}
            holding = map(instance.holds, (*self._established, *claims))
            flags = [instance.steps, instance.flag(smt.any_of(failing)), *holding]
            if instance.check(flags, "induction", effort) == "sat":
                before, _, _, after = instance.transition()
                broken = failing[instance.first_true(list(failing))]
                if not sampler.steps:  # A lemma for this state must not rest on smaller samples.
                    sampler.sample(_FIRST_STEPS, _FIRST_WALK)
                return Counterexample(broken, self.state(before), self.state(after))
        return None
