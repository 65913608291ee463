"""`harness verify` on folders and several targets, as a user runs it."""

import json
import os
import pty
import re
import signal
import subprocess
from itertools import takewhile
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from support import HARNESS, environment, harness, harness_json

ODD = "<img>&[x](y),%\n::error::é.slog"
FILES = {
    "a/p.toml": "policy",
    "a/same.slog": "refuted",
    "b/p.toml": 'extends = "../a/p.toml"\n[options]\n',
    "b/same.slog": "good",
    "broken.slog": "broken",
    "lib.slog": "library",
    "met.toml": "scenario",
    "unmet.toml": "unmet",
    "user.slog": "user",
    "world.toml": "world",
}
CODES = {
    "a/p.toml": 0,
    "a/same.slog": 1,
    "b/p.toml": 0,
    "b/same.slog": 0,
    "broken.slog": 2,
    "met.toml": 0,
    "unmet.toml": 1,
    "user.slog": 0,
}


def next_run(lines):
    return "".join(takewhile(lambda line: "Watching" not in line, lines))


def read(path):
    return json.loads(path.read_text())


@pytest.fixture(scope="module")
def mixed(tmp_path_factory, fill):
    folder = fill(tmp_path_factory.mktemp("mixed"), FILES)
    return folder, harness("verify", ".", "--out", "out", cwd=folder, GITHUB_ACTIONS="true")


def test_a_bad_file_stops_no_other_and_shows_everywhere(mixed):
    folder, run = mixed
    document = read(folder / "out/report.json")
    assert run.returncode == document["exit_code"] == 2
    assert [(t["path"], t["exit_code"]) for t in document["targets"]] == list(CODES.items())
    assert [entry["path"] for entry in document["passed_over"]] == ["lib.slog", "world.toml"]
    assert document["targets"][4]["errors"][0].startswith("broken.slog:3:")
    assert read(folder / "out/badge.json")["color"] == "red"
    for text in (run.stdout, *((folder / f"out/report.{x}").read_text() for x in ("md", "html"))):
        assert all(word in text for word in (*FILES, "bad input", "up_pi_pos", "expected to be"))
    last = run.stdout.splitlines()[-6:]
    assert [line.split(": ")[0].split()[-1] for line in last[:3]] == [p for p in CODES if CODES[p]]
    assert last[3].startswith("Not verified: 8 targets")
    assert "by builtin (Z3" in last[4] and "The real {log} was not run" in last[4]


@pytest.mark.parametrize(("command", "path"), [("verify", "a/same.slog"), ("simulate", "met.toml")])
def test_a_target_has_the_fields_of_a_run_on_it_alone(mixed, command, path):
    (target,) = (t for t in read(mixed[0] / "out/report.json")["targets"] if t["path"] == path)
    _, alone = harness_json(command, path, cwd=mixed[0])
    assert "targets" not in alone and {key: target[key] for key in alone} == alone


def test_junit_keeps_namesakes_apart_and_names_real_files(mixed):
    cases = list(ElementTree.parse(mixed[0] / "out/junit.xml").iter("testcase"))
    assert len({(case.get("classname"), case.get("name")) for case in cases}) == len(cases)
    assert {case.get("file") for case in cases} - {None} == set(CODES)
    failed = {(c.get("file"), c.get("line"), c[0].tag) for c in cases if c[0].tag != "system-out"}
    assert failed == {
        ("a/same.slog", "7", "failure"),
        ("broken.slog", "3", "error"),
        ("unmet.toml", "2", "failure"),
    }


def test_annotations_start_with_the_attack_and_the_bad_file(mixed):
    files = re.findall(r"^::error file=([^,]*)", mixed[1].stderr, re.M)
    assert files == ["a/same.slog", "broken.slog", "unmet.toml", "a/same.slog"]


def test_namesakes_get_their_own_pages_and_models(mixed):
    out = mixed[0] / "out"
    links = re.findall(r'href="([^"]*)"', (out / "report.html").read_text())
    assert len(set(links)) == 5 and all((out / link).is_file() for link in links)
    assert {path.name for path in out.glob("models/*.slog")} == {"p.slog", "p-2.slog"}


