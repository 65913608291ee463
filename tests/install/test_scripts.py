import shutil
import subprocess

import pytest
from support import ROOT, environment

from harness.report.formats.badge import UNFINISHED, Badge, badge_files


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def run(*command, cwd=None, **env):
    return subprocess.run(command, cwd=cwd, env=environment(**env), capture_output=True, text=True)


@pytest.fixture
def clone(tmp_path):
    """The scripts, in a folder that is set up with programs that only say how they were called."""
    root = tmp_path / "a clone"
    shutil.copytree(ROOT / "scripts", root / "scripts")
    for name in ("replicate.sh", "test.sh", "pyproject.toml"):
        shutil.copy(ROOT / name, root)
    script(root / ".venv/bin/python", 'echo "python $*"; [ "$2" != "$FAILING" ]')
    script(root / ".venv/bin/harness", 'printf "[%s]" "$PWD" "$@"; exit 3')
    assert "will install with pip" in run(root / "scripts/setup.sh").stderr
    return root


def test_once_set_up_it_installs_nothing_and_passes_arguments_on(clone, tmp_path):
    done = run(clone / "replicate.sh", "--out", "a b", cwd=tmp_path)
    assert done.stdout == f"[{tmp_path}][replicate][--out][a b]"
    assert (done.returncode, done.stderr) == (3, "")


def test_a_change_of_dependencies_is_installed_and_a_failed_install_is_not_recorded(clone):
    (clone / "pyproject.toml").write_text("changed")
    assert run(clone / "replicate.sh", FAILING="pip").returncode == 4
    assert "pip install" in run(clone / "replicate.sh").stderr


def test_without_apt_it_says_what_to_install_and_goes_on(clone, path_without):
    done = run(clone / "replicate.sh", PATH=path_without("apt-get", "coqc", "rocq"))
    assert "Debian names: coq\n" in done.stderr and "brew install" in done.stderr
    assert "[replicate]" in done.stdout


@pytest.mark.parametrize("failing", ["ruff", "mypy", "pytest", "nothing"])
def test_any_check_fails_the_tests(clone, path_without, failing):
    path = path_without("apt-get")
    done = run(clone / "test.sh", FAILING=failing, PATH=path)
    assert (done.returncode == 0) == (failing == "nothing")
    assert "-m pytest" in done.stdout


GREEN, RED = Badge("x", "replicated", "brightgreen"), Badge("x", "not replicated", "red")


@pytest.mark.parametrize(
    ("left", "job", "published"),
    [
        (GREEN, "success", GREEN),
        (RED, "failure", RED),
        (GREEN, "failure", UNFINISHED),
        (None, "cancelled", UNFINISHED),
    ],
)
def test_the_workflow_publishes_green_only_for_success(tmp_path, left, job, published):
    remote, work = tmp_path / "remote", tmp_path / "work"
    run("git", "init", "--bare", remote)
    run("git", "clone", remote, work)
    who = ("-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    run("git", *who, "commit", "--allow-empty", "-m", "Test", cwd=work)
    for name, text in badge_files(left).items() if left else ():
        (work / name).write_text(text)
    assert run("bash", ROOT / ".github/publish-badge.sh", ".", job, cwd=work).returncode == 0
    shown = {
        n: run("git", "show", f"badges:{n}", cwd=remote).stdout for n in badge_files(published)
    }
    assert shown["badge.json"] == badge_files(published)["badge.json"]
    assert f">{published.message}<" in shown["badge.svg"]
