"""The end of the process."""

import os
import subprocess
import sys

INTERRUPTED = """
import harness.__main__ as entry
from harness.cli.main import guard_streams

def run(arguments):
    guard_streams()
    print("not flushed yet")
    raise KeyboardInterrupt

entry._run = run
entry.main()
"""


def interrupted(stdout):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    command = [sys.executable, "-c", INTERRUPTED]
    done = subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=environment)
    assert (done.returncode, done.stderr) == (130, b"interrupted\n")
    return done.stdout


def test_what_an_interrupted_command_has_printed_is_written():
    assert interrupted(subprocess.PIPE) == b"not flushed yet\n"


def test_an_interrupt_that_ends_the_reader_too_gives_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        interrupted(pipe)
