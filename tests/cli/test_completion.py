"""Presses Tab in a real bash, which has run the line that the manual gives."""

import os
import pty
import re
import select
import shlex
import subprocess

import pytest
from support import HARNESS, ROOT, environment


@pytest.fixture(scope="module")
def press_tab(tmp_path_factory):
    """Types a text and Tab, and gives the command line as it then stands."""
    home = tmp_path_factory.mktemp("home")
    for name in ("bin", "models"):
        (home / name).mkdir()
    for name in ("my spec.slog", "models/bank.toml", "weak-read-2.toml"):
        (home / name).touch()
    (home / "bin/harness").write_text(f'#!/bin/sh\nexec {shlex.join(HARNESS)} "$@"\n')
    (home / "bin/harness").chmod(0o755)
    manual = (ROOT / "docs/reference/install.md").read_text("utf-8")
    line = re.search(r"`(eval .*bash_source.*)`", manual)[1]
    (home / "rc").write_text(f'{line}\nbind -x \'"\\C-t": echo "<<$READLINE_LINE>>"\'\n')
    ours, theirs = pty.openpty()
    path = f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}"
    bash = subprocess.Popen(
        ["bash", "--rcfile", "rc", "-i"],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        cwd=home,
        env=environment(HOME=home, PATH=path, TERM="dumb", INPUTRC=os.devnull, PS1="ready"),
        start_new_session=True,
    )

    def wait_for(pattern):
        seen = b""
        while not (found := re.search(pattern, seen)):
            assert select.select([ours], [], [], 60)[0], seen
            seen += os.read(ours, 4096)
        return found

    def press(text):
        os.write(ours, f"\x01\x0b{text}\t\x14".encode())  # The first two keys clear the line.
        return wait_for(rb"<<(.*)>>")[1].decode()

    try:
        wait_for(rb"ready|[$#] ")
        yield press
    finally:
        bash.kill()
        bash.wait()
        os.close(ours)
        os.close(theirs)


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("ver", "verify "),
        ("verify pape", "verify paper "),
        ("verify weak-r", "verify weak-read"),
        ("verify weak-read-", "verify weak-read-2.toml "),
        ("verify my", "verify my\\ spec.slog "),
        ("verify mod", "verify models/"),
        ("diff paper models/b", "diff paper models/bank.toml "),
        ("simulate sect", "simulate section-v "),
        ("verify sect", "verify sect"),
        ("explore my\\ spec.slog --world one-s", "explore my\\ spec.slog --world one-subject "),
        ("explore paper --world=one-s", "explore paper --world=one-subject "),
        ("audit pape", "audit paper "),
        ("audit paper my", "audit paper my\\ spec.slog "),
        ("verify lin pape", "verify lin paper "),
        ("solve --file my", "solve --file my\\ spec.slog "),
        ("verify paper --jo", "verify paper --jobs "),
        ("verify paper --engine se", "verify paper --engine setlog "),
    ],
)
def test_tab_completes(press_tab, typed, completed):
    assert press_tab(f"harness {typed}") == f"harness {completed}"
