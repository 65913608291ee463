import logging
import re

import pytest

from harness.base.logs import timed

LOGGER = logging.getLogger("harness.test")


def test_a_stage_logs_its_start_and_its_time(caplog):
    with caplog.at_level(logging.INFO, "harness"), timed(LOGGER, "verify %s", "100%"):
        pass
    assert caplog.messages[0] == "verify 100%: started"
    assert re.fullmatch(r"verify 100%: done in \d+\.\d{3} s", caplog.messages[1])


def test_a_stage_logs_the_error_that_stops_it_and_lets_it_pass(caplog):
    with caplog.at_level(logging.INFO, "harness"), pytest.raises(KeyError), timed(LOGGER, "read"):
        raise KeyError
    assert caplog.messages[1].startswith("read: stopped by KeyError after ")


def test_a_stage_logs_nothing_unless_asked(caplog):
    with timed(LOGGER, "read"):
        pass
    assert caplog.messages == []