def test_what_a_run_wrote_is_passed_over_unless_it_is_edited(tmp_path, fill):
    fill(tmp_path, {"p.toml": "policy"})
    arguments = ("verify", ".", "--out", ".", "--dump", "dump")
    assert harness_json(*arguments, cwd=tmp_path) == harness_json(*arguments, cwd=tmp_path)
    status, document = harness_json("verify", ".", cwd=tmp_path)
    assert (status, [target["path"] for target in document["targets"]]) == (0, ["p.toml"])
    assert {"path": "models/p.slog", "reason": "a model that harness wrote"} in document[
        "passed_over"
    ]
    _, named = harness_json("verify", "p.toml", "models/p.slog", cwd=tmp_path)
    assert [target["path"] for target in named["targets"]] == ["models/p.slog", "p.toml"]
    assert read(tmp_path / "badge.json")["message"] == "verified"
    with (tmp_path / "models/p.slog").open("a") as model:
        model.write("oops(")
    assert harness("verify", ".", cwd=tmp_path).returncode == 2
    assert harness("verify", "gone.slog", "--out", ".", cwd=tmp_path).returncode == 2
    assert not (tmp_path / "targets").exists()


def test_several_targets_are_sorted_and_an_early_failure_stays(tmp_path, fill):
    fill(tmp_path, {"a.slog": "refuted", "b.slog": "good"})
    status, document = harness_json("verify", "b.slog", "a.slog", "--out", "o", cwd=tmp_path)
    assert (status, [target["name"] for target in document["targets"]]) == (1, ["a.slog", "b.slog"])
    assert document == read(tmp_path / "o/report.json")
    assert read(tmp_path / "o/badge.json")["message"] == "not verified"


def test_a_folder_with_nothing_to_verify_is_bad_input(tmp_path, fill):
    fill(tmp_path, {"s/world.toml": "world"})
    status, document = harness_json("verify", "s", "--out", "o", cwd=tmp_path)
    assert (status, document["targets"]) == (2, []) and "nothing to verify" in document["errors"][0]
    assert ElementTree.parse(tmp_path / "o/junit.xml").getroot().get("errors") == "1"
    assert read(tmp_path / "o/badge.json")["color"] == "red"


def test_a_scenario_alone_is_run_and_is_not_called_verified(tmp_path, fill):
    fill(tmp_path, {"s.toml": "scenario", "world.toml": "world"})
    status, document = harness_json("verify", "s.toml", cwd=tmp_path)
    assert (status, document["result"]) == (0, "as expected")


def test_a_scenario_that_checks_nothing_is_no_plain_success(tmp_path, fill):
    files = {
        "a.toml": 'policy = "paper"',
        "b.toml": "steps = []",
        "c.toml": 'steps = ["read s1 o1"]',
    }
    files["d.toml"] = '[start]\nholds = ["starProp"]'
    files["e.toml"] = '[[steps]]\nrequest = "write s1 o1"\nwrites = []'
    _, document = harness_json("verify", fill(tmp_path, files))
    assert [target["exit_code"] for target in document["targets"]] == [2, 2, 0, 0, 1]
    assert "has no steps" in document["targets"][0]["summary"]
    assert "expects nothing" in document["targets"][2]["warnings"][0]
    assert document["summary"].endswith(" 1 warning.")


def test_a_family_that_no_policy_uses_gets_a_warning(tmp_path, fill):
    harness("new", "--family", "rooms", cwd=fill(tmp_path, {"a.slog": "good"}))
    assert harness_json("verify", ".", cwd=tmp_path)[1]["warnings"] == []
    (tmp_path / "rooms.toml").unlink()
    (warning,) = harness_json("verify", ".", cwd=tmp_path)[1]["warnings"]
    assert warning.startswith("rooms/family.toml: warning: passed over: a family that no policy")


def test_a_missing_tool_is_no_success(tmp_path, fill):
    fill(tmp_path, {"a.slog": "good", "b.slog": "good"})
    status, document = harness_json("verify", tmp_path, "--engine", "setlog")
    assert (status, [target["exit_code"] for target in document["targets"]]) == (4, [4, 4])


