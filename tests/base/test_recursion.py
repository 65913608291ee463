import subprocess
import sys
import textwrap

import pytest
from support import environment, harness

DEEP = "{" * 190 + "}" * 190
SPEC = (
    "variables([A]).\ninvariant(i).\ninitial(s).\ns(A) :- A = {}.\n"
    f"i(A) :- {'neg(' * 190}A = {{}}{')' * 190}.\n"
    "operation(add).\nadd(A,A_) :- A_ = {a/A}.\n"
)


def python(program, *arguments):
    """Run a program in a process of its own, since the tests share an open session."""
    start = "import sys\nfrom harness import api\nfrom harness.session import Session\n"
    command = [sys.executable, "-c", start + textwrap.dedent(program), *map(str, arguments)]
    run = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


@pytest.mark.parametrize(("before", "inside"), [(1234, 10_000), (20_000, 20_000)])
def test_a_session_puts_the_limit_back_even_after_an_error(before, inside):
    program = f"""
        sys.setrecursionlimit({before})
        try:
            with Session():
                print(sys.getrecursionlimit())
                raise KeyError
        except KeyError:
            print(sys.getrecursionlimit())"""
    assert python(program) == [str(inside), str(before)]


def test_the_limit_stays_up_until_the_last_of_overlapping_sessions_ends():
    program = """
        import threading
        entered, may_leave = threading.Event(), threading.Event()
        def second():
            with Session():
                entered.set()
                may_leave.wait()
        thread = threading.Thread(target=second)
        with Session():
            thread.start()
            entered.wait()
        print(sys.getrecursionlimit())
        may_leave.set()
        thread.join()
        print(sys.getrecursionlimit())"""
    assert python(program) == ["10000", "1000"]


def test_a_limit_that_the_caller_sets_meanwhile_stays():
    program = """
        with Session():
            sys.setrecursionlimit(15_000)
        print(sys.getrecursionlimit())"""
    assert python(program) == ["15000"]


def test_the_api_takes_deep_input_and_leaves_the_limit_alone(tmp_path):
    (spec := tmp_path / "deep.slog").write_text(SPEC)
    program = """
        sys.setrecursionlimit(300)
        print(api.verify(sys.argv[1], timeout=120)["vcs"][-1]["verdict"])
        print(api.solve(f"X = {sys.argv[2]}", timeout=120)["goals"][0]["verdict"])
        print(api.mutate(sys.argv[1], timeout=120)["exit_code"], sys.getrecursionlimit())"""
    assert python(program, spec, DEEP) == ["refuted", "sat", "0", "300"]


def test_a_command_prints_a_deep_result_after_its_session(tmp_path):
    assert f"X = {DEEP}" in harness("solve", f"X = {DEEP}", "--timeout", 120).stdout
    (spec := tmp_path / "deep.slog").write_text(SPEC)
    run = harness("verify", spec, "--timeout", 120, "--out", tmp_path / "out")
    assert (run.returncode, "refuted  add_pi_i" in run.stdout) == (1, True)
