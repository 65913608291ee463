"""Real installs into empty virtual environments. They fetch the dependencies with pip."""

import json
import shutil
import subprocess
import sys

import pytest
from support import ROOT, environment

SHIPPED = ("coq", "harness", "setlog_models", "templates", "pyproject.toml", "README.md")


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(source):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", source / "dist", source)
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    run("git", "init", "-q", source)
    run("git", "add", ".", cwd=source)
    who = ("-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    run("git", *who, "commit", "-qm", "Test", cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_it_installs_and_replicates_from_another_folder(tmp_path, package):
    source, venv, elsewhere = tmp_path / "source", tmp_path / "venv", tmp_path / "l'été 1"
    source.mkdir()
    elsewhere.mkdir()
    for name in (*SHIPPED, ".gitignore"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    pip = (sys.executable, "-m", "pip", "--python", venv / "bin" / "python")
    run(*pip, "install", "--no-compile", package(source))
    shutil.rmtree(source)

    printed = run(venv / "bin" / "harness", "replicate", "--json", "--out", "out", cwd=elsewhere)
    assert json.loads(printed)["replicated"] is True
    assert all(row["certified"] for row in json.loads(printed)["theorems"])
    installed = next(venv.glob("lib/*/site-packages/harness"))
    for path in (ROOT / "coq").rglob("*.v"):
        assert (installed / "data" / path.relative_to(ROOT)).is_file()
    for path in (ROOT / "harness").rglob("*.toml"):
        assert (installed / path.relative_to(ROOT / "harness")).is_file()
    assert str(venv) not in printed, "the document must not depend on where harness is"
    assert "<svg" in (elsewhere / "out" / "report.html").read_text("utf-8")
