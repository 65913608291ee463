"""The answers to goals, as JSON and as text."""

from harness.base.values import show
from harness.results import Solution


def _model(solution: Solution) -> dict[str, str]:
    shown = (solution.model or {}).items()
    return {name: show(value) for name, value in shown if not name.startswith("_Any")}


def solution_document(solution: Solution) -> dict[str, object]:
    return {
        "goal": solution.goal.source.text.strip(),
        "line": solution.goal.source.locate(0).line,
        "verdict": solution.verdict,
        "engine": solution.engine,
        "model": None if solution.model is None else _model(solution),
        "reason": solution.reason,
        "disagreement": solution.disagreement,
    }


def solution_text(solution: Solution, *, placed: bool) -> str:
    place = f"{solution.goal.source.locate(0)}: " if placed else ""
    details = [solution.reason] if solution.reason else []
    details += [f"{name} = {value}" for name, value in _model(solution).items()]
    return "\n  ".join([f"{place}{solution.verdict}  [{solution.engine}]", *details])
