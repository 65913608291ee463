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


def spec(folder, inputs, guard):
    head = DOOR.read_text().partition("enter(In")[0]
    (path := folder / "spec.slog").write_text(
        f"{head}enter(In,{inputs},In_) :- {guard} & In_ = In."
    )
    return path


@pytest.mark.parametrize("name", ["007", "123", "x:y"])
def test_a_known_atom_is_not_retyped(audit, world, tmp_path, name):
    path = spec(tmp_path, "P", f"P nin {{'{name}'}}")
    document = audit(f"action,P\nenter,{name}\nenter,8\n", path, world)
    assert [denied["line"] for denied in document["denied"]] == [2]
    path.write_text(
        path.read_text().replace(f"{{'{name}'}}", "Barred").replace("In,P", "In,Barred,P")
    )
    path.write_text(f"parameters([Barred]).\n{path.read_text()}")
    world.write_text(f"parameters.Barred = \"{{'{name}'}}\"")
    with api.Monitor(path, world) as monitor:
        assert [monitor.decide("enter", who).granted for who in (name, "8")] == [False, True]


def test_the_columns_of_a_subject_and_an_object_are_not_swapped(audit, world, tmp_path):
    path = spec(tmp_path, "Object,Subject", "Subject neq eve & Object neq nothing")
    document = audit("action,subject,object\nenter,eve,hall\nenter,ann,eve\n", path, world)
    assert [denied["line"] for denied in document["denied"]] == [2]


def test_an_object_does_not_stand_in_for_a_missing_subject(audit, world, tmp_path):
    world.write_text('outputs = ["Room"]')
    path = spec(tmp_path, "P,Room", "P neq eve & Room = hall")
    (problem,) = audit("action,subject,object\nenter,,hall\n", path, world)["problems"]
    assert "lacks P" in problem["message"]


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


def test_a_state_that_may_not_be_read_is_not_replaced(firm, tmp_path, monkeypatch):
    """File modes do not hold for root, so the refusal is simulated."""

    def refuse(path):
        raise PermissionError(13, "Permission denied")

    (path := tmp_path / "s").write_text("another user's state")
    with api.Monitor("paper", firm) as monitor:
        monkeypatch.setattr(type(path), "read_bytes", refuse)
        with pytest.raises(api.InputError, match="Permission denied"):
            monitor.save(path)
    assert path.read_text() == "another user's state"


def test_a_forked_monitor_takes_steps_of_its_own(firm, tmp_path, monkeypatch):
    first, second = api.Monitor("paper", firm), api.Monitor("paper", firm)
    second._monitoring._name = first._monitoring._name
    assert first.decide("read ann loans") and second.decide("read ann merger")
    first.save(tmp_path / "s")
    monkeypatch.setattr(os, "getpid", lambda: 1)
    with pytest.raises(api.InputError, match="has not seen"):
        second.save(tmp_path / "s")
