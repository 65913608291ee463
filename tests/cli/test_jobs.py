"""`--jobs` bounds all of the work, however its pools nest."""

import threading
from contextlib import contextmanager

import pytest
from support import SETLOG_HOME, needs_setlog

from harness.base.process import children
from harness.base.process.parallel import in_background, parallel_map
from harness.cli.main import run


class Gauge:
    """Counts the threads that are inside `busy`, and keeps the most that there were."""

    def __init__(self):
        self.inside, self.most = set(), 0

    @contextmanager
    def busy(self):
        self.inside.add(threading.get_ident())
        self.most = max(self.most, len(self.inside))
        try:
            yield
        finally:
            self.inside.remove(threading.get_ident())


@pytest.mark.parametrize("jobs", [1, 2, 5])
def test_nested_pools_share_the_limit_and_can_fill_it(jobs, request):
    request.addfinalizer(lambda: children.limit_jobs(None))
    children.limit_jobs(jobs)
    gauge = Gauge()

    def leaf(number):
        with gauge.busy():
            threading.Event().wait(0.002)
        return number

    beside = in_background(lambda: leaf(7))
    sums = parallel_map(lambda _: sum(parallel_map(leaf, range(6))), range(6), jobs + 1)
    assert (sums, beside(), beside()) == ([15] * 6, 7, 7)
    assert gauge.most <= jobs
    together = threading.Barrier(jobs, timeout=60)  # Every slot has been given back.
    assert sorted(parallel_map(lambda _: together.wait(), range(jobs))) == list(range(jobs))


@pytest.mark.parametrize(
    "arguments",
    [
        ["replicate", "--engine", "builtin"],
        pytest.param(
            ["solve", "X = 1", "--engine", "both", "--setlog-home", SETLOG_HOME], marks=needs_setlog
        ),
    ],
)
def test_with_one_job_one_tool_works_at_a_time(monkeypatch, capsys, arguments):
    gauge, pump = Gauge(), children.Child._pump

    def counted(*given):
        with gauge.busy():
            return pump(*given)

    monkeypatch.setattr(children.Child, "_pump", counted)
    assert (run([*arguments, "--jobs", "1"]), gauge.most) == (0, 1)
