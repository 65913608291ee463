"""The `Overview` of a batch, which has each target's result in words for all the formats."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Diagnostic, Exit, Location
from harness.base.text.files import display_name
from harness.report.commands.verify import inferred, summary
from harness.report.commands.verify.findings import certificate_findings, findings
from harness.report.commands.verify.record import Report, report_on
from harness.report.formats.finding import Finding, labelled
from harness.report.runs import run_text
from harness.report.wording import Status, count, printable
from harness.workflows.batch.records import BatchResult, TargetResult
from harness.workflows.records import VerifyResult
from harness.workflows.simulate import SimulateResult

_STOPPED = {
    Exit.BAD_INPUT: Status("bad input", "refuted"),
    Exit.UNKNOWN: Status("unknown", "unknown"),
    Exit.TOOL: Status("did not finish", "unknown"),
}
_UNMET = Status("not as expected", "refuted")
_MAX_NAMED = 3
_MAX_LABEL = 80


class TargetSummary(NamedTuple):
    """A target with its result in words."""

    target: TargetResult
    path: str
    label: str
    """A safe name for its files under `--out`, which no other target has."""
    status: Status
    summary: str
    report: Report | None = None
    """None for a scenario, and for a file that could not be verified."""

    @property
    def failed(self) -> bool:
        return self.target.exit_code is not Exit.OK

    @property
    def run(self) -> SimulateResult | None:
        """The result of a scenario that was run."""
        return self.target.result if isinstance(self.target.result, SimulateResult) else None

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        if source := self.report or self.run:
            return source.warnings
        return tuple(found for found in self.target.errors if found.severity == "warning")

    def places(self, location: Location | None = None) -> tuple[Location, ...]:
        """Return `location` and then the target's file, but only if such a file exists."""
        places = filter(None, (location, Location(self.path)))
        return tuple(place for place in places if os.path.isfile(place.file))  # noqa: PTH113

    def findings(self) -> Iterator[Finding]:
        """Yield its errors, its unmet expectations, or what failed and what was inferred."""
        for found in self.target.errors:
            if found.severity == "error":
                title = f"{found.location}: {found.message}"
                yield Finding(self.status, title, (), self.places(found.location))
        for unmet in self.run.unmet if self.run else ():
            line = re.match(rf"{re.escape(self.path)}:(\d+):", unmet)
            yield Finding(
                _UNMET, unmet, (), self.places(line and Location(self.path, int(line[1])))
            )
        if self.report:
            yield from _report_findings(self.report)

    def steps(self) -> str:
        """Return the steps of a scenario, as `simulate` prints them."""
        lines = run_text.progress_lines(self.run.trace) if self.run else []
        return "\n".join(map(printable, lines))


