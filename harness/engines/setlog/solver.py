"""Runs the real {log} in a scratch folder, and decides which of its replies can be believed.

Under `--dump`, it also writes each goal as a file that SWI-Prolog can replay.
"""

import logging
import queue
import re
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType
from typing import Literal, NamedTuple

from harness.base.dump import Dump
from harness.base.errors import ToolError
from harness.base.logs import timed
from harness.base.process.parallel import in_background
from harness.base.text.files import display_name
from harness.base.values import Bindings, quote
from harness.engines.base import Topic
from harness.engines.setlog import installation
from harness.prolog import wire
from harness.prolog.worker import Prolog, PrologError

_log = logging.getLogger(__name__)

_BRIDGE = Path(__file__).with_name("bridge.pl")
_SPEC, _VCS = "spec.slog", "spec-vc.slog"
_LOAD_TIMEOUT = 120
_GRACE = 2
"""Seconds that a worker gets to notice its own time limit, before it is killed."""
_SCRIPT = Path(__file__).with_name("replay.pl")


class Reply(NamedTuple):
    """What {log} answered to one goal, with the values that were asked for."""

    status: Literal["sat", "unsat", "timeout", "unreliable"]
    values: Bindings = MappingProxyType({})
    reason: str = ""


class SetlogRejected(Exception):
    """{log} works, but did not take the text. The message has its words."""


class Solver:
    """A pool of workers that run {log} with one text consulted.

    It is safe to share between threads. Use it in a `with` block.
    """

    def __init__(
        self, home: Path | None, dump: Dump | None = None, topic: Topic | None = None
    ) -> None:
        """Copy {log} into a scratch folder. `topic` names the model that the text is of."""
        self._dump, self._topic = dump, topic or Topic()
        self._goals: _GoalDump | None = None
        self.version = installation.version(home)
        self.label = f"setlog ({self.version})"
        self._scratch = tempfile.TemporaryDirectory(prefix="harness-", ignore_cleanup_errors=True)
        self._folder = Path(self._scratch.name)
        # A copy, since {log} loads from, and its VCG writes to, the working directory.
        for name, content in installation.files(home).items():
            (self._folder / name).write_bytes(content)
        self._workers: list[_Worker] = []
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *exception: object) -> None:
        for worker in self._workers:
            worker.close()
        self._scratch.cleanup()

    def warm_up(self, count: int) -> None:
        """Have `count` workers load {log} in the background."""
        for _ in range(count):
            worker = self._new_worker()
            self._idle.put(worker)
            in_background(worker.start_quietly)

    def write(self, text: str) -> None:
        """Set the text that each worker consults. Call this once, before any is borrowed."""
        (self._folder / _SPEC).write_text(text, encoding="ascii")
        if self._dump:
            self._goals = _GoalDump(self._dump, self._topic._replace(name="program"), text)

    def ask(
        self,
        name: str,
        attempt: str,
        goal: str,
        seconds: float,
        options: Sequence[str] = (),
        wanted: Sequence[str] = (),
    ) -> tuple[Reply, float]:
        """Put a goal to a worker. Return the reply and its seconds, or raise SetlogRejected.

        `name` and `attempt` name the VC or goal, and the try, in logs and dumps.
        """
        topic, file = self._topic._replace(name=name), None
        if self._goals:
            file = self._goals.write_goal(topic, attempt, goal, _milliseconds(seconds), options)
        with self.borrow() as worker:
            started = time.monotonic()
            reply = worker.ask(goal, seconds, options, wanted)
            spent = time.monotonic() - started
        remark = f"{spent:.3f} s of {seconds:.3f}"
        if file:
            file.write_answer(reply.status, remark)
        remark += f", {reply.reason}" if reply.reason else ""
        shown = f" [{file.name}]" if file else ""
        _log.debug("%s: %s: %s (%s)%s", topic, attempt, reply.status, remark, shown)
        return reply, spent

    def generate(self) -> tuple[str, str]:
        """Run the VCG, and return the text of the file that it wrote and its complaints."""
        with timed(_log, "%s: run the VCG of {log}", self._topic), self.borrow() as worker:
            complaints = worker.command("generate", _SPEC)
        path = self._folder / _VCS
        return path.read_text(encoding="latin-1") if path.exists() else "", complaints

    def _new_worker(self) -> "_Worker":
        self._workers.append(worker := _Worker(self._folder))
        return worker

    @contextmanager
    def borrow(self) -> Iterator["_Worker"]:
        """Yield a worker that has consulted the text. Raise SetlogRejected if that fails."""
        try:
            worker = self._idle.get_nowait()
        except queue.Empty:
            worker = self._new_worker()
        try:
            worker.prepare()
            yield worker
        finally:
            self._idle.put(worker)


