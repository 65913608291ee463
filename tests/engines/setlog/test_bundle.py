"""The bundle, and its commands on the real {log}."""

import re
import subprocess

import pytest
from support import CASES, SETLOG_HOME, needs_setlog

from harness.engines.base import Options
from harness.engines.setlog.bundle import bundle
from harness.spec.machine import Source


def written(session, case, folder):
    machine = session.load(Source.read(CASES / f"{case}.slog"))
    files = bundle(machine, session.builtin(machine, Options()))
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)
    return files


def swipl(*arguments, cwd):
    command = ["swipl", *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120
    )


def test_it_has_the_hypotheses_and_our_own_negations(session, tmp_path):
    files = written(session, "needs_hypothesis", tmp_path / "bundle")
    assert "| `my_enrol_pi_my_oneBadge` | `my_badged(Staff,Badge) &` |" in files["README.md"]
    assert "vc_enrol_pi_oneBadge :-\n  my_badged(Staff,Badge) &" in files["vcs.slog"]
    assert "n_my_oneBadge(Badge) :-\n  npfun(Badge)." in files["spec.slog"]


@needs_setlog
@pytest.mark.parametrize(
    ("case", "status", "line"),
    [
        ("needs_hypothesis", 0, "enrol_pi_oneBadge proved"),
        ("wrong_negation", 1, "hire_pi_walled refuted"),
        ("dead_operation", 1, "admit_is_sat refuted"),
    ],
)
def test_check_runs_from_anywhere(session, tmp_path, case, status, line):
    written(session, case, folder := tmp_path / "Ann's bundle")
    run = swipl(folder / "check.pl", SETLOG_HOME, cwd=tmp_path)
    assert run.returncode == status and line in run.stdout.splitlines()


@needs_setlog
def test_the_commands_of_the_readme(session, tmp_path):
    readme = written(session, "needs_hypothesis", folder := tmp_path / "bundle")["README.md"]
    typed = re.findall(r"^    ([a-z_]+\(.*\))\.$", readme.replace("BUNDLE", str(folder)), re.M)
    load, generate, check = typed[:5], typed[5:6], typed[6:]

    def run(commands):
        goals = [part for command in commands for part in ("-g", command)]
        return swipl(*goals, "-t", "halt", cwd=SETLOG_HOME)

    assert run(load + generate).returncode == 0
    text = (file := folder / "spec-vc.slog").read_text()
    for name, hypotheses in re.findall(r"^\| `(my_\w+)` \| `(.*)` \|$", readme, re.M):
        text = re.sub(rf"(?m)^({name}\(.*:-)$", rf"\1 {hypotheses}", text)
    file.write_text(text.replace(":- type_check.", ":- notype_check."))
    printed = run(load[:2] + check).stdout
    assert re.findall(r"Checking \w+ \.\.\. (\w+)", printed) == ["OK"] * 5
    assert "unsafe" not in printed
