"""Jobs on threads."""

import threading
from functools import partial

import pytest

from harness.base.process.parallel import Jobs, parallel_map


def test_a_job_that_is_added_runs_before_those_that_wait():
    jobs, order = Jobs(1), []
    jobs.run([lambda: jobs.add(partial(order.append, "added")), partial(order.append, "waiting")])
    assert order == ["added", "waiting"]


def test_a_job_that_is_added_gets_an_idle_worker():
    jobs, ran, waited = Jobs(2), threading.Event(), []
    jobs.run([lambda: (jobs.add(ran.set), waited.append(ran.wait(60)))])
    assert waited == [True]


def test_results_keep_their_order_and_an_error_is_raised():
    assert parallel_map(lambda n: n * n, range(50), 3) == [n * n for n in range(50)]
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda n: 1 // (n - 7), range(50), 3)
