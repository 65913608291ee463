"""The commands that action.yml and .pre-commit-hooks.yaml run."""

import json
import os
import re
import shlex
import subprocess
import textwrap

import pytest
from support import HARNESS, ROOT, environment, harness

ACTION = (ROOT / "action.yml").read_text()
INSTALL, VERIFY = map(textwrap.dedent, re.findall(r"run: \|\n((?: {8}.*\n)+)", ACTION))
HOOK = dict(re.findall(r"(\w+): (.*)", (ROOT / ".pre-commit-hooks.yaml").read_text()))


@pytest.fixture
def action(tmp_path):
    """Runs both steps as GitHub does. The copy of the action has a setup that installs nothing."""
    home, work = tmp_path / "the action", tmp_path / "work"
    for name, text in (
        ("scripts/setup.sh", ""),
        (".venv/bin/harness", f'{shlex.join(HARNESS)} "$@"'),
    ):
        (home / name).parent.mkdir(parents=True)
        (home / name).write_text(f"#!/bin/sh\n{text}\n")
        (home / name).chmod(0o755)
    files = {f"GITHUB_{name}": tmp_path / name for name in ("PATH", "OUTPUT", "STEP_SUMMARY")}

    def step(script, **variables):
        env = environment(GITHUB_ACTION_PATH=home, RUNNER_TEMP=tmp_path, **files, **variables)
        command = ["bash", "--noprofile", "--norc", "-eo", "pipefail", "-c", script]
        return subprocess.run(command, cwd=work, env=env, capture_output=True).returncode

    def run(**given):
        defaults = re.findall(r'^  (\w+):\n.*\n    default: "?(.*?)"?$', ACTION, re.M)
        inputs = dict(defaults) | given
        passed = re.findall(r"(\w+): \$\{\{ inputs\.(\w+) }}", ACTION)
        assert step(INSTALL) == 0
        path = f"{(tmp_path / 'PATH').read_text().strip()}{os.pathsep}{os.environ['PATH']}"
        status = step(VERIFY, PATH=path, **{variable: inputs[name] for variable, name in passed})
        assert (tmp_path / "OUTPUT").read_text().endswith(f"exit-code={status}\n")
        return status, (tmp_path / "STEP_SUMMARY").read_text("utf-8")

    return work, run


def test_the_action_verifies_the_repository_and_fails_with_it(action, fill):
    work, run = action
    fill(work, {"a.slog": "good", "old one/b.slog": "refuted"})
    status, summary = run()
    assert status == 1 and "up_pi_pos" in summary and (work / "harness-report/junit.xml").exists()
    assert run(exclude="old one\n", options="--timeout=30\n--depth=1")[0] == 0
    status, summary = run(options="--no-such-option")
    assert status == 2 and summary.endswith("did not finish\n")


def test_the_inputs_of_the_action_stay_text(action, fill):
    work, run = action
    names = ["$(touch ran) `touch ran` *.slog", "--help", "a'; touch ran; \".slog"]
    fill(work, dict.fromkeys(names, "good"))
    assert "${{" not in INSTALL + VERIFY
    assert run(targets="\r\n".join(names), out="-$(touch ran)", exclude="; touch ran")[0] == 0
    document = json.loads((work / "-$(touch ran)/report.json").read_text())
    assert [target["path"] for target in document["targets"]] == names
    assert not (work / "ran").exists()


@pytest.mark.parametrize(
    ("changed", "status"),
    [
        (["pyproject.toml"], 0),
        (["w.toml", "good.slog", "pyproject.toml"], 0),
        (["lib.slog"], 1),
        (["o.csv"], 1),
        (["good.slog", "broken.SLOG"], 2),
    ],
)
def test_the_hook_takes_whatever_has_changed(tmp_path, fill, changed, status):
    files = {"pyproject.toml": "[project]", "w.toml": "world", "good.slog": "good"}
    files |= {"user.slog": "user", "lib.slog": "natural(N) :- N =< 0.", "broken.SLOG": "broken"}
    files |= {"s/unmet.toml": "unmet", "s/world.toml": 'subjects = ["s1"]\nobjects = "../o.csv"'}
    files["o.csv"] = "object,class,dataset\no1,c1,d1"
    program, *arguments = shlex.split(HOOK["entry"])
    assert program == "harness" and all(re.search(HOOK["files"], name) for name in changed)
    assert harness(*arguments, *changed, cwd=fill(tmp_path, files)).returncode == status


def test_no_action_is_older_than_node_24():
    pages = (*ROOT.glob(".github/workflows/*.yml"), *ROOT.glob("docs/**/*.md"))
    versions = [v for page in pages for v in re.findall(r"actions/[\w-]+@v(\d+)", page.read_text())]
    assert versions and min(map(int, versions)) >= 7
