"""The worker's program. It loads pyswip, and hands its standard streams over to server.pl.

pyswip ignores Ctrl-C, is not thread-safe and can crash at exit, so no other process imports it.
"""

import _thread
import gc
import importlib.util
import locale
import os
import sys
import time


def _watch(parent: int) -> None:
    """End this process when its parent is gone, even one killed with no chance to clean up."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _use_utf8() -> None:
    """Switch to a UTF-8 locale. Under any other, Prolog cannot name a path with an accent."""
    for name in ("C.UTF-8", "en_US.UTF-8"):
        try:
            locale.setlocale(locale.LC_CTYPE, name)
        except locale.Error:
            continue
        os.environ["LC_ALL"] = name
        return


def _run_prolog(goal: str) -> None:
    """Start Prolog without the user's init.pl, libraries and packs, and run a goal.

    Any of those could change a flag or a predicate. Their folders are hidden only after
    `pyswip.core` has run `swipl`, which may be a script that needs the home folder. The rest of
    pyswip is not loaded: it would start Prolog by itself, and it is slow to import.
    """
    spec = importlib.util.find_spec("pyswip")
    if spec is None:
        raise ImportError("the Python package pyswip is not installed")
    sys.modules["pyswip"] = importlib.util.module_from_spec(spec)
    core = importlib.import_module("pyswip.core")
    for name in ("HOME", "XDG_CONFIG_HOME", "XDG_CONFIG_DIRS", "XDG_DATA_HOME", "XDG_DATA_DIRS"):
        os.environ[name] = os.devnull
    arguments = ["./", "-q", "--nosignals"]
    arguments += [f"--home={core.SWI_HOME_DIR}"] if core.SWI_HOME_DIR else []
    if not core.PL_initialise(len(arguments), arguments):
        raise OSError("PL_initialise failed")
    term = core.PL_new_term_ref()
    core.PL_chars_to_term(f"catch(({goal}), Error, print_message(error, Error))", term)
    core.PL_call(term, None)


def main() -> None:
    """Serve requests until the input ends.

    The arguments are the parent's id, the modules to load first, and the parent's `sys.path`.
    """
    gc.disable()  # Python only starts up here. The work is Prolog's.
    _thread.start_new_thread(_watch, (int(sys.argv[1]),))
    sys.path += sys.argv[3:]
    try:
        _use_utf8()
        os.chdir(os.path.dirname(__file__))  # noqa: PTH120
        loads = "".join(f"server:load('{module}', _), " for module in sys.argv[2].split())
        _run_prolog(f"load_files(server, [silent(true)]), {loads}server:serve")
    except BaseException as error:
        os.write(2, f"{type(error).__name__}: {error}".encode(errors="replace"))
    os._exit(1)


if __name__ == "__main__":
    main()
