"""What reports are made from: tables of theorems, checked targets, and the replication."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from harness.base.errors import Diagnostic, Exit, Location
from harness.results import Outcome, Verdict, Verification, exit_code, worst
from harness.simulation.traces import Leak, RowSearch, ScenarioResult

if TYPE_CHECKING:
    from harness.policy.model import Model

ArtifactKind = Literal[
    "axiom",
    "invariant",
    "predicate",
    "theorem",
    "vc",
    "coq",
    "row",
    "attack",
    "check",
    "history",
    "missing",
]


def against_expected(verdict: Verdict, expected: Verdict) -> Verdict:
    """The verdict on the claim that something comes out as `expected`."""
    if verdict is expected:
        return Verdict.PROVED
    if verdict is Verdict.UNKNOWN or expected is Verdict.PROVED:
        return verdict
    return Verdict.REFUTED


def worst_exit(codes: Iterable[Exit]) -> Exit:
    """A failure matters more than a missing tool, and that more than the unknowns it causes."""
    order = [Exit.OK, Exit.UNKNOWN, Exit.TOOL, Exit.FAILED]
    return max(codes, key=order.index, default=Exit.OK)


class Artifact(NamedTuple):
    """One thing that a theorem rests on, with the verdict of this run."""

    name: str
    kind: ArtifactKind
    verdict: Verdict
    engine: str = ""
    """Who decided it, with versions. Empty if nobody did."""
    model: str = ""
    """The policy that it belongs to. Empty for a Coq theorem."""
    location: Location | None = None
    text: str = ""
    """Its {log} clause, or its Coq statement."""
    outcomes: tuple[Outcome, ...] = ()
    """The VCs behind the verdict, each with its hypotheses and counterexample."""
    reason: str = ""
    """Why it is not proved."""
    expected: Verdict = Verdict.PROVED
    """`refuted` where the claim of the row is that this fails."""
    in_paper: bool = False
    """The paper's own Table 1 names it. The others are what those rest on."""

    @property
    def against_expected(self) -> Verdict:
        return against_expected(self.verdict, self.expected)


class Row(NamedTuple):
    name: str
    statement: str
    artifacts: tuple[Artifact, ...]

    @property
    def verdict(self) -> Verdict:
        """The worst of what is under it. Anything but `proved` means "not established"."""
        return worst(artifact.against_expected for artifact in self.artifacts)

    @property
    def failing(self) -> tuple[Artifact, ...]:
        return tuple(a for a in self.artifacts if a.against_expected is not Verdict.PROVED)


class Table(NamedTuple):
    title: str
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return worst(row.verdict for row in self.rows)

    def row(self, name: str) -> Row | None:
        return next((row for row in self.rows if row.name == name), None)


class Expectation(NamedTuple):
    """An entry of a policy's `[expect]` table: about a VC, an invariant or a row."""

    name: str
    expected: Verdict
    actual: Verdict
    location: Location

    @property
    def met(self) -> bool:
        return self.actual is self.expected


@dataclass(frozen=True)
class VerifyResult:
    """A verified target. A plain {log} file has only `name`, `verification` and `exit_code`."""

    name: str
    verification: Verification
    exit_code: Exit
    model: "Model | None" = None
    table: Table | None = None
    expectations: tuple[Expectation, ...] = ()
    excused: frozenset[str] = frozenset()
    """The VCs and rows that are not proved, and that `[expect]` accounts for."""
    runs: tuple[RowSearch, ...] = ()
    """For each row that is not proved and has a check, the search for a run that breaks it."""
    warnings: tuple[Diagnostic, ...] = ()
    """About the policy and the tools. Those about the {log} text are in `verification`."""
    tools: Mapping[str, str] = field(default_factory=dict)
    """The version of each tool that took part, Coq too."""
    inputs: tuple[Path, ...] = ()
    """Every file that went in."""

    @property
    def leak(self) -> Leak | None:
        return next((search.leak for search in self.runs if search.check == "flows"), None)

    @property
    def unexpected(self) -> tuple[Outcome, ...]:
        outcomes = self.verification.outcomes
        failed = (outcome for outcome in outcomes if outcome.verdict is not Verdict.PROVED)
        return tuple(outcome for outcome in failed if outcome.vc.name not in self.excused)


@dataclass(frozen=True)
class Replication:
    table: Table
    """The paper's Table 1: Theorem 1 to Theorem 4."""
    checks: Table
    """What else must hold: the negative result, every VC of each model, Fig. 3, the scenarios."""
    extended: Table | None
    models: tuple[VerifyResult, ...]
    scenarios: tuple[ScenarioResult, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    missing_tool: bool = False
    tools: Mapping[str, str] = field(default_factory=dict)
    inputs: tuple[Path, ...] = ()

    @property
    def tables(self) -> tuple[Table, ...]:
        return (self.table, self.checks, *([self.extended] if self.extended else []))

    @property
    def exit_code(self) -> Exit:
        codes = [exit_code(table.verdict) for table in self.tables]
        codes += [model.exit_code for model in self.models]
        return worst_exit([*codes, Exit.TOOL if self.missing_tool else Exit.OK])

    @property
    def replicated(self) -> bool:
        return self.exit_code is Exit.OK
