"""The words for the search that `verify` makes for a run that breaks a row."""

from collections.abc import Sequence

from harness.report.runs.run_text import flow_ends
from harness.report.wording import after_steps, broken_after, count
from harness.simulation.runs.records import AccessTrace, RowSearch, WorldSearch


def summary(search: RowSearch) -> str:
    """Say what was found or not found, and in which world."""
    is_flow, trace = search.seeks_leak, search.trace
    breaks = "leaks" if is_flow else f"breaks {search.row}"
    if not search.searched:
        why = search.obstacle.removesuffix(".")
        return f"Small worlds could not be searched for a run that {breaks}. {why}."
    first, *others = search.searched
    if trace is None:
        text = f"No run of {_length([first])} {breaks} in the world {first.world}."
        more = count(len(others), "other small world")
        return f"{text} Nor does one of {_length(others)} in {more}." if others else text
    text = f"{breach(search, trace)}."
    if first.depth:
        text += f" No shorter run {'leaks' if is_flow else 'breaks it'} in the world {first.world}."
    return text


def breach(search: RowSearch, trace: AccessTrace) -> str:
    """Say how the run that a search found breaks its row."""
    depth = len(trace.events)
    if search.seeks_leak and trace.leaks:
        ends = flow_ends(trace.labelled_world, trace.leaks[0])
        return f"Information leaks from {ends} {after_steps(depth)}"
    return f"{search.row} is {broken_after(depth)}: {trace.broken_rows[0].reason}"


def _length(searches: Sequence[WorldSearch]) -> str:
    depths = [search.depth for search in searches if not search.complete]
    return f"up to {count(min(depths), 'step')}" if depths else "any length"
