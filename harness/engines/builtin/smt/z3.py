"""Z3 as a child process that reads SMT-LIB text, a pool of those, and their files for `--dump`."""

import logging
import os
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from harness.base.errors import ToolError
from harness.base.process.children import Child, ChildFailed, ChildTimeout
from harness.engines.base import Topic

if TYPE_CHECKING:
    from harness.base.dump import Dump

_log = logging.getLogger(__name__)

OLDEST = "4.15.4"
HOW_TO_GET = (
    "Install it with: pip install --force-reinstall --only-binary :all: z3-solver, "
    f"or put Z3 {OLDEST} or later on the PATH"
)
MEMORY_MB = 2048
MAX_EFFORT = 2**32 - 1
"""The largest limit that Z3 reads rightly."""
_END = "-end-"
_GRACE = 1
"""Seconds past the deadline that Z3 gets to say why it gave up."""
_ALLOCATOR = "glibc.malloc.hugetlb=1:glibc.malloc.trim_threshold=67108864"
"""Z3 asks for 20 MB at each reset. With these settings, glibc spares it most of the page faults."""
_CORES = "(set-option :produce-unsat-cores true)"


class SolverFailed(Exception):
    """Z3 gave no answer that can be trusted. The message says why."""


class SolverCrashed(SolverFailed):
    """Z3 ended, or reported an error, before the deadline. Another try may go better."""


@cache
def executable() -> str:
    """Return the path of the z3-solver package's z3, or else of one on the PATH.

    Raise ToolError if there is neither, or the one on the PATH is too old.
    """
    return packaged() or _on_path()


def packaged() -> str | None:
    """Return the path of the z3-solver package's z3, whose version pip has checked."""
    beside = os.path.join(os.path.dirname(sys.executable), "z3")  # noqa: PTH118, PTH120
    if sys.prefix != sys.base_prefix and os.access(beside, os.X_OK):
        return beside
    from importlib import metadata

    try:
        files = metadata.files("z3-solver") or []
    except metadata.PackageNotFoundError:
        files = []
    for file in files:
        if file.name == "z3" and os.access(path := str(file.locate()), os.X_OK):
            return path
    return None


def _on_path() -> str:
    import shutil

    if not (found := shutil.which("z3")):
        raise ToolError(f"Z3 was not found. {HOW_TO_GET}")
    path = os.path.abspath(found)  # noqa: PTH100
    try:
        _, output = Child([path, "--version"]).finish(60)
    except (OSError, ChildFailed) as error:
        raise ToolError(f"{path} does not work: {error}. {HOW_TO_GET}") from None
    if not (version := re.match(r"Z3 version (\d+\.\d+\.\d+)", output)):
        raise ToolError(f"{path} does not give a version of Z3. {HOW_TO_GET}")
    if [*map(int, version[1].split("."))] < [*map(int, OLDEST.split("."))]:
        raise ToolError(f"{path} is Z3 {version[1]}, which is too old. {HOW_TO_GET}")
    return path


def _launch() -> Child:
    command = [executable(), "-in", f"-memory:{MEMORY_MB}"]
    _log.debug("starting %s", " ".join(command))
    try:
        tunables = ":".join(filter(None, [_ALLOCATOR, os.environ.get("GLIBC_TUNABLES")]))
        return Child(command, env=os.environ | {"GLIBC_TUNABLES": tunables})
    except OSError as error:
        raise ToolError(f"Z3 did not start: {error}. {HOW_TO_GET}") from None


def _options(*, ematching: bool = True, relevancy: bool = True, seed: int = 0) -> str:
    return (
        f"(set-option :smt.ematching {str(ematching).lower()})"
        f"(set-option :smt.random_seed {seed})(set-option :smt.relevancy {2 * relevancy})"
    )


