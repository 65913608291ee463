"""The entry point. It starts Prolog first, so that Prolog and the rest of Python load together."""

import atexit
import gc
import os
import sys

_NEED_PROLOG = "verify replicate solve explore simulate audit diff mutate render sweep".split()


def _run(arguments: list[str]) -> int:
    if arguments not in (["--help"], ["-h"], ["--version"]):
        from harness.base.process import children

        children.stop_on_signals()
    command = next((word for word in arguments if word != "--verbose"), None)
    if command in _NEED_PROLOG:
        from harness.prolog.launch import launch_early

        launch_early(*(["../spec/vcg"] if command == "verify" else []))
    from harness.cli.main import run

    return run(arguments)


def _leave(status: list[int]) -> None:
    """End the process without freeing each object, which takes a noticeable part of a short run."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except BaseException:  # A broken stream, which may raise StdoutFailed, is left to Python.
        return
    if status:
        os._exit(status[0])


def main() -> None:
    """Run the command line and exit with its status, leaving no child process behind."""
    gc.set_threshold(250_000)  # Formulas are many small objects that live long.
    sys.setswitchinterval(0.0005)  # A thread whose solver has answered should not wait to go on.
    finished: list[int] = []
    atexit.register(_leave, finished)  # It runs after the handlers that the command registers.
    try:
        status = _run(sys.argv[1:])
    except KeyboardInterrupt:
        os.write(2, b"interrupted\n")
        status = 130
    finally:
        if "harness.base.process.children" in sys.modules:  # Before Python waits for any thread.
            sys.modules["harness.base.process.children"].shut_down()
    finished.append(status)
    sys.exit(status)


if __name__ == "__main__":
    main()
