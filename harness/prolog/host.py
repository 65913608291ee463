"""The worker's program. It loads pyswip, and hands its standard streams over to server.pl.

pyswip ignores Ctrl-C, is not thread-safe and can crash at exit, so no other process imports it.
"""

import _thread
import gc
import os
import sys
import time


def _watch(parent: int) -> None:
    """Ends this process even if its parent is killed with no chance to clean up."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def main() -> None:
    gc.disable()  # Python only starts up here. The work is Prolog's.
    _thread.start_new_thread(_watch, (int(sys.argv[1]),))
    sys.path += sys.argv[2:]
    try:
        os.environ["XDG_CONFIG_HOME"] = os.devnull  # A personal init.pl could change any flag.
        os.chdir(os.path.dirname(__file__))  # noqa: PTH120
        from pyswip import Prolog

        list(Prolog.query("load_files(server, [silent(true)]), server:serve"))
    except BaseException as error:
        os.write(2, f"{type(error).__name__}: {error}".encode(errors="replace"))
    os._exit(1)


if __name__ == "__main__":
    main()
