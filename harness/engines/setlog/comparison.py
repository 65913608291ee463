"""Two engines as one: `--engine both`."""

from collections.abc import Callable, Sequence

from harness.engines.base import Answer, Engine, Progress, Question
from harness.engines.discharge import discharge, outcome_of
from harness.results import Outcome, Run, Verdict
from harness.spec.machine import Machine


def conflict(first: Answer, second: Answer) -> bool:
    """Return whether one answer is `sat` and the other `unsat`."""
    return {first.status, second.status} == {"sat", "unsat"}


def agreed(first: Answer, second: Answer, labels: Sequence[str]) -> Answer:
    """Return the answer of whichever engine decided. In a conflict, the confirmed solution wins."""
    if conflict(first, second):
        finder, denier = labels if first.status == "sat" else labels[::-1]
        reason = f"the engines disagree: {finder} finds a solution, and {denier} says there is none"
        return (first if first.status == "sat" else second)._replace(reason=reason)
    if first.status == second.status == "unknown":
        return Answer(
            "unknown", reason=f"{labels[0]}: {first.reason}; {labels[1]}: {second.reason}"
        )
    return second if first.status == "unknown" else first


def deciders(answers: Sequence[Answer], labels: Sequence[str]) -> str:
    """Return the labels of the engines that decided, or of all of them if none did."""
    decided = [label for label, a in zip(labels, answers, strict=True) if a.status != "unknown"]
    return " and ".join(decided or labels)


class _Both:
    """An engine that puts each question to two, and keeps their first answers about each VC."""

    def __init__(self, first: Engine, second: Engine) -> None:
        self._first, self._second = first, second
        self.labels = first.label, second.label
        self.label = " and ".join(self.labels)
        self.answers: dict[str, tuple[Answer, Answer]] = {}

    def answer(self, questions: Sequence[Question], done: Callable[[], None]) -> list[Answer]:
        firsts = self._first.answer(questions, lambda: None)
        pairs = list(zip(firsts, self._second.answer(questions, done), strict=True))
        for question, pair in zip(questions, pairs, strict=True):
            if question.vc.name not in self.answers or conflict(*pair):
                self.answers[question.vc.name] = pair
        return [agreed(*pair, self.labels) for pair in pairs]


def compare(
    machine: Machine, first: Engine, second: Engine, progress: Progress | None = None
) -> list[Outcome]:
    """Return an outcome for each VC from two engines, with the opinion of each.

    An invariant is established if either engine proves each of its VCs, and neither objects.
    """
    both = _Both(first, second)
    return [
        _with_opinions(machine, outcome, both.answers[outcome.vc.name], both.labels)
        for outcome in discharge(machine, both, progress)
    ]


def _with_opinions(
    machine: Machine, outcome: Outcome, answers: tuple[Answer, Answer], labels: Sequence[str]
) -> Outcome:
    """Add each engine's own verdict to an outcome, and mark it if the two disagree."""
    opinions = []
    labels = [answer.engine or label for label, answer in zip(labels, answers, strict=True)]
    for label, answer in zip(labels, answers, strict=True):
        opinion = outcome_of(machine, label, outcome.vc, answer)
        if opinion.verdict is Verdict.PROVED and outcome.verdict is Verdict.CONDITIONAL:
            opinion = opinion._replace(verdict=outcome.verdict, reason=outcome.reason)
        opinions.append(opinion)
    outcome = outcome._replace(engine=deciders(answers, labels), opinions=tuple(opinions))
    if not conflict(*answers):
        return outcome
    solution = agreed(*answers, labels)
    return outcome._replace(
        verdict=Verdict.UNKNOWN if outcome.vc.wants_solution else Verdict.REFUTED,
        reason=solution.reason,
        counterexample=outcome.counterexample or Run({}, solution.witness or {}),
        disagreement=True,
    )
