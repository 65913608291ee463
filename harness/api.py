"""The public Python API. Each function returns what its command prints with `--json`.

Every other module is internal, and may change from one release to the next.
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

from harness.base.errors import InputError, ToolError
from harness.engines.base import EngineName, Options
from harness.report.document import to_json
from harness.report.record import report_on
from harness.report.solve import solution_document
from harness.session import Session
from harness.spec.goals import load_goals
from harness.spec.machine import Source
from harness.target import check_target
from harness.theorems.check import start_coq
from harness.theorems.records import Replication, VerifyResult
from harness.workflows.replicate import replicate as _replicate

__all__ = ["InputError", "ToolError", "replicate", "solve", "verify"]

_Path = str | os.PathLike[str]


def verify(
    target: _Path,
    *,
    include: Iterable[_Path] = (),
    depth: int | None = None,
    engine: EngineName = "builtin",
    timeout: float = Options.timeout,
    setlog_home: _Path | None = None,
) -> dict[str, Any]:
    """Verifies a shipped policy, a policy's .toml file or a {log} file."""
    options = _options(engine, timeout, setlog_home)
    with Session() as session:
        libraries = [Path(path) for path in include]
        return _document(check_target(session, os.fspath(target), options, depth, libraries))


def replicate(
    *,
    extended: bool = False,
    engine: EngineName = "builtin",
    timeout: float = Options.timeout,
    setlog_home: _Path | None = None,
) -> dict[str, Any]:
    """Replicates the paper."""
    options = _options(engine, timeout, setlog_home)
    with Session() as session:
        return _document(_replicate(session, options, start_coq(extended), extended))


def solve(
    *goals: str,
    include: Iterable[_Path] = (),
    engine: EngineName = "builtin",
    timeout: float = Options.timeout,
    setlog_home: _Path | None = None,
) -> dict[str, Any]:
    """Says whether each goal can be satisfied."""
    options = _options(engine, timeout, setlog_home)
    sources = [Source("goal", goal) for goal in goals]
    with Session() as session:
        program, loaded = load_goals(session.prolog, "goal", sources, [Path(p) for p in include])
        return {"goals": list(map(solution_document, session.solve(program, loaded, options)))}


def _options(engine: EngineName, timeout: float, setlog_home: _Path | None) -> Options:
    if engine not in get_args(EngineName):
        raise ValueError(f"engine must be one of {get_args(EngineName)}")
    if not timeout > 0:
        raise ValueError("timeout must be more than 0 seconds")
    home = setlog_home or os.environ.get("SETLOG_HOME")
    return Options(engine=engine, timeout=timeout, setlog_home=Path(home) if home else None)


def _document(result: VerifyResult | Replication) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(to_json(report_on(result)))
    return document
