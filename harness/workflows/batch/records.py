"""Defines what a batch is to verify, what it passes over, and its result."""

from pathlib import Path
from typing import Literal, NamedTuple

from harness.base.errors import Diagnostic, Exit, Location, worst_exit
from harness.base.text.files import display_name
from harness.workflows.records import VerifyResult
from harness.workflows.simulate import SimulateResult

Kind = Literal["policy", "spec", "scenario", "folder"]


class BatchTarget(NamedTuple):
    """A target of a batch. A folder is one only to carry an error."""

    path: str
    """Its path, or the name of a shipped policy or scenario."""
    kind: Kind
    error: str = ""
    """Why it is bad input, if that is known before it is loaded."""


class PassedOver(NamedTuple):
    """A file or a folder that is not verified, and why."""

    path: str
    reason: str
    doubtful: bool = False
    """Whether it may have been meant as a target, so that it gets a warning."""


class TargetResult(NamedTuple):
    """What came of one target: a result, or else the errors that stopped it."""

    path: str
    kind: Kind
    exit_code: Exit
    result: VerifyResult | SimulateResult | None = None
    errors: tuple[Diagnostic, ...] = ()
    inputs: tuple[Path, ...] = ()
    """The files that it is known to have read."""


class BatchResult(NamedTuple):
    """The result of each target and all that was passed over, both in the order of their paths."""

    named: tuple[str, ...]
    """The files and folders that were asked for."""
    targets: tuple[TargetResult, ...]
    passed_over: tuple[PassedOver, ...]

    @property
    def exit_code(self) -> Exit:
        """Bad input matters most, as a target that is not verified at all may hide any failure."""
        codes = [target.exit_code for target in self.targets]
        return Exit.BAD_INPUT if Exit.BAD_INPUT in codes else worst_exit(codes)

    @property
    def warnings(self) -> list[Diagnostic]:
        """A warning for each doubtful file. The warnings of a target are in its own result."""
        return [
            Diagnostic(f"passed over: {reason}", Location(display_name(path)), "warning")
            for path, reason, doubtful in self.passed_over
            if doubtful
        ]

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The targets, and the other files that they are known to have read."""
        files = (path for target in self.targets for path in (Path(target.path), *target.inputs))
        return tuple(dict.fromkeys(files))
