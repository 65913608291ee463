import contextlib
import os
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path

import pytest
from support import HARNESS, environment

pytestmark = pytest.mark.skipif(not Path("/proc/self/environ").exists(), reason="needs /proc")


def programs(mark):
    """The command line of each process that has inherited `mark`, by its id."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if mark.encode() in (folder / "environ").read_bytes():
                found[int(folder.name)] = (folder / "cmdline").read_text(errors="replace")
    return found


def freeze(process, mark, child):
    """Stops a child in its tracks, as if it were deep in a proof: it cannot now end by itself."""
    while True:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)
        for pid, line in programs(mark).items():
            with contextlib.suppress(ProcessLookupError):
                if child in line:
                    return os.kill(pid, signal.SIGSTOP)


def survivors(mark):
    """Kills and names what is left. A child that was only starting has a moment to notice."""
    for _ in range(100):
        if not (left := programs(mark)):
            break
        time.sleep(0.05)
    for pid in left:
        os.kill(pid, signal.SIGKILL)
    return list(left.values())


@pytest.mark.parametrize(
    ("arguments", "child"),
    [
        (("replicate", "--extended"), "-noglob"),
        (("replicate", "--extended"), "z3\0-in"),
        (("verify", "paper", "--watch"), "z3\0-in"),
        (("mutate", "paper"), "z3\0-in"),
        (("sweep", "paper"), "z3\0-in"),
        (("explore", "weak-read", "--world", "two-subjects"), "host.py"),
        (("simulate", "paper"), "host.py"),
    ],
)
def test_ctrl_c_stops_a_command_and_leaves_nothing_behind(tmp_path, arguments, child):
    mark = uuid.uuid4().hex
    env = environment(TEST_MARK=mark, TMPDIR=tmp_path)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*HARNESS, *arguments], env=env, text=True, **pipes) as process:
        try:
            freeze(process, mark, child)
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            # Python ends by the signal itself if it came within an `exec`. A shell shows 130 too.
            assert process.wait(30) in (130, -signal.SIGINT)
        finally:
            process.kill()
            left = survivors(mark)
        assert process.stderr.read().strip() == "interrupted"
    assert left == []
    assert list(tmp_path.iterdir()) == []


def test_ctrl_c_inside_a_finalizer_is_not_lost():
    program = """if True:
        import signal, time
        from harness.base.process.children import stop_on_signals
        class Finalized:
            def __del__(self):
                signal.raise_signal(signal.SIGINT)
        stop_on_signals()
        try:
            Finalized()
            time.sleep(20)
        except KeyboardInterrupt:
            print("interrupted")
    """
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("interrupted\n", "")