class Z3:
    """One Z3 process. After a failure, the next `start_over` gets a new process."""

    def __init__(self, dump: "Dump | None" = None) -> None:
        self._child = _launch()
        self._unsent: list[str] = []
        self._depth, self._is_used = 0, True
        self.last_effort = 0
        self.topic = Topic()
        """What the next queries are about."""
        self._transcript = _Transcript(dump) if dump else None
        self.forget()

    @property
    def alive(self) -> bool:
        return self._child.alive

    def send(self, commands: str) -> None:
        """Queue commands that have no reply. They go out with the next `ask`."""
        self._unsent.append(commands)
        self._is_used = True
        if self._transcript:
            self._transcript.add(commands)

    def forget(self) -> None:
        """Reset Z3, so that no answer depends on what this process was asked before.

        Z3 then sets up its memory, which is slow. It does so while the next query is being built,
        and with the options that it has, which a reset leaves as they are.
        """
        if self._is_used:
            self._child.tell(f"(reset){_CORES}{_options()}(push)\n".encode())
            self._unsent, self._depth, self._is_used = [], 1, False

    def start_over(self, *, ematching: bool = True, relevancy: bool = True, seed: int = 0) -> None:
        """Drop all assertions, and open a new scope. That is far cheaper than `forget`."""
        if not self.alive:
            self._child, self._is_used = _launch(), True
            self.forget()
        self._is_used = True
        option = _options(ematching=ematching, relevancy=relevancy, seed=seed)
        self._unsent.append(f"(pop {self._depth}){option}" if self._depth else option)
        self._depth = 0
        if self._transcript:
            self._transcript.restart(_CORES, option)
        self.push()

    def push(self) -> None:
        self._unsent.append("(push)")
        self._depth += 1
        if self._transcript:
            self._transcript.push()

    def pop(self) -> None:
        self._unsent.append("(pop)")
        self._depth -= 1
        if self._transcript:
            self._transcript.pop()

    def ask(self, commands: str, deadline: float) -> str:
        """Send the queued commands and then these, and return the reply. Raise SolverFailed.

        Z3 would go on after a command fails, so any error ends the process.
        """
        text = "".join([*self._unsent, commands, f'\n(echo "{_END}")\n'])
        self._unsent.clear()
        if not self.alive:
            raise SolverFailed("Z3 has stopped")
        try:
            reply = self._child.exchange(
                text.encode(), f"{_END}\n".encode(), deadline - time.monotonic()
            )
        except ChildTimeout:
            raise SolverFailed("time limit reached") from None
        except ChildFailed as error:
            raise SolverCrashed(f"Z3 crashed: {error}") from None
        output = reply.decode(errors="replace").strip()
        if "(error" in output:
            self.close()
            raise SolverCrashed(f"Z3 failed: {output[:200]}")
        return output

    def check(
        self,
        assumptions: Sequence[str],
        effort: int,
        deadline: float,
        attempt: str,
        *,
        models: bool = True,
    ) -> str:
        """Check the assertions, and return `sat`, `unsat` or `unknown`. Raise SolverFailed.

        Effort is in Z3's own units, which ignore the clock. `attempt` names the try in logs and
        dumps. Without `models`, Z3 does not instantiate quantifiers from candidate models.
        """
        effort = min(effort, MAX_EFFORT)
        check = f"(check-sat-assuming ({' '.join(assumptions)}))"
        if not models:
            check = f"(set-option :smt.mbqi false){check}(set-option :smt.mbqi true)"
        if not self._transcript and not _log.isEnabledFor(logging.DEBUG):
            return self._check(check, effort, deadline)
        if self._transcript:
            self._transcript.write_query(self.topic, attempt, check, effort)
        started = time.monotonic()
        try:
            status = self._check(check, effort, deadline)
        except SolverFailed as error:
            self._report(attempt, "none", str(error), started)
            raise
        remark = f"effort {self.last_effort} of {effort}"
        if status == "unknown" and self.last_effort < effort:
            remark = f"{self._reason_unknown(deadline)}, {remark}"
        self._report(attempt, status, remark, started)
        return status

    def _reason_unknown(self, deadline: float) -> str:
        try:
            reply = self.ask("(get-info :reason-unknown)", deadline + _GRACE)
        except SolverFailed as error:
            return str(error)
        return reply.removeprefix("(:reason-unknown").strip(' "()')

    def _report(self, attempt: str, status: str, remark: str, started: float) -> None:
        """Log the answer to a query, and add it to the query's file."""
        remark, file = f"{remark}, {time.monotonic() - started:.3f} s", ""
        if self._transcript:
            self._transcript.write_answer(status, remark)
            file = f" [{self._transcript.file}]"
        _log.debug("%s: %s: %s (%s)%s", self.topic, attempt, status, remark, file)

    def _check(self, check: str, effort: int, deadline: float) -> str:
        # Z3 reports its effort as a running total, so it is read before and after the check.
        limited = f"(set-option :rlimit {effort}){check}(set-option :rlimit 0)"
        reply = self.ask(f"(get-info :rlimit){limited}(get-info :rlimit)", deadline)
        found = re.fullmatch(r"\(:rlimit (\d+)\)\s+(\w+)\s+\(:rlimit (\d+)\)", reply)
        if not found:
            raise SolverFailed(f"Z3 gave an answer that cannot be read: {reply[:200]}")
        self.last_effort = int(found[3]) - int(found[1])
        return found[2] if found[2] in ("sat", "unsat") else "unknown"

    def values(self, terms: Sequence[str], deadline: float) -> list[str]:
        """Return the value of each term in the last model."""
        lines = self.ask("".join(f"(eval {term} :completion true)" for term in terms), deadline)
        found = lines.replace("\n ", " ").splitlines()
        if len(found) != len(terms):
            raise SolverFailed("Z3 gave a model that cannot be read")
        return found

    def sort_sizes(self, deadline: float) -> dict[str, int]:
        """Return how many values each uninterpreted sort has in the last model."""
        values = set(re.findall(r"(\w+)!val!(\d+)", self.ask("(get-model)", deadline)))
        return Counter(sort for sort, _ in values)

    def close(self) -> None:
        self._child.kill()


