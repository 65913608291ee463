"""What `simulate` found: text for each answer as it comes, and JSON for the whole run."""

from harness.policy.family.mapping import World
from harness.report.runs import run_text
from harness.report.runs.run_json import (
    Json,
    access_state_document,
    access_trace_document,
    event_document,
    has_small_states,
)
from harness.report.runs.run_text import access_state_text
from harness.report.runs.step_notes import conflict_text
from harness.report.wording import count
from harness.simulation.interpreter import Answer, CheckAnswer, StepAnswer
from harness.simulation.runs.records import Event
from harness.simulation.runs.requests import usages
from harness.simulation.search.reverse import REVERSE_SECONDS, PreState, PreStates
from harness.workflows.simulate import SimulateResult
from harness.worlds.interface import Interface
from harness.worlds.literals import quote


def document(result: SimulateResult) -> Json:
    trace, whole_states = result.trace, has_small_states(result.trace)
    return {
        "policy": result.policy,
        "world": result.world,
        **access_trace_document(trace, whole_states),
        "whole_states": whole_states,
        "unlisted_flows": trace.unlisted_flows,
        "unlisted_leaks": trace.unlisted_leaks,
        "checks": [check._asdict() for check in result.checks],
        "reverse": [
            {"after_step": r.after_step, **pre_states_document(r.found)} for r in result.reversals
        ],
        "unmet": list(result.unmet),
        "rows": _rows(result),
        "warnings": list(map(str, result.warnings)),
        "exit_code": int(result.exit_code),
    }


def opening_lines(result: SimulateResult) -> list[str]:
    """Say what is being run, and describe the steps so far."""
    trace = result.trace
    about = [trace.caption] if trace.caption else []
    head = f"{'policy' if result.is_policy else 'file'} {result.policy}, world {result.world}"
    return [*about, head, *run_text.progress_lines(trace)]


def answer_lines(answer: Answer) -> list[str]:
    """Word the answer to one line: a step, a check, or a list of pre-states."""
    if isinstance(answer, StepAnswer):
        return run_text.event_lines(answer.trace, answer.step)
    if isinstance(answer, CheckAnswer):
        return [f"{answer.property}: {'holds' if answer.holds else 'does not hold'}"]
    return _pre_state_lines(answer.found)


def member_lines(interface: Interface, world: World) -> list[str]:
    """List the members of each sort on one line, for someone at the prompt."""
    lists = [
        f"{sort.plural.capitalize()}: {', '.join(map(quote, world.members(key)))}."
        for key, sort in interface.mapping.sorts.items()
    ]
    return [" ".join(lists)] if lists else []


def help_line(interface: Interface) -> str:
    """Say what can be typed at the prompt."""
    by_rule = ["RULE S O"] if interface.mapping.has_accesses else []
    forms = [*usages(interface), *by_rule, "check PROPERTY", "reverse", "state"]
    return f"Type {', '.join(f'`{form}`' for form in forms)} or `quit`."


def unmet_lines(result: SimulateResult) -> list[str]:
    return [f"NOT AS EXPECTED: {failure}" for failure in result.unmet]


def _rows(result: SimulateResult) -> list[Json]:
    """Say of each row whether these steps break it. One run cannot show that it holds."""
    steps = {broken_row.row: broken_row.step for broken_row in result.trace.broken_rows}
    return [
        {
            "name": name,
            "status": "broken" if name in steps else "unbroken" if followed else "unchecked",
            "step": steps.get(name),
        }
        for name, followed in result.rows.items()
    ]


def _pre_state_lines(found: PreStates) -> list[str]:
    by = f"`{found.request}`" if found.request else "one step"
    states = f"{count(found.total, 'state')} lead{'s' * (found.total == 1)}"
    lines = [f"{states} by {by} to: {access_state_text(found.after)}"]
    for pre in found.shown:
        lines.append(f"  {access_state_text(pre.before)}  [{_notes(pre, found)}]")
    if found.total > len(found.shown):
        lines.append(f"The list is cut short at {len(found.shown)}; --limit shows more.")
    if found.stopped:
        advice = "" if found.request else " `reverse REQUEST` has less to try."
        limit = f"its limit of {REVERSE_SECONDS:g} s, or at the evaluator's limit of effort"
        lines.append(f"There may be more: the search stopped at {limit}.{advice}")
    elif not found.exhaustive and found.after.variables:
        lines.append("There may be more: only the values nearest to this state's were tried.")
    elif not found.exhaustive:
        lines.append(
            f"There may be more: this world is large, so only the {found.candidates} nearest sets "
            "of reads, and of writes, were tried."
        )
    return [*lines, "These states need not be reachable."] if found.shown else lines


def _with_rule(event: Event) -> str:
    """Word a granted request with its rule, unless the request is named after that rule alone."""
    is_plain = event.rule == event.request.action and not event.uses
    return str(event.request._replace(rule="" if is_plain else event.rule))


def _notes(pre: PreState, found: PreStates) -> str:
    notes = [", or ".join(map(_with_rule, pre.events))]
    if pre.before.conflicts != found.after.conflicts:
        notes.append(f"conflicts: {conflict_text(pre.before.conflicts or ())}")
    if pre.broken:
        notes.append(f"breaks {', '.join(pre.broken)}")
    return "; ".join(notes)


def pre_states_document(found: PreStates) -> Json:
    return {
        "request": str(found.request) if found.request else None,
        "found": found.total,
        "complete": found.exhaustive and found.total == len(found.shown),
        "stopped": found.stopped,
        "states": [
            {
                **access_state_document(pre.before),
                "broken": list(pre.broken),
                "by": [*map(event_document, pre.events)],
            }
            for pre in found.shown
        ],
    }
