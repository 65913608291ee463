import errno
import os
import re
import subprocess
from pathlib import Path

import pytest
from support import CASES, SETLOG_HOME, harness, harness_json, needs_setlog

from harness import api
from harness.base.dump import Dump
from harness.engines.builtin.smt import z3

SPEC = CASES / "needs_hypothesis.slog"
FERMAT = "X*X*X + Y*Y*Y =:= Z*Z*Z & X > 0 & Y > 0 & Z > 0"


def answer(path):
    return re.search(r"^[;%] answer: (\w+)", path.read_text(), re.M)[1]


def output(*command):
    run = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    return run.stdout + run.stderr


def replayed(folder):
    """Check that z3 gives each file the answer that it records, and return those answers."""
    answers = {path: answer(path) for path in folder.glob("*.smt2")}
    for path, recorded in answers.items():
        assert output(z3.executable(), path) == f"{recorded}\n", path
    return set(answers.values())


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (["verify", CASES / "brewer_nash.slog"], "*-brewer_nash-wkRead_pi_starProp-find_*"),
        (["verify", CASES / "finite_sets.slog"], "*-finite_sets-*-prove_*"),
        (["verify", CASES / "wrong_negation.slog"], "*-attack_on_walled_of_length_5-*"),
        (["replicate"], "*-paper-*"),
        (["solve", "un(A,B,C) & size(C,3) & disj(A,B)"], "*-goal_1-find_*"),
        (["sweep", "--vary", "wkRead"], "*-paper-spRead_wkRead_*"),
        (["diff", SPEC, CASES / "broken_hypothesis.slog"], "*-broken_hypothesis-*"),
        (["mutate", SPEC], "*-needs_hypothesis-line_*"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_z3_replays_every_query_with_the_same_answer(tmp_path, arguments, name):
    harness(*arguments, "--dump", tmp_path / "new" / "dump", "--timeout", 120)
    assert replayed(tmp_path / "new" / "dump") >= {"sat", "unsat"}
    assert list((tmp_path / "new" / "dump").glob(name))


def test_a_dump_changes_no_result(tmp_path):
    spec = CASES / "brewer_nash.slog"
    assert api.verify(spec, dump=tmp_path)["vcs"] == api.verify(spec)["vcs"]
    assert "unknown" in replayed(tmp_path)


def test_a_query_that_runs_out_of_time_is_left(tmp_path):
    assert api.solve(FERMAT, timeout=2, dump=str(tmp_path))["goals"][0]["verdict"] == "unknown"
    first, *_, last = sorted(tmp_path.iterdir())
    assert output(z3.executable(), first) == f"{answer(first)}\n" == "unknown\n"
    assert "(check-sat-assuming" in last.read_text()


def test_a_query_is_written_before_it_runs(tmp_path, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(z3.Z3, "_check", interrupted)
    with pytest.raises(KeyboardInterrupt):
        api.solve("X > 1 & X < 1", dump=tmp_path)
    (path,) = tmp_path.iterdir()
    assert (answer(path), output(z3.executable(), path)) == ("none", "unsat\n")


def test_odd_names_stay_in_the_folder_and_in_their_comments(tmp_path):
    odd = "'../é\\n(assert false)" + "x" * 300 + "'"
    (spec := tmp_path / "a\n(assert false).slog").write_text(
        f"variables([A]).\ninvariant(i).\ni(A) :- A = 0.\ninitial(s).\ns(A) :- A = 0.\n"
        f"operation({odd}).\n{odd}(A,A_) :- A_ is A + 1.\n"
    )
    assert harness("verify", spec, "--dump", tmp_path / "dump").returncode == 1
    assert replayed(tmp_path / "dump") == {"sat", "unsat"}
    assert all(re.fullmatch(r"[\w-]{,200}\.smt2", n, re.A) for n in names(tmp_path / "dump"))
    assert names(tmp_path) == [spec.name, "dump"]


def test_a_second_dump_replaces_the_first_and_keeps_the_users_files(tmp_path):
    api.verify(SPEC, dump=tmp_path)
    own = {
        "00001-goal-goal_1-prove_membership.smt2": "(check-sat)",
        "copy.smt2": min(tmp_path.iterdir()).read_text(),
        "notes.txt": "mine",
    }
    for name, text in own.items():
        (tmp_path / name).write_text(text)
    api.solve("X in {}", dump=tmp_path)
    assert names(tmp_path) == sorted([*own, "00002-goal-goal_1-prove_membership.smt2"])
    assert {name: (tmp_path / name).read_text() for name in own} == own


def test_an_edited_file_stops_the_next_dump_before_anything_is_removed(tmp_path):
    api.verify(SPEC, dump=tmp_path)
    before, edited = names(tmp_path), max(tmp_path.iterdir())
    edited.write_text(edited.read_text() + "(get-model)\n")
    run = harness("verify", SPEC, "--dump", tmp_path)
    assert (run.returncode, names(tmp_path)) == (2, before)
    assert run.stderr.startswith(f"{edited}: error: this file of an earlier dump has been changed")


@pytest.mark.parametrize("place", ["file", "file/below", "x" * 300])
def test_a_folder_that_cannot_be_written_is_bad_input(tmp_path, place):
    (tmp_path / "file").write_text("mine")
    status, document = harness_json("solve", "X = 1", "--dump", tmp_path / place)
    assert (status, (tmp_path / "file").read_text()) == (2, "mine")
    assert "cannot dump into this folder" in document["errors"][0]


@pytest.mark.skipif(os.geteuid() == 0, reason="root can write anywhere")
def test_a_read_only_folder_is_bad_input(tmp_path):
    (tmp_path / "dump").mkdir(0o500)
    assert harness("verify", SPEC, "--dump", tmp_path / "dump").returncode == 2


def test_a_bad_folder_takes_an_earlier_report_down(tmp_path):
    assert harness("verify", SPEC, "--out", tmp_path).returncode == 0
    assert harness("verify", SPEC, "--out", tmp_path, "--dump", SPEC).returncode == 2
    assert not (tmp_path / "report.json").exists()


def test_two_runs_cannot_share_a_folder(tmp_path):
    first = Dump(tmp_path)
    assert "another run is dumping" in harness("solve", "X = 1", "--dump", tmp_path).stderr
    first.close()
    assert harness("solve", "X = 1", "--dump", tmp_path).returncode == 0


@pytest.mark.parametrize("failing", [0, 1, 5, 12])
def test_a_write_that_fails_once_is_an_error_and_no_unknown(tmp_path, monkeypatch, failing):
    write_text, calls = Path.write_text, iter(range(10_000))

    def disk_is_full(*arguments, **options):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_text(*arguments, **options)

    monkeypatch.setattr(Path, "write_text", disk_is_full)
    with pytest.raises(api.InputError, match="No space left on device"):
        api.verify(SPEC, dump=tmp_path)


@needs_setlog
@pytest.mark.parametrize(
    "arguments",
    [["verify", CASES / "wrong_negation.slog"], ["solve", "X = 'é\"\\n' & X nin {X}"]],
    ids=["verify", "solve"],
)
def test_setlog_replays_every_goal_with_the_same_answer(tmp_path, arguments):
    harness(*arguments, "--engine", "setlog", "--dump", tmp_path, SETLOG_HOME=SETLOG_HOME)
    before, goals = names(tmp_path), list(tmp_path.glob("*.pl"))
    assert "unsat" in map(answer, goals)
    for goal in goals:
        assert output("swipl", goal, SETLOG_HOME).splitlines()[-1] == answer(goal), goal
    assert names(tmp_path) == before
