"""What many tests share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from harness.engines.base import Options
from harness.spec.goals import load_goals
from harness.spec.machine import Source

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "cases"
SETLOG_HOME = os.environ.get("SETLOG_HOME")

needs_setlog = pytest.mark.skipif(not SETLOG_HOME, reason="needs {log}: set SETLOG_HOME")

HARNESS = [sys.executable, "-m", "harness"]


def environment(**changes):
    """The environment of a user who has not configured {log} and is not on GitHub Actions."""
    left_out = ("SETLOG_HOME", "GITHUB_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(left_out)}
    return {**kept, "HARNESS_DEBUG": "1", **{name: str(value) for name, value in changes.items()}}


def harness(*arguments, cwd=None, stdin="", **env):
    """Runs the command as a user would. No run may end in a traceback."""
    run = subprocess.run(
        [*HARNESS, *map(str, arguments)],
        cwd=cwd,
        input=stdin,
        env=environment(**env),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=600,
    )
    assert "Traceback" not in run.stderr, run.stderr
    return run


def harness_json(*arguments, **options):
    """The exit code and the JSON document of a run with `--json`."""
    run = harness(*arguments, "--json", **options)
    return run.returncode, json.loads(run.stdout)


def verdicts(document):
    return {vc["name"]: vc["verdict"] for vc in document["vcs"]}


def setlog_options(engine, **others):
    return Options(engine=engine, setlog_home=Path(SETLOG_HOME), **others)


def solve(session, goals, options=None):
    """The solution of one goal, or a list of solutions for a list of goals."""
    texts = [goals] if isinstance(goals, str) else goals
    program, loaded = load_goals(session.prolog, "goal", [Source("goal", text) for text in texts])
    solutions = session.solve(program, loaded, options or Options())
    return solutions[0] if isinstance(goals, str) else solutions


def verify_text(session, text, options=None):
    return session.verify(session.load(Source("spec.slog", text)), options)
