"""Write each goal that is put to {log} as a Prolog script that asks it again, for `--dump`."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from harness.base.dump import Dump
from harness.base.values import quote
from harness.engines.base import Topic
from harness.prolog import wire

_SCRIPT = Path(__file__).with_suffix(".pl")


class GoalFile(NamedTuple):
    """The file of one goal."""

    dump: Dump
    name: str
    comments: Sequence[str]
    text: str

    def write_answer(self, status: str, remark: str) -> None:
        """Write or rewrite the file, with the answer in a comment."""
        self.dump.write(self.name, [*self.comments, f"answer: {status} ({remark})"], self.text)


class GoalDump:
    """A program in the dump, and the goals that are asked of it. None of it is text of {log}'s."""

    def __init__(self, dump: Dump, topic: Topic, program: str) -> None:
        """Write the program, which all its goals share."""
        self._dump = dump
        self._script = _SCRIPT.read_text(encoding="ascii")
        self._program = dump.new_name(topic.words, ".slog")
        dump.write(self._program, topic.comments, program)

    def write_goal(
        self, topic: Topic, attempt: str, goal: str, milliseconds: int, options: Sequence[str]
    ) -> GoalFile:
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
        file = GoalFile(self._dump, name, comments, f"\n{text}\n{self._script}")
        file.write_answer("none", "the run ended before {log} answered")
        return file
