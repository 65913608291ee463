"""The answers to goals, as JSON and as text."""

from harness.base.values import show
from harness.results import Solution
from harness.workflows.solve import SolveResult


def document(result: SolveResult) -> dict[str, object]:
    return {"goals": [_solution(solution) for solution in result.solutions]}


def text(result: SolveResult, *, placed: bool) -> list[str]:
    """Return a paragraph for each goal. With `placed`, it starts with the goal's file and line."""
    return [_solution_text(solution, placed=placed) for solution in result.solutions]


def _model(solution: Solution) -> dict[str, str]:
    shown = (solution.model or {}).items()
    return {name: show(value) for name, value in shown if not name.startswith("_Any")}


def _solution(solution: Solution) -> dict[str, object]:
    return {
        "goal": solution.goal.source.text.strip(),
        "line": solution.goal.source.locate(0).line,
        "verdict": solution.verdict,
        "engine": solution.engine,
        "model": None if solution.model is None else _model(solution),
        "reason": solution.reason,
        "disagreement": solution.disagreement,
    }


def _solution_text(solution: Solution, *, placed: bool) -> str:
    place = f"{solution.goal.source.locate(0)}: " if placed else ""
    details = [solution.reason] if solution.reason else []
    details += [f"{name} = {value}" for name, value in _model(solution).items()]
    return "\n  ".join([f"{place}{solution.verdict}  [{solution.engine}]", *details])
