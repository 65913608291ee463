"""Without a compiler that works, nothing is proved and nothing is rejected."""

import os
import shlex

import pytest

from harness.coq.compiler import find_compiler
from harness.coq.driver import check
from harness.results import Verdict

VERSION = 'if [ "$1" = --version ]; then echo "The Coq Proof Assistant, version 8.16.1"; exit; fi\n'
LAST = "for file; do :; done\n"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Empties the PATH, and gives a way to put shell scripts on it. `$COQC` is the real one."""
    real, path = shlex.join(find_compiler().command), shlex.quote(os.environ["PATH"])
    monkeypatch.setenv("PATH", str(tmp_path))

    def write(name, script, shell="/bin/sh"):
        body = script.replace("$COQC", real)
        (tmp_path / name).write_text(f"#!{shell}\nPATH={path}\n{body}\n")
        (tmp_path / name).chmod(0o755)

    return write


def assert_no_tool(words):
    run = check()
    assert run.missing
    assert words in run.tool_error
    assert "apt-get install coq" in run.tool_error
    assert {(t.verdict, t.reason) for t in run.theorems} == {(Verdict.UNKNOWN, run.tool_error)}


def test_a_missing_compiler(install):
    assert_no_tool("neither coqc nor rocq")


def test_a_compiler_that_cannot_start(install):
    install("coqc", "", shell="/no/such/shell")
    assert_no_tool("does not work")


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("exit 0", "gave no version"),
        ("echo no such library; exit 127", "status 127 no such library"),
        (VERSION + "echo Closed under the global context", "did not compile Model.v"),
        (VERSION + "kill -9 $$", "status -9"),
        (VERSION + "echo 'Error: Cannot find the prelude.'; exit 1", "Cannot find the prelude"),
        (VERSION + LAST + ': > "${file}o"', "did not list a theorem's assumptions"),
        (
            VERSION + '$COQC "$@" || exit\n'
            'for out in *.out; do echo Closed under the global context > "$out"; done',
            "did not report an axiom",
        ),
    ],
)
def test_a_broken_compiler(install, script, words):
    install("coqc", script)
    assert_no_tool(words)


@pytest.mark.parametrize("broken_coqc", [False, True])
def test_rocq_compile_stands_in_for_coqc(install, broken_coqc):
    install("rocq", '[ "$1" = compile ] || exit 2\nshift\nexec $COQC "$@"')
    if broken_coqc:
        install("coqc", "exit 1")
    assert {theorem.verdict for theorem in check().theorems} == {Verdict.PROVED}