class Z3Pool:
    """A pool of Z3 processes to borrow. One that has died is replaced."""

    def __init__(self, dump: "Dump | None" = None) -> None:
        self._dump = dump
        self._idle: list[Z3] = []
        self._lock = threading.Lock()
        self._version = ""

    def warm_up(self, count: int) -> None:
        """Start processes now, so that they are ready when they are needed."""
        with self._lock:
            self._idle += [Z3(self._dump) for _ in range(count - len(self._idle))]

    @contextmanager
    def borrow(self, topic: Topic | None = None) -> Iterator[Z3]:
        """Yield a process that has been reset. `topic` says what its queries are about."""
        with self._lock:
            # The one that has waited longest is the most likely to have finished its reset.
            z3 = self._idle.pop(0) if self._idle else Z3(self._dump)
        z3.topic = topic or Topic()
        try:
            yield z3
        except BaseException:
            z3.close()
            raise
        if z3.alive:
            z3.forget()
            self._idle.append(z3)

    @property
    def label(self) -> str:
        return f"builtin (Z3 {self.version})"

    @property
    def version(self) -> str:
        if not self._version:
            try:
                with self.borrow() as z3:
                    reply = z3.ask("(get-info :version)", time.monotonic() + 60)
                    self._version = reply.split('"')[1]
            except (SolverFailed, IndexError) as error:
                raise ToolError(f"Z3 does not work: {error}. {HOW_TO_GET}") from None
        return self._version

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()


class _Transcript:
    """The commands that are in force in one Z3 process, and the file of its current query."""

    def __init__(self, dump: "Dump") -> None:
        self._dump = dump
        self._scopes: list[list[str]] = [[]]
        self._comments: list[str] = []
        self._check = ""
        self._effort = 0
        self.file = ""

    def restart(self, *options: str) -> None:
        """Drop every scope, and begin again with the commands that set the solver's options."""
        self._scopes = [list(options)]

    def add(self, commands: str) -> None:
        if commands := commands.strip():
            self._scopes[-1].append(commands)

    def push(self) -> None:
        # A file keeps each `push`, since Z3 uses another solver for a script that has none.
        self._scopes.append(["(push)"])

    def pop(self) -> None:
        self._scopes.pop()

    def write_query(self, topic: Topic, attempt: str, check: str, effort: int) -> None:
        """Write the file of a query that is about to run, so that a crash leaves it behind."""
        self.file = self._dump.new_name([*topic.words, attempt], ".smt2")
        self._comments = [*topic.comments, f"try: {attempt}"]
        self._check, self._effort = check, effort
        self.write_answer("none", "the run ended before Z3 answered")

    def write_answer(self, status: str, remark: str) -> None:
        """Rewrite the file of the current query with its answer.

        A query that was decided loses its limit of effort: the replay lacks what Z3 had learnt
        from earlier queries, and so may need more.
        """
        limit = [] if status in ("sat", "unsat") else [f"(set-option :rlimit {self._effort})"]
        commands = [*(command for scope in self._scopes for command in scope), *limit, self._check]
        comments = [*self._comments, f"answer: {status} ({remark})"]
        self._dump.write(self.file, comments, "\n".join(commands) + "\n")
