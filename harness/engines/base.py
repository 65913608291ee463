"""The interface of an engine. An engine answers questions; `discharge` makes verdicts of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from harness.base.values import Bindings
from harness.spec.machine import VC, Program

EngineName = Literal["builtin", "setlog", "both"]
Progress = Callable[[int, int], None]
"""A function that is told how many things are done, and of how many. Any thread may call it."""


@dataclass(frozen=True)
class Options:
    """The settings of a verification: the engine, its limits, and how much to explain."""

    engine: EngineName = "builtin"
    timeout: float = 10.0
    """Seconds for each VC or goal."""
    depth: int = 5
    """How many steps an attack trace may have. 0 turns the search off."""
    explain: bool = True
    """Whether to shrink counterexamples and sets of hypotheses, and to look for warnings."""
    workers: int | None = None
    """How many solver processes to use. By default, one for each core."""
    setlog_home: Path | None = None
    allow_prolog: bool = False
    variant: str = ""
    """Which mutant or variant of its model the machine is, for logs and dumps."""


class Topic(NamedTuple):
    """What a query is about, as logs and dumps name it."""

    model: str = ""
    variant: str = ""
    name: str = ""
    """The VC, goal or search."""

    @classmethod
    def of(cls, program: Program, options: Options, name: str = "") -> "Topic":
        return cls(program.source.name, options.variant, name)

    def __str__(self) -> str:
        return ": ".join(filter(None, self))

    @property
    def words(self) -> tuple[str, ...]:
        """The parts of a file name."""
        return Path(self.model).stem, self.variant, self.name

    @property
    def comments(self) -> list[str]:
        """The lines that say, at the top of a file, what it is about."""
        labelled = {"model": self.model, "variant": self.variant, "about": self.name}
        return [f"{label}: {text}" for label, text in labelled.items() if text]


def goal_name(index: int) -> str:
    """Return what logs and dumps call the goal at `index` of those that are solved together."""
    return f"goal {index + 1}"


class Question(NamedTuple):
    """A question for an engine: has the formula of `vc` a solution that satisfies `hypotheses`?"""

    vc: VC
    hypotheses: tuple[str, ...]


class ProofQuestion(Question):
    """A question to which only `unsat` matters. An engine may say `unknown` for `sat`."""


class Answer(NamedTuple):
    """An engine's answer to a question."""

    status: Literal["sat", "unsat", "unknown"]
    needed: tuple[str, ...] = ()
    """After `unsat`: those of the hypotheses that suffice."""
    witness: Bindings | None = None
    """After `sat`: values for the variables of the VC and of its hypotheses."""
    reason: str = ""
    engine: str = ""
    """The label of what decided, if that is not the engine's own label."""

    def __str__(self) -> str:
        detail = self.reason or (f"needs {', '.join(self.needed)}" if self.needed else "")
        return f"{self.status} ({detail})" if detail else self.status


def unknown(reason: str) -> Answer:
    return Answer("unknown", reason=reason)


class Engine(Protocol):
    """An engine that is bound to one machine."""

    @property
    def label(self) -> str:
        """The engine's name and version, as reports give them."""

    def answer(self, questions: Sequence[Question], done: Callable[[], None]) -> list[Answer]:
        """Return an answer to each question, in order. Call `done` once for each."""
