"""What an audit has found so far, kept compactly, as nearly every row of a log may be in it."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from harness.audit.leaks import Leaks
from harness.audit.records import DenialCause, LogProblem
from harness.base.errors import Exit
from harness.simulation.runs.records import Request

_KEPT = 1 << 17


class Denials:
    """The denied requests, each as its line, its time, the request and the cause."""

    def __init__(self) -> None:
        self.lines = array("q")
        self.times: list[str] = []
        self.requests: list[Request] = []
        self.causes: list[DenialCause] = []

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[tuple[int, str, Request, DenialCause]]:
        return zip(self.lines, self.times, self.requests, self.causes, strict=True)

    def each(
        self, why: Callable[[Request, DenialCause], str]
    ) -> Iterator[tuple[int, str, Request, str]]:
        """Yield each with the text that `why` gives its cause, which many of them share."""
        texts: dict[tuple[int, str], str] = {}
        for line, time, request, cause in self:
            if (text := texts.get(key := (id(cause), request.action))) is None:
                if len(texts) > _KEPT:
                    texts.clear()
                text = texts[key] = why(request, cause)
            yield line, time, request, text

    def sort(self) -> None:
        """Put them in the order of their lines."""
        order = sorted(range(len(self)), key=self.lines.__getitem__)
        self.lines = array("q", map(self.lines.__getitem__, order))
        self.times = [self.times[index] for index in order]
        self.requests = [self.requests[index] for index in order]
        self.causes = [self.causes[index] for index in order]


class SubjectSummary(NamedTuple):
    """The counts for one subject. A leak is counted for the subject whose write completes it."""

    subject: str
    requests: int
    denied: int
    leaks: int


class Findings:
    """The findings of an audit, and its counts."""

    def __init__(self, leaks: Leaks) -> None:
        self.denied, self.leaks = Denials(), leaks
        self.bad_rows: list[LogProblem] = []
        self.undecided: list[LogProblem] = []
        """The requests that the evaluator could neither grant nor deny."""
        self.by_subject = dict.fromkeys(("", *leaks.subjects), 0)
        """The number of requests of each subject. Those that have none are under the empty name."""
        self.ignored = 0

    @property
    def requests(self) -> int:
        return sum(self.by_subject.values())

    @property
    def exit_code(self) -> Exit:
        """A violation matters most. Only a log that was checked in full is clean."""
        if self.denied or self.leaks:
            return Exit.FAILED
        return Exit.BAD_INPUT if self.bad_rows else Exit.UNKNOWN if self.undecided else Exit.OK

    def report_bad_row(self, line: int, message: str) -> None:
        self.bad_rows.append(LogProblem(line, message))

    def subjects(self) -> list[SubjectSummary]:
        """Return the counts of the log's subjects, those with the most findings first."""
        denied = Counter(request.subject for request in self.denied.requests)
        leaks: Counter[str] = Counter()
        for subject, count in self.leaks.by_subject():
            leaks[subject] += count
        found = (SubjectSummary(s, n, denied[s], leaks[s]) for s, n in self.by_subject.items())
        return sorted(
            (row for row in found if row.subject and row.requests),
            key=lambda row: -row.denied - row.leaks,
        )
