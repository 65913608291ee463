"""Times a whole process, and finds the peak memory of all that it starts."""

import os
import statistics
import subprocess
import threading
import time
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import ToolError
from harness.base.process.children import Child

_TIMEOUT = 3600
_SAMPLE_SECONDS = 0.005


class Command(NamedTuple):
    """A command line to measure."""

    words: Sequence[str]
    statuses: Collection[int] = (0,)
    """The exit statuses that it may have. With any other, it did not do the work being timed."""


class Figures(NamedTuple):
    """A command's median time, and its peak memory and output in one run."""

    seconds: float
    megabytes: float | None
    output: str


def measure(commands: Sequence[Command], runs: int) -> list[Figures]:
    """Measure each command, taking the median time of `runs` runs.

    The commands take turns, so that a change in load affects them all alike.
    """
    sampled = [_sample_memory(command) for command in commands]
    rounds = [[_seconds(command) for command in commands] for _ in range(runs)]
    medians = map(statistics.median, zip(*rounds, strict=True))
    return [Figures(seconds, *peak) for seconds, peak in zip(medians, sampled, strict=True)]


def output_of(command: Command) -> str:
    """Run a command without SETLOG_HOME, and return its output. Raise ToolError if it fails."""
    environment = {name: value for name, value in os.environ.items() if name != "SETLOG_HOME"}
    status, output = Child(command.words, env=environment).finish(_TIMEOUT)
    if status not in command.statuses:
        words = subprocess.list2cmdline(command.words)
        raise ToolError(f"`{words}` ended with status {status}:\n{output[-1000:]}")
    return output


def _seconds(command: Command) -> float:
    started = time.perf_counter()
    output_of(command)
    return time.perf_counter() - started


def _sample_memory(command: Command) -> tuple[float | None, str]:
    """Run a command, and return its peak memory in megabytes, if known, and its output.

    Sampling takes time from the command, so this run is not one of the timed ones.
    """
    samples, finished = [0], threading.Event()

    def sample() -> None:
        while not finished.wait(_SAMPLE_SECONDS):
            samples.append(_resident_bytes_of_descendants())

    threading.Thread(target=sample, daemon=True).start()
    try:
        output = output_of(command)
    finally:
        finished.set()
    return max(samples) / 1e6 or None, output


def _resident_bytes_of_descendants() -> int:
    """Return the resident memory of this process's descendants, or 0 where there is no /proc."""
    children: dict[int, list[tuple[int, int]]] = {}
    for path in Path("/proc").glob("[0-9]*"):
        try:
            fields = (path / "stat").read_bytes().rpartition(b")")[2].split()
            parent, resident_pages = int(fields[1]), int(fields[21])
            children.setdefault(parent, []).append((int(path.name), resident_pages))
        except (OSError, IndexError):
            continue
    tree = [(os.getpid(), 0)]
    for process, _ in tree:
        tree += children.get(process, [])
    return sum(pages for _, pages in tree) * os.sysconf("SC_PAGE_SIZE")


def cells(figures: Figures) -> tuple[str, str]:
    """Return the seconds and the megabytes, as a table shows them."""
    return f"{figures.seconds:.2f}", f"{figures.megabytes:.0f}" if figures.megabytes else "n/a"