class _Worker:
    """One Prolog process that runs {log}. If it is lost, its next use starts another."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._prolog = Prolog()
        self._lock = threading.Lock()
        self._started = self._consulted = self._closed = False

    def close(self) -> None:
        self._closed = True
        self._prolog.close()

    def start_quietly(self) -> None:
        """Load {log}, and leave any error for the first real use of this worker to report."""
        try:
            self._start()
        except Exception:  # The next to need this worker tries again, and gets the error.
            self._prolog.close()
        if self._closed:
            self._prolog.close()

    def _start(self) -> None:
        with self._lock:
            if self._started:
                return
            fault = self.command("start", str(self._folder), quiet=False)
            if not fault:
                answers = [self.ask(goal, _LOAD_TIMEOUT) for goal in ("X in {1}", "1 in {}")]
                if [answer.status for answer in answers] != ["sat", "unsat"]:
                    fault = answers[0].reason or "it gets a trivial goal wrong"
            if fault:
                self._prolog.close()
                raise ToolError(f"{{log}} does not work: {fault}. {installation.HOW_TO_GET}")
            self._started = True

    def prepare(self) -> None:
        """Load {log} and consult the text, unless that has been done."""
        self._start()
        if not self._consulted:
            if fault := self.command("consult_file", _SPEC, quiet=False):
                raise SetlogRejected(f"{{log}} did not load the spec: {fault}")
            self._consulted = True

    def command(self, name: str, argument: str, *, quiet: bool = True) -> str:
        """Call a predicate of bridge.pl, and return what went wrong, or "" if nothing did.

        If `quiet`, anything that it prints counts as going wrong. Otherwise only an error does.
        """
        try:
            printed, status = self._prolog.call(
                _BRIDGE, f"{name}({quote(display_name(argument))})", _LOAD_TIMEOUT
            )
        except PrologError as error:
            self._lost()
            return str(error)
        if not quiet and not re.search(r"\berror\b", printed, re.IGNORECASE):
            printed = ""
        return _words(printed) or {"true": "", "false": "it failed"}.get(status, status)

    def ask(
        self, goal: str, seconds: float, options: Sequence[str] = (), wanted: Sequence[str] = ()
    ) -> Reply:
        """Have {log} solve a goal within `seconds`, and give values to the `wanted` variables."""
        limit = str(_milliseconds(seconds))
        arguments = [quote(goal, '"'), wire.names(wanted), limit, wire.items(options)]
        try:
            reply = self._prolog.call(_BRIDGE, f"solve({','.join(arguments)})", seconds + _GRACE)
        except PrologError as error:
            self._lost()
            if str(error).startswith("no answer"):
                return Reply("timeout")
            return Reply("unreliable", reason=f"{{log}} stopped: {error}")
        printed, status, values = reply
        return believe(printed, status, {name: wire.decode(value) for name, value in values})

    def _lost(self) -> None:
        self._prolog.close()
        self._started = self._consulted = False


def believe(printed: str, status: str, values: Bindings) -> Reply:
    """Turn {log}'s result into a reply. An answer is reliable only if {log} printed nothing."""
    if status in ("timeout", "time_out"):
        return Reply("timeout")
    if printed.strip():
        return Reply("unreliable", values, f"{{log}} said: {_words(printed)}")
    if status == "doubtful":
        return Reply("unreliable", reason="{log}'s integer solver may have missed a solution")
    if status in ("success", "failure"):
        return Reply("sat" if status == "success" else "unsat", values)
    return Reply("unreliable", values, f"{{log}} ended with: {status}")


def _milliseconds(seconds: float) -> int:
    return max(round(seconds * 1000), 1)


def _words(printed: str) -> str:
    lines = dict.fromkeys(" ".join(line.split()) for line in printed.splitlines())
    return "; ".join(filter(None, lines))[:300]


def probe(home: Path | None) -> str:
    """Load {log}, have it solve two goals, and return its version. Raise ToolError if it fails."""
    with Solver(home) as solver:
        solver.write("")
        try:
            with solver.borrow():
                return solver.version
        except SetlogRejected as error:
            raise ToolError(f"{error}. {installation.HOW_TO_GET}") from None


class _GoalFile(NamedTuple):
    """The file of one goal in the dump."""

    dump: Dump
    name: str
    comments: Sequence[str]
    text: str

    def write_answer(self, status: str, remark: str) -> None:
        """Write or rewrite the file, with the answer in a comment."""
        self.dump.write(self.name, [*self.comments, f"answer: {status} ({remark})"], self.text)


class _GoalDump:
    """A program in the dump, and the goals that are asked of it. None of it is text of {log}'s."""

    def __init__(self, dump: Dump, topic: Topic, program: str) -> None:
        """Write the program, which all its goals share."""
        self._dump = dump
        self._script = _SCRIPT.read_text(encoding="ascii")
        self._program = dump.new_name(topic.words, ".slog")
        dump.write(self._program, topic.comments, program)

    def write_goal(
        self, topic: Topic, attempt: str, goal: str, milliseconds: int, options: Sequence[str]
    ) -> _GoalFile:
        """Write the file of a goal that is about to run, so that a crash leaves it behind."""
        name = self._dump.new_name([*topic.words, attempt], ".pl")
        comments = [
            *topic.comments,
            f"try: {attempt}",
            f"replay: swipl -f none {name} FOLDER_OF_SETLOG",
        ]
        facts = {
            "program": quote(self._program),
            "goal": quote(goal, '"'),
            "milliseconds": str(milliseconds),
            "options": wire.items(options),
        }
        text = "".join(f"{functor}({argument}).\n" for functor, argument in facts.items())
        file = _GoalFile(self._dump, name, comments, f"\n{text}\n{self._script}")
        file.write_answer("none", "the run ended before {log} answered")
        return file
