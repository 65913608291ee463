"""An audit and a monitor choose no input, and a save loses no access."""

import bz2
import os

import pytest
from support import CASES

from harness import api

DOOR = CASES / "edges" / "parts" / "door.slog"


@pytest.fixture
def world(tmp_path):
    (tmp_path / "none.toml").touch()
    return tmp_path / "none.toml"


@pytest.mark.parametrize(
    "log",
    [
        "action,P\nenter,ann\n",
        "action,P,Badge\nenter,ann,\n",
        '{"action": "enter", "P": "ann", "Badge": null}',
        "enter ann\n",
    ],
)
def test_a_missing_input_is_a_problem(audit, world, log):
    document = audit(log, DOOR, world)
    assert (document["exit_code"], document["requests"]) == (2, 0)
    assert "lacks Badge" in document["problems"][0]["message"]


def test_a_monitor_refuses_it_unless_the_world_calls_it_an_output(world):
    with api.Monitor(DOOR, world) as monitor:
        for ask in (monitor.decide, monitor.check):
            with pytest.raises(api.InputError, match="lacks Badge"):
                ask("enter", "ann")
        assert not monitor.decide("enter", "ann", "b2")
    world.write_text('outputs = ["Badge"]')
    assert api.Monitor(DOOR, world).decide("enter", "ann")
    world.write_text('outputs = ["Bage"]')
    with pytest.raises(api.InputError, match=r"none\.toml:1.*did you mean Badge"):
        api.Monitor(DOOR, world)


def test_a_cell_is_a_value_even_if_it_looks_like_a_named_argument(audit, world):
    document = audit("action,subject,object\nenter,Badge:b1,P=ann\n", DOOR, world)
    assert (len(document["denied"]), document["problems"]) == (1, [])


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_is_recognised_at_each_level(audit, level):
    with pytest.raises(api.InputError, match="compressed with bzip2"):
        audit(bz2.compress(b"read ann loans\n", level))


@pytest.mark.parametrize("restores", [True, False])
def test_a_stale_monitor_cannot_replace_a_newer_state(firm, tmp_path, restores):
    first, second, path = api.Monitor("paper", firm), api.Monitor("paper", firm), tmp_path / "s"
    first.save(path)
    if restores:
        second.restore(path)
    assert first.decide("read ann loans")
    first.save(path)
    saved = path.read_bytes()
    for request in ("read ann news", "read bob wells", "read bob news"):
        with pytest.raises(api.InputError, match="has not seen"):
            second.save(path)
        assert second.decide(request)
    assert path.read_bytes() == saved
    second.restore(path)
    assert not second.decide("read ann merger")
    assert second.decide("read bob merger")
    second.save(path)
    with pytest.raises(api.InputError, match="has not seen"):
        first.save(path)


def test_a_state_replaces_those_that_led_to_it_and_files_that_hold_none(firm, tmp_path):
    backup, latest, empty = (tmp_path / name for name in ("backup", "latest", "empty"))
    empty.touch()
    with api.Monitor("paper", firm) as monitor:
        for request, path in (("read ann loans", backup), ("read bob wells", latest)):
            assert monitor.decide(request)
            monitor.save(path)
    with api.Monitor("paper", firm) as monitor:
        monitor.restore(latest)
        monitor.save(backup)
        monitor.save(empty)
    assert backup.read_bytes() == latest.read_bytes() == empty.read_bytes()


def test_a_forked_monitor_takes_steps_of_its_own(firm, tmp_path, monkeypatch):
    first, second = api.Monitor("paper", firm), api.Monitor("paper", firm)
    second._monitoring._name = first._monitoring._name
    assert first.decide("read ann loans") and second.decide("read ann merger")
    first.save(tmp_path / "s")
    monkeypatch.setattr(os, "getpid", lambda: 1)
    with pytest.raises(api.InputError, match="has not seen"):
        second.save(tmp_path / "s")
