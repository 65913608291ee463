import json
import logging
import re

import pytest
from support import CASES, SETLOG_HOME, harness, needs_setlog

from harness import api

SPEC = CASES / "needs_hypothesis.slog"
RECORD = re.compile(r" *\d+\.\d{3} harness(\.\w+)+: \S.*")
FERMAT = "X*X*X + Y*Y*Y =:= Z*Z*Z & X > 0 & Y > 0 & Z > 0"


@pytest.mark.parametrize(("before", "after"), [(1, 0), (0, 1), (1, 1)])
def test_each_verdict_is_logged_once_and_stdout_stays_one_document(before, after):
    run = harness(*["--verbose"] * before, "verify", SPEC, "--json", *["--verbose"] * after)
    assert all(map(RECORD.fullmatch, run.stderr.splitlines()))
    for vc in json.loads(run.stdout)["vcs"]:
        assert run.stderr.count(f": {vc['name']}: {vc['verdict']} by builtin") == 1
    assert "swipl vcg:generate: ok" in run.stderr
    assert re.search(r": prove \(membership\): unsat \(effort \d+ of \d+, [\d.]+ s\)", run.stderr)


def test_without_the_flag_nothing_is_logged():
    run = harness("verify", SPEC)
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["doctor"], "Trial.v: done in"),
        (["replicate"], "harness.coq.driver: check the proofs with Coq"),
        (["render", "paper"], "swipl "),
        (["simulate", "paper", "read s1 o1"], "swipl "),
        (["explore", "paper", "--max-states", 5], "swipl "),
        (["diff", SPEC, SPEC], ": proved by builtin"),
        (["sweep", "--vary", "wkRead"], "wkRead_pi_starProp: refuted by builtin"),
        (["mutate", SPEC], " becomes true: "),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_every_command_that_runs_a_tool_logs(arguments, words):
    assert words in harness(*arguments, "--verbose").stderr


def test_an_unknown_shows_its_tries_and_its_reason():
    run = harness("solve", FERMAT, "--timeout", 3, "--verbose")
    assert "goal 1: prove (membership): unknown (effort " in run.stderr
    assert re.search(r"goal 1: unknown by builtin .*: time limit of 3 s reached", run.stderr)


def test_a_name_cannot_break_a_record_or_act_on_the_terminal(tmp_path):
    (spec := tmp_path / "100%s\n\x1b[2J.slog").write_text(SPEC.read_text())
    run = harness("verify", spec, "--verbose")
    assert all(map(RECORD.fullmatch, run.stderr.splitlines()))
    assert "100%s\\n\\x1b[2J.slog" in run.stderr


@needs_setlog
def test_the_goals_of_setlog_are_logged():
    run = harness("solve", "1 in {}", "--engine", "setlog", "--verbose", SETLOG_HOME=SETLOG_HOME)
    assert "harness.engines.setlog.solver: goal: goal 1: solve (plain): unsat" in run.stderr


def test_a_caller_of_the_api_gets_the_records(caplog, capfd):
    with caplog.at_level(logging.DEBUG, "harness"):
        api.solve("X in {}")
    levels = {record.name: record.levelname for record in caplog.records}
    assert (levels["harness.session"], levels["harness.engines.builtin.smt.z3"]) == (
        "INFO",
        "DEBUG",
    )
    assert any(message.startswith("goal: goal 1: unsat by") for message in caplog.messages)
    assert capfd.readouterr() == ("", "")
