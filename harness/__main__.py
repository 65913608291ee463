"""The entry point. It starts Prolog first, so that Prolog and the rest of Python load together."""

import os
import signal
import sys

_NEED_PROLOG = ("verify", "replicate", "solve", "explore", "simulate", "diff", "mutate")


def _interrupt(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # A second Ctrl-C must not cut the clean-up short.
    raise KeyboardInterrupt


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    try:
        if sys.argv[1:2] and sys.argv[1] in _NEED_PROLOG:
            from harness.prolog.launch import launch_early

            launch_early()
        from harness.cli.main import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        os.write(2, b"interrupted\n")
        status = 130
    finally:
        if "harness.processes" in sys.modules:
            sys.modules["harness.processes"].shut_down()
    sys.exit(status)


if __name__ == "__main__":
    main()
