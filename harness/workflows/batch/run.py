"""Verifies each target of a batch. What stops one target does not stop the others."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from harness.base.errors import (
    Diagnostic,
    Exit,
    InputError,
    Location,
    OutputError,
    ToolError,
    is_disk_trouble,
)
from harness.base.text.files import display_name
from harness.evaluator.evaluator import Undecided
from harness.session import Session
from harness.simulation.scenarios import Scenario
from harness.workflows.batch.discovery import TargetSelection, discover
from harness.workflows.batch.kinds import FAMILY
from harness.workflows.batch.records import BatchResult, BatchTarget, PassedOver, TargetResult
from harness.workflows.batch.walk import real_path
from harness.workflows.records import VerifyResult
from harness.workflows.simulate import Simulation, simulate


def verify_batch(
    session: Session,
    selection: TargetSelection,
    verify: Callable[[str, str], VerifyResult],
    is_output: Callable[[Path], bool],
) -> BatchResult:
    """Find the targets, run the scenarios, and call `verify` on each policy and spec.

    `verify` also gets words that say how far the batch is. `is_output` is as for `discover`.
    """
    targets, passed_over = discover(session.prolog, selection, is_output)

    def work(target: BatchTarget) -> TargetResult:
        if target.error:
            raise InputError.at(Location(display_name(target.path)), target.error)
        if target.kind == "scenario":
            return _run_scenario(
                Simulation(session, target.path, include=selection.include), target
            )
        result = verify(target.path, f"{targets.index(target) + 1} of {len(targets)}")
        return TargetResult(target.path, target.kind, result.exit_code, result, (), result.inputs)

    results = tuple(_attempt(target, work) for target in targets)
    return BatchResult(selection.named, results, tuple(_doubting_families(passed_over, results)))


def _doubting_families(
    passed_over: Sequence[PassedOver], results: Sequence[TargetResult]
) -> Iterator[PassedOver]:
    """Warn of each family that no policy has read, unless a policy was stopped by an error."""
    policies = [result for result in results if result.kind == "policy"]
    read = {real_path(path) for policy in policies for path in policy.inputs}
    for entry in passed_over:
        is_unread = entry.reason == FAMILY and real_path(Path(entry.path)) not in read
        if is_unread and all(policy.result for policy in policies):
            yield PassedOver(entry.path, "a family that no policy here uses", doubtful=True)
        else:
            yield entry


def _run_scenario(simulation: Simulation, target: BatchTarget) -> TargetResult:
    """Run a scenario. One that has nothing to check is no success, like a spec with no VC."""
    scenario, place = simulation.scenario, Location(display_name(target.path))
    if not (scenario and (scenario.steps or _expects_something(scenario))):
        raise InputError.at(place, "there is nothing to verify: this scenario has no steps")
    result = simulate(simulation, (), (), reverse=False)
    if not _expects_something(scenario):
        message = "this scenario expects nothing, so it passes whatever is granted or denied"
        result = result._replace(warnings=(*result.warnings, Diagnostic(message, place, "warning")))
    machine, model = simulation.instance.target
    world = filter(None, (scenario.world.path, *scenario.world.tables))
    files = model.files if model else (Path(machine.program.source.name),)
    inputs = (*files, *machine.program.library_files, *world)
    return TargetResult(target.path, target.kind, result.exit_code, result, (), inputs)


def _expects_something(scenario: Scenario) -> bool:
    return bool(scenario.flows or scenario.start.properties) or any(
        rule
        or after.properties
        or after.variables
        or {granted, after.reads, after.writes, after.conflicts} != {None}
        for _, granted, rule, after in scenario.steps
    )


def _attempt(target: BatchTarget, work: Callable[[BatchTarget], TargetResult]) -> TargetResult:
    """Return the result of `work`, or why it failed. A failure to write is passed on."""
    try:
        return work(target)
    except OutputError:
        raise
    except InputError as error:
        status, errors = Exit.BAD_INPUT, error.diagnostics
    except Undecided as undecided:
        status, errors = Exit.UNKNOWN, (Diagnostic(f"unknown: {undecided}"),)
    except ToolError as error:
        status, errors = Exit.TOOL, (Diagnostic(str(error)),)
    except Exception as error:
        if is_disk_trouble(error) or os.environ.get("HARNESS_DEBUG"):
            raise
        message = f"harness itself failed: {error!r}. Set HARNESS_DEBUG=1 to see where."
        status, errors = Exit.TOOL, (Diagnostic(message),)
    own = Location(display_name(target.path))
    placed = tuple(found._replace(location=found.location or own) for found in errors)
    inputs = tuple(Path(found.location.file) for found in errors if found.location)
    return TargetResult(target.path, target.kind, status, None, placed, inputs)
