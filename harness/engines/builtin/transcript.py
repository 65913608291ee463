"""Record what a Z3 process is told, so that `--dump` can write each query as a whole script."""

from harness.base.dump import Dump
from harness.engines.base import Topic


class Transcript:
    """The commands that are in force in one Z3 process, and the file of its current query."""

    def __init__(self, dump: Dump) -> None:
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