def test_a_folder_with_the_name_of_a_shipped_policy_gets_a_warning(tmp_path, fill):
    fill(tmp_path, {"sandhu/a.slog": "refuted"})
    (warning,) = harness_json("verify", "sandhu", cwd=tmp_path)[1]["warnings"]
    assert "write ./sandhu for the folder" in warning
    assert harness("verify", "./sandhu", cwd=tmp_path).returncode == 1


def test_each_target_gets_its_own_certificate(tmp_path, fill):
    fill(tmp_path, {"a/s.slog": "good", "b/s.slog": "good"})
    status, document = harness_json("verify", "a", "b", "--certify", "--out", "o", cwd=tmp_path)
    assert (status, document["result"]) == (0, "verified and certified")
    assert sorted(p.parent.name for p in tmp_path.glob("o/certificates/*/Claims.v")) == ["s", "s-2"]


def test_a_name_stays_text(tmp_path, fill):
    fill(tmp_path, {ODD: "refuted", f"2{ODD}": "broken", f"3{ODD}": "library"})
    run = harness("verify", ".", "--out", "o", cwd=tmp_path, GITHUB_ACTIONS="true")
    assert run.returncode == 2 and not re.search(r"^\s*::error::", run.stdout + run.stderr, re.M)
    markdown = (
        MarkdownIt("commonmark").enable("table").render((tmp_path / "o/report.md").read_text())
    )
    assert (
        "<img" not in markdown + (tmp_path / "o/report.html").read_text() and "<a" not in markdown
    )
    assert ElementTree.parse(tmp_path / "o/junit.xml").find(".//img") is None


@pytest.mark.parametrize("target", [".", "::notice::a.slog"])
def test_a_name_is_no_command_to_github(tmp_path, fill, target):
    fill(tmp_path, {"::notice::a.slog": "refuted", "::notice::b.slog": "broken"})
    run = harness("verify", target, cwd=tmp_path, GITHUB_ACTIONS="true")
    assert set(re.findall(r"^\s*::(\w+)", run.stdout + run.stderr, re.M)) == {"error"}


@pytest.mark.parametrize("terminal", [False, True])
def test_watch_sees_a_new_file_and_clears_only_a_terminal(tmp_path, fill, terminal):
    fill(tmp_path, {"p.toml": "policy"})
    ours, theirs = pty.openpty() if terminal else os.pipe()
    command = [*HARNESS, "verify", ".", "--watch", "--out", "out"]
    streams = {"stdout": theirs, "stderr": theirs, "env": environment(TERM="xterm")}
    with subprocess.Popen(command, cwd=tmp_path, **streams) as process, os.fdopen(ours) as shown:
        os.close(theirs)
        try:
            first = next_run(shown)
            fill(tmp_path, {"new/b.slog": "refuted"})
            second = next_run(shown)
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert "--- Run 1 at " in first and "up_pi_pos" in second
    assert re.search(r"--- Run 2 at [\d:]+, after a change to new/b.slog ---", second)
    assert ("\x1b[2J" in second) == terminal


def test_watch_follows_the_world_of_a_scenario(tmp_path, fill):
    files = {"s.toml": "scenario", "world.toml": 'subjects = ["s1"]\nobjects = "o.csv"'}
    fill(tmp_path, files | {"o.csv": "object,class,dataset\no1,c1,d1"})
    command = [*HARNESS, "verify", "s.toml", "--watch"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), **pipes) as process:
        try:
            assert "As expected" in next_run(process.stdout)
            fill(tmp_path, {"o.csv": "object,class,dataset\no2,c1,d1"})
            assert "bad input" in next_run(process.stdout)
            fill(tmp_path, {"world.toml": "<world>oops"})
            assert "not valid TOML" in next_run(process.stdout)
        finally:
            process.send_signal(signal.SIGINT)


@pytest.mark.parametrize("text", ["", "world", "[expect]", "oops"])
def test_one_bad_file_gives_only_its_errors(tmp_path, fill, text):
    status, document = harness_json("verify", "a.toml", cwd=fill(tmp_path, {"a.toml": text}))
    assert (status, list(document)) == (2, ["errors"])
