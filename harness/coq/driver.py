"""Checks the Coq development, the files in coq/, from its sources in a scratch folder."""

import logging
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from harness.base import resources
from harness.base.errors import Location, ToolError
from harness.base.logs import timed
from harness.base.process.children import ChildTimeout
from harness.base.process.parallel import in_background
from harness.base.text.files import display_name
from harness.coq.audit import audit, mismatch
from harness.coq.compiler import CoqCompiler, broken, find_compiler, scratch_folder
from harness.coq.expected import EXPECTED, CoqModule, expected_modules, modules_for
from harness.coq.records import CoqRun, CoqTheorem
from harness.coq.source import first_unproved, line_of, read_pinned
from harness.results import Verdict

_log = logging.getLogger(__name__)

TIMEOUT = 120.0


class _Source(NamedTuple):
    """A file of the development, as it was read."""

    module: CoqModule
    path: Path
    text: str = ""
    code: str = ""
    """The text without its comments."""
    fault: str = ""
    """Why it must not be compiled."""


def check(
    extended: bool = False,
    folder: Path = resources.COQ,
    timeout: float = TIMEOUT,
    only: Collection[str] = (),
) -> CoqRun:
    """Return a verdict on every expected theorem within `timeout` seconds. Any thread may call it.

    `only` names theorems, and keeps the check to the files that they need.
    """
    modules = modules_for(only) if only else expected_modules(extended)
    sources = [_read(module, folder) for module in modules]
    version = tool_error = undecided = ""
    reasons: dict[str, str] = {}
    try:
        compiler = find_compiler()
        version = compiler.version
        with (
            timed(_log, "check the proofs with Coq %s", version),
            scratch_folder() as scratch,
        ):
            reasons = _judge(compiler, sources, Path(scratch), time.monotonic() + timeout)
    except ChildTimeout:
        undecided = f"Coq did not finish within {timeout:g} s"
    except ToolError as error:
        undecided = tool_error = str(error)
    except OSError as error:
        undecided = tool_error = f"Coq needs a scratch folder that it can write to: {error}"
    return CoqRun(
        _theorems(sources, reasons, undecided),
        version,
        (*(source.path for source in sources if source.text), EXPECTED),
        tool_error,
    )


def _read(module: CoqModule, folder: Path) -> _Source:
    """Read a module's file. Note a fault if that fails or its definitions have been changed."""
    path = folder / module.file
    return _Source(module, path, *read_pinned(path, module.fingerprint, EXPECTED.name))


def _judge(
    compiler: CoqCompiler, sources: Sequence[_Source], scratch: Path, deadline: float
) -> dict[str, str]:
    """Compile and audit the sources, and return why each theorem is rejected, by its name.

    The reason is empty if the theorem is accepted.
    """
    faults: dict[str, str] = {}
    unproved: dict[str, str] = {}
    for source in sources:
        module = source.module
        fault = source.fault or _inherited(module, faults)
        faults[module.name] = fault or _compile(compiler, source, scratch, deadline)
        unproved[module.name] = _unproved_command(source) or _inherited(module, unproved)
    compiled = [source for source in sources if not faults[source.module.name]]
    definitions = [source.module.name for source in compiled if source.module.fingerprint]
    # A name that is not there would stop the audit of all the others.
    claims = [c for s in compiled for c in s.module.claims if line_of(c.name, s.code)]
    audited = audit(compiler, scratch, definitions, claims, deadline - time.monotonic())
    return {
        claim.name: faults[claim.module]
        or audited.get(claim.name, mismatch(claim))
        or unproved[claim.module]
        for source in sources
        for claim in source.module.claims
    }


def _inherited(module: CoqModule, faults: Mapping[str, str]) -> str:
    """Return the first fault of a module that this one needs, or "" if there is none."""
    return next((faults[name] for name in module.needs if faults[name]), "")


def _unproved_command(source: _Source) -> str:
    """Return a message about the first command that takes something on trust, if there is one."""
    found = first_unproved(source.code)
    if found is None:
        return ""
    command, line = found
    return f"{source.module.file}:{line}: `{command}` is not allowed"


def _compile(compiler: CoqCompiler, source: _Source, scratch: Path, deadline: float) -> str:
    """Compile a file, and return Coq's objection to it, or "" if it has none."""
    file = scratch / source.module.file
    file.write_text(source.text, encoding="utf-8")
    rejection = compiler.compile(file, deadline - time.monotonic())
    if rejection is None:
        return ""
    fault = f"{Location(file.name, rejection.line)}: {rejection.message}"
    if source.module.fingerprint:  # These are the very definitions that a working Coq accepts.
        raise broken(compiler.command, fault)
    return fault


def _theorems(
    sources: Sequence[_Source], reasons: Mapping[str, str], undecided: str
) -> tuple[CoqTheorem, ...]:
    """Give each claim its verdict. If `undecided` has a reason, every one is unknown."""
    theorems = []
    for source in sources:
        for claim in source.module.claims:
            name = claim.name
            reason = undecided or reasons[name]
            failed = Verdict.UNKNOWN if undecided else Verdict.CONDITIONAL
            place = Location(display_name(source.path), line_of(name, source.code))
            verdict = failed if reason else Verdict.PROVED
            _log.info("%s: %s%s", name, verdict, f": {reason}" if reason else "")
            theorems.append(CoqTheorem(name, verdict, claim.statement, claim.about, place, reason))
    return tuple(theorems)


def start_coq(extended: bool = False, only: Collection[str] = ()) -> Callable[[], CoqRun]:
    """Start checking the proofs, and return a function that waits for the result."""
    return in_background(lambda: check(extended=extended, only=only))
