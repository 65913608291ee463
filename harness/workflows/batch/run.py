"""Verifies each target of a batch. What stops one target does not stop the others."""

import os
from collections.abc import Callable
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
from harness.base.files import display_name
from harness.evaluator.evaluator import Undecided
from harness.session import Session
from harness.workflows.batch.discovery import Selection, discover
from harness.workflows.batch.records import BatchResult, Found, TargetResult
from harness.workflows.records import VerifyResult
from harness.workflows.simulate import Simulation, simulate


def verify_batch(
    session: Session,
    selection: Selection,
    verify: Callable[[str, str], VerifyResult],
    is_output: Callable[[Path], bool],
) -> BatchResult:
    """Find the targets, run the scenarios, and call `verify` on each policy and spec.

    `verify` also gets words that say how far the batch is. `is_output` is as for `discover`.
    """
    targets, passed_over = discover(session.prolog, selection, is_output)

    def work(target: Found) -> TargetResult:
        if target.error:
            raise InputError.at(Location(display_name(target.path)), target.error)
        if target.kind == "scenario":
            return _run_scenario(
                Simulation(session, target.path, include=selection.include), target
            )
        result = verify(target.path, f"{targets.index(target) + 1} of {len(targets)}")
        return TargetResult(target.path, target.kind, result.exit_code, result, (), result.inputs)

    results = tuple(_attempt(target, work) for target in targets)
    return BatchResult(selection.named, results, tuple(passed_over))


def _run_scenario(simulation: Simulation, target: Found) -> TargetResult:
    result = simulate(simulation, (), (), reverse=False)
    machine, model = simulation.instance.target
    world = simulation.scenario.world.path if simulation.scenario else None
    files = model.files if model else (Path(machine.program.source.name),)
    inputs = (*files, *machine.program.library_files, *filter(None, [world]))
    return TargetResult(target.path, target.kind, result.exit_code, result, (), inputs)


def _attempt(target: Found, work: Callable[[Found], TargetResult]) -> TargetResult:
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