class Overview(NamedTuple):
    """A batch with an entry for each target."""

    batch: BatchResult
    entries: tuple[TargetSummary, ...]

    @property
    def title(self) -> str:
        here = Path.cwd().name
        named = [display_name(here if Path(name) == Path() else name) for name in self.batch.named]
        others = [f"{len(named) - _MAX_NAMED} more"] * (len(named) > _MAX_NAMED)
        return ", ".join([*named[:_MAX_NAMED], *others])

    @property
    def headline(self) -> Status:
        """The result in a word or two. A run that proves nothing is never called verified."""
        code = self.batch.exit_code
        if code is not Exit.OK:
            failed = {entry.status for entry in self.entries if entry.failed}
            if [status.text for status in failed] == ["not certified"]:
                return failed.pop()
            is_red = code in (Exit.FAILED, Exit.BAD_INPUT)
            return Status("not verified", "refuted" if is_red else "unknown")
        if not self.entries:
            return Status("nothing to verify", "note")
        proofs = {entry.status for entry in self.entries if entry.report}
        if not proofs or any(status.tone == "expected" for status in proofs):
            return Status("as expected", "expected")
        return proofs.pop() if len(proofs) == 1 else Status("verified", "proved")

    @property
    def account(self) -> str:
        """The sentences that follow the headline."""
        counts = Counter(e.status.text for e in self.entries if e.target.kind != "folder")
        shares = ", ".join(f"{number} {text}" for text, number in counts.most_common())
        said = [f"{count(counts.total(), 'target')}{': ' if shares else ''}{shares}."]
        if self.batch.passed_over:
            said.append(f"{len(self.batch.passed_over)} passed over.")
        if warnings := self.warnings:
            said.append(f"{count(len(warnings), 'warning')}.")
        if any(entry.target.exit_code is Exit.TOOL for entry in self.entries):
            said.append("A tool is missing or broken: run `harness doctor`.")
        return " ".join(said)

    @property
    def deciders(self) -> str:
        """The sentences that name the engines, if any target had VCs."""
        reports = [entry.report for entry in self.entries if entry.report]
        return " ".join(summary.deciders(*reports)) if reports else ""

    @property
    def warnings(self) -> list[Diagnostic]:
        own = (warning for entry in self.entries for warning in entry.warnings)
        return list(dict.fromkeys((*own, *self.batch.warnings)))

    @property
    def tools(self) -> dict[str, str]:
        used = (tool for e in self.entries if e.report for tool in e.report.tools.items())
        return dict(sorted(used))

    @property
    def passed_over(self) -> dict[str, list[str]]:
        """The paths that were passed over, under their reasons."""
        groups: dict[str, list[str]] = {}
        for path, reason, _ in self.batch.passed_over:
            groups.setdefault(reason, []).append(display_name(path))
        return groups


def overview_of(batch: BatchResult) -> Overview:
    labels = _labels(target.path for target in batch.targets)
    return Overview(batch, tuple(map(_entry, batch.targets, labels)))


def _entry(target: TargetResult, label: str) -> TargetSummary:
    path, result = display_name(target.path), target.result
    if isinstance(result, VerifyResult):
        report = report_on(result)
        account = " ".join(summary.sentences(report))
        return TargetSummary(target, path, label, summary.headline(report), account, report)
    if result:
        steps = f"A scenario of {count(len(result.trace.events), 'step')} under {result.policy}."
        if not result.unmet:
            return TargetSummary(target, path, label, Status("as expected", "proved"), steps)
        unmet = f"{count(len(result.unmet), 'expectation')} not met."
        return TargetSummary(target, path, label, _UNMET, f"{steps} {unmet}")
    errors = [_placed(found, path) for found in target.errors if found.severity == "error"]
    more = [f"(and {count(len(errors) - 1, 'more error')})"] * (len(errors) > 1)
    return TargetSummary(
        target, path, label, _STOPPED[target.exit_code], " ".join([*errors[:1], *more])
    )


def _placed(error: Diagnostic, path: str) -> str:
    """Word an error that is shown beside `path`, and so need not repeat it."""
    place = error.location or Location(path)
    if place.file != path:
        return f"{place}: {error.message}"
    return f"line {place.line}: {error.message}" if place.line else error.message


def _labels(paths: Iterable[str]) -> list[str]:
    """Name each target by its stem, with a number if that is taken in any mix of cases."""
    labels: dict[str, str] = {}
    for path in paths:
        stem = re.sub(r"[^\w-]+", "_", Path(path).stem, flags=re.ASCII)[:_MAX_LABEL] or "_"
        label, number = stem, 1
        while label.lower() in labels:
            number += 1
            label = f"{stem}-{number}"
        labels[label.lower()] = label
    return list(labels.values())


def _report_findings(report: Report) -> Iterator[Finding]:
    """Yield what failed, and then any inferred lemmas."""
    (result,) = report.models
    gaps = (found for name in report.certificates for found in certificate_findings(report, name))
    yield from (finding for finding in (*findings(result), *gaps) if finding.status.failed)
    if lemmas := inferred.text(result):
        lines = labelled("", lemmas.split("\n"))
        yield Finding(Status(inferred.TITLE, "note"), inferred.advice(result), lines)
