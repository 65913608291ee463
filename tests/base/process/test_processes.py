import sys

import pytest

from harness.base.process.children import Child, ChildFailed, ChildTimeout
from harness.base.process.parallel import parallel_map
from harness.evaluator.evaluator import MODULE
from harness.prolog.worker import Prolog, PrologError


def test_a_large_exchange_does_not_block_on_either_pipe():
    child = Child(["cat"])
    assert len(child.exchange(b"x" * 3_000_000 + b"END", b"END", 60)) == 3_000_000
    child.kill()


def test_a_child_that_does_not_answer_is_killed():
    child = Child(["sleep", "600"])
    with pytest.raises(ChildTimeout):
        child.exchange(b"", b"END", 0.05)
    assert not child.alive


def test_ending_with_status_0_is_no_answer():
    with pytest.raises(ChildFailed, match="status 0 bye"):
        Child([sys.executable, "-c", "print('bye')"]).exchange(b"?", b"END", 60)


@pytest.mark.parametrize(
    "goal", ["call([_]>>halt(0))", "call([_]>>(repeat,fail))", "call([_]>>fail)"]
)
def test_prolog_must_reply_and_recovers_when_it_does_not(goal):
    prolog = Prolog()
    with pytest.raises(PrologError):
        prolog.call("server", goal, 1)
    assert prolog.call("server", "version", 60)[0] >= 9
    prolog.close()


def test_a_worker_that_dies_before_a_preload_is_replaced():
    prolog = Prolog()
    assert prolog.version
    prolog._child._process.kill()
    prolog.preload(MODULE)
    assert prolog.call(MODULE, "encoded(1)", 60) == 1
    prolog.close()


def test_parallel_map_keeps_the_order_and_passes_errors_on():
    assert parallel_map(lambda n: n * n, range(50), 4) == [n * n for n in range(50)]
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda n: 1 / n, [3, 2, 1, 0], 2)
