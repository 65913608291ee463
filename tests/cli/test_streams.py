"""A closed pipe and a full disk never look like a verdict, or like a fault in harness."""

import os
import resource
import subprocess
from pathlib import Path

import pytest
from support import CASES, HARNESS, SETLOG_HOME, environment, needs_setlog

SPEC = CASES / "finite_sets.slog"
COMMANDS = [["--help"], ["list"], ["verify", SPEC, "--json"]]
needs_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def run(arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([*HARNESS, *arguments], env=environment(), text=True, **options)


@pytest.mark.parametrize("arguments", COMMANDS)
def test_a_closed_pipe_ends_quietly_with_141(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = run(arguments, stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, "")


@needs_full
@pytest.mark.parametrize("arguments", COMMANDS)
def test_a_full_stdout_is_named(arguments):
    with Path("/dev/full").open("w") as full:
        done = run(arguments, stdout=full)
    message = "stdout: error: cannot write the output: No space left on device\n"
    assert (done.returncode, done.stderr) == (2, message)


@needs_full
@pytest.mark.parametrize(("target", "status"), [(SPEC, 0), ("missing.slog", 2)])
def test_a_full_stderr_leaves_the_exit_code_alone(target, status):
    with Path("/dev/full").open("w") as full:
        assert run(["verify", target, "--verbose"], stderr=full).returncode == status


def test_a_stdout_that_the_shell_closed_leaves_the_exit_code_alone():
    assert run(["verify", SPEC], preexec_fn=lambda: os.close(1)).returncode == 0


def without_room():
    """A limit on the size of files fails a write as a full disk does, and needs no root.

    Under any limit but 0, Python would leave cut-off .pyc files, which break every later run.
    """
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


@pytest.mark.parametrize("option", ["--out", "--dump"])
def test_a_result_that_does_not_fit_is_named(tmp_path, option):
    done = run(["verify", SPEC, option, tmp_path], preexec_fn=without_room)
    assert (done.returncode, f"{tmp_path}/" in done.stderr) == (2, True)
    assert "cannot write this file" in done.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["doctor"],
        pytest.param(
            ["solve", "X = 1", "--engine", "setlog", "--setlog-home", SETLOG_HOME],
            marks=needs_setlog,
        ),
    ],
)
def test_no_room_for_scratch_files_is_named(arguments):
    done = run(arguments, preexec_fn=without_room)
    assert (done.returncode, "set TMPDIR" in done.stderr) == (4, True)


def test_a_full_disk_under_coq_is_no_rejected_proof(tmp_path):
    from harness.base.errors import ToolError
    from harness.coq.compiler import CoqCompiler

    says = "echo 'Error: System error: \"No space left on device\"'; exit 1"
    with pytest.raises(ToolError, match="set TMPDIR"):
        CoqCompiler(("sh", "-c", says), "8.16").compile(tmp_path / "A.v", 60)
