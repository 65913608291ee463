"""`doctor`: tries each tool on a small task, the way that the other commands use it."""

import platform
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Literal, NamedTuple

from harness.base.errors import Exit, ToolError
from harness.base.process.children import ChildTimeout
from harness.base.process.parallel import parallel_map
from harness.base.text.files import display_name
from harness.coq.compiler import STANDARD_MODULES, broken, find_compiler
from harness.engines.builtin.smt import z3
from harness.engines.setlog.installation import HOW_TO_GET as HOW_TO_GET_SETLOG
from harness.engines.setlog.solver import probe
from harness.prolog.worker import Prolog

_SECONDS = 60


class Tool(NamedTuple):
    """The state of one external tool."""

    name: str
    purpose: str
    status: Literal["ok", "unusable", "not configured"]
    version: str = ""
    advice: str = ""
    """What is wrong, and how to get a working one."""
    path: str = ""
    """The program that is used, for a tool that may come from several places."""


class DoctorResult(NamedTuple):
    tools: Sequence[Tool]

    @property
    def exit_code(self) -> Exit:
        return Exit.TOOL if any(tool.status == "unusable" for tool in self.tools) else Exit.OK


def doctor(setlog_home: Path | None) -> DoctorResult:
    """Try each tool. {log} is optional, but once it is configured `replicate` needs it."""
    setlog = "{log}", "--engine setlog and both"
    probes: list[tuple[str, str, Callable[[], str]]] = [
        ("Python", "everything", platform.python_version),
        ("SWI-Prolog", "reading specs, through pyswip", _prolog),
        ("Z3", "deciding VCs", _z3),
        ("Coq", "Theorem 4", _coq),
    ]
    if setlog_home is None:
        absent = Tool(*setlog, "not configured", advice=f"It is optional. {HOW_TO_GET_SETLOG}")
        return DoctorResult([*parallel_map(_probe_tool, probes), absent])
    return DoctorResult(parallel_map(_probe_tool, [*probes, (*setlog, lambda: probe(setlog_home))]))


def _probe_tool(task: tuple[str, str, Callable[[], str]]) -> Tool:
    """Run a task, which returns its tool's version or raises ToolError, and describe the tool."""
    name, purpose, run = task
    try:
        version = run()
        path = display_name(z3.executable()) if run is _z3 else ""
        return Tool(name, purpose, "ok", version, path=path)
    except ToolError as error:
        return Tool(name, purpose, "unusable", advice=str(error))


def _prolog() -> str:
    with closing(Prolog()) as prolog:
        return prolog.version


def _z3() -> str:
    with closing(z3.Z3Pool()) as pool:
        version = pool.version
        try:
            with pool.borrow() as solver:
                solver.start_over()
                questions = "(declare-const x Int)(check-sat)(assert (< x x))(check-sat)"
                answers = solver.ask(questions, time.monotonic() + _SECONDS)
        except z3.SolverFailed as error:
            answers = str(error)
    if answers.split() != ["sat", "unsat"]:
        raise ToolError(f"Z3 got a small problem wrong: {answers}. {z3.HOW_TO_GET}")
    return version


def _coq() -> str:
    compiler = find_compiler()
    with tempfile.TemporaryDirectory(prefix="harness-") as scratch:
        proof = Path(scratch, "Trial.v")
        trial = "Theorem trial : 1 + 1 = 2. Proof. reflexivity. Qed."
        proof.write_text(f"Require {' '.join(STANDARD_MODULES)}.\n{trial}\n", "ascii")
        try:
            rejection = compiler.compile(proof, _SECONDS)
        except ChildTimeout as error:
            raise broken(compiler.command, str(error)) from None
    if rejection:
        raise broken(compiler.command, f"it rejected a small proof: {rejection.message}")
    return compiler.version
