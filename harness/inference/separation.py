"""Finds the cheapest lemma that all the samples satisfy and one other state breaks.

A lemma's literals must all be true in some case of the other state (truth.py defines cases), and in
no case of a sample. So for each case of a sample, the lemma needs an atomic formula on which the
two cases differ. A choice with one from each of these *differences* is a *hitting set*.

Here a case is an integer with a bit for each atomic formula, which is set if that is true in it.
"""

from collections.abc import Callable, Sequence

from harness.inference.language import Lemma, LemmaAtom, Ranges, all_ranges, atoms_of, cost_of
from harness.inference.truth import Cases, State, holds_in_all
from harness.inference.vocabulary import LemmaVocabulary

_MAX_STEPS = 400
"""The most steps of the search for one hitting set."""


class _Table:
    """The atomic formulas over some ranges, and the ways in which the samples make them true."""

    def __init__(self, vocabulary: LemmaVocabulary, ranges: Ranges, joins: bool) -> None:
        self.ranges, self.atoms = ranges, atoms_of(vocabulary, ranges, joins=joins)
        self.seen: set[int] = set()
        self.samples = 0
        self._by_cost = {
            (cost, truth): sum(1 << i for i, a in enumerate(self.atoms) if a.cost(truth) <= cost)
            for cost in (1, 2, 3)
            for truth in (False, True)
        }

    def affordable(self, case: int) -> list[int]:
        """Return, for each cost up to 3, the atoms whose literal in this case costs no more."""
        masks = self._by_cost
        return [0, *(masks[c, True] & case | masks[c, False] & ~case for c in (1, 2, 3))]


class _Candidate:
    """A case of the state that is to be excluded, which is unlike any case of a sample."""

    def __init__(self, table: _Table, case: int) -> None:
        self._table, self._case = table, case
        self._affordable = table.affordable(case)
        self._differences: list[int] = []
        self._steps = 0

    def lemma(self, budget: int) -> Lemma | None:
        """Return a lemma that excludes this case, with literals that cost at most `budget`."""
        if not self._differences:
            differences = sorted(self._case ^ other for other in self._table.seen)
            self._differences = sorted(differences, key=int.bit_count)
        self._steps = 0
        if (chosen := self._hit(self._differences, budget, -1)) is None:
            return None
        literals: list[tuple[LemmaAtom, bool]] = [
            (self._table.atoms[i], bool(self._case >> i & 1)) for i in sorted(chosen)
        ]
        return Lemma(self._table.ranges, tuple(literals))

    def _hit(self, differences: list[int], budget: int, allowed: int) -> list[int] | None:
        """Return the indices of a hitting set of `allowed` atoms that costs at most `budget`."""
        if not differences:
            return []
        self._steps += 1
        allowed &= self._affordable[min(budget, 3)]
        choices = differences[0] & allowed
        if budget < 4 and (budget < 2 or not allowed & self._affordable[1]):
            for difference in differences:  # Only one more literal can be paid for.
                if not (choices := choices & difference):
                    return None
            return [(choices & -choices).bit_length() - 1]
        while choices and self._steps < _MAX_STEPS:
            bit = choices & -choices
            choices ^= bit
            allowed ^= bit
            cost = next(cost for cost, mask in enumerate(self._affordable) if mask & bit)
            rest = self._hit([d for d in differences if not d & bit], budget - cost, allowed)
            if rest is not None:
                return [bit.bit_length() - 1, *rest]
        return None


class Separator:
    """A source of lemmas that hold in a list of samples, which may grow between calls."""

    def __init__(
        self,
        vocabulary: LemmaVocabulary,
        samples: Sequence[State],
        most_ranges: int,
        joins: bool,
        tick: Callable[[], None],
    ) -> None:
        """`tick` is called often, and may raise an exception to end the search."""
        self._vocabulary, self._samples, self._tick = vocabulary, samples, tick
        self._ranges, self._joins = all_ranges(vocabulary, most_ranges), joins
        self._tables: dict[Ranges, _Table] = {}

    def excluding(self, state: State, most_cost: int) -> Lemma | None:
        """Return a cheapest lemma that the state breaks, or None if none was found."""
        if state.misshapen:
            return Lemma((state.misshapen[0],), (), shape=True)
        candidates: dict[Ranges, list[_Candidate]] = {}
        for cost in range(2, most_cost + 1):
            for ranges in self._ranges:
                if (budget := cost - cost_of(ranges)) < (len(ranges) > 1):
                    break
                self._tick()
                if ranges not in candidates:
                    candidates[ranges] = self._candidates(ranges, state)
                for candidate in candidates[ranges]:
                    if lemma := candidate.lemma(budget):
                        return self._tightened(lemma)
        return None

    def _tightened(self, lemma: Lemma) -> Lemma:
        """Make each bound `X =< Y` of a lemma strict, if the samples allow that."""
        for index, (atom, truth) in enumerate(lemma.literals):
            if (
                atom.operator == "=<"
                and not truth
                and all(o and o.kind != "constant" for o in atom.operands)
            ):
                literals = list(lemma.literals)
                literals[index] = LemmaAtom("=<", atom.operands[::-1]), True
                if holds_in_all(strict := Lemma(lemma.ranges, tuple(literals)), self._samples):
                    lemma = strict
        return lemma

    def _candidates(self, ranges: Ranges, state: State) -> list[_Candidate]:
        if not all(state.rows[relation] for relation in ranges):
            return []
        if ranges not in self._tables:
            self._tables[ranges] = _Table(self._vocabulary, ranges, self._joins)
        table = self._tables[ranges]
        if new := self._samples[table.samples :]:
            table.seen |= Cases(ranges, new).signatures(table.atoms)
            table.samples = len(self._samples)
        unseen = Cases(ranges, [state]).signatures(table.atoms) - table.seen
        return [_Candidate(table, case) for case in sorted(unseen)]
