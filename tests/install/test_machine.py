"""What differs from one machine to the next: Z3, Prolog's start-up files, quotas and limits."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from support import CASES, ROOT, environment, harness

from harness.base.errors import ToolError
from harness.base.process import children
from harness.base.process.children import cpu_quota
from harness.base.version import __version__
from harness.cli.main import COMMANDS
from harness.cli.main import run as run_command
from harness.engines.builtin.smt import z3
from harness.workflows.doctor import doctor


@pytest.mark.parametrize(
    ("system", "machine", "allowed"),
    [
        ("linux", "aarch64", "4.15.4.0"),
        ("linux", "x86_64", "5.5.0.0"),
        ("darwin", "arm64", "5.5.0.0"),
    ],
)
def test_each_machine_gets_a_z3_that_has_a_wheel_there(system, machine, allowed):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    there = {"sys_platform": system, "platform_machine": machine}
    (wanted,) = [
        r for r in map(Requirement, listed) if r.name == "z3-solver" and r.marker.evaluate(there)
    ]
    assert list(wanted.specifier.filter(["4.15.4.0", "4.15.8.0", "5.5.0.0"])) == [allowed]


def test_the_citation_has_this_version_and_the_authors_of_the_paper():
    text = (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {__version__}\n" in text
    assert all(
        f"family-names: {name}\n" in text for name in ("Capozucca", "Cristiá", "Horne", "Katz")
    )


@pytest.fixture
def z3_on_path(monkeypatch, path_without):
    """Hides the package's z3. Gives the real program, and the place for one on the PATH."""
    real, folder = z3.executable(), path_without("z3")
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setattr(z3, "packaged", lambda: None)
    z3.executable.cache_clear()
    yield real, folder / "z3"
    z3.executable.cache_clear()


def test_a_z3_on_the_path_is_the_last_resort_and_doctor_names_it(z3_on_path):
    real, place = z3_on_path
    with pytest.raises(ToolError, match="Z3 was not found"):
        z3.executable()
    place.symlink_to(real)
    (tool,) = [tool for tool in doctor(None).tools if tool.name == "Z3"]
    assert (tool.status, tool.path) == ("ok", str(place))


@pytest.mark.parametrize(
    ("says", "words"),
    [("Z3 version 4.8.12 - 64 bit", "4.8.12, which is too old"), ("hello", "not give a version")],
)
def test_an_old_or_a_false_z3_is_refused(z3_on_path, says, words):
    _, place = z3_on_path
    place.write_text(f"#!/bin/sh\necho '{says}'\n")
    place.chmod(0o755)
    with pytest.raises(ToolError, match=words):
        z3.executable()


@pytest.mark.parametrize("file", ["init.pl", "lib/lists.pl"])
def test_personal_prolog_files_are_not_loaded(tmp_path, file):
    (path := tmp_path / ".config" / "swi-prolog" / file).parent.mkdir(parents=True)
    loaded = tmp_path / "loaded"
    path.write_text(f":- open('{loaded}', write, S), close(S).\n:- set_prolog_flag(iso, true).\n")
    home = {"HOME": tmp_path, "XDG_CONFIG_HOME": tmp_path / ".config"}
    run = harness("verify", CASES / "finite_sets.slog", **home)
    assert (run.returncode, loaded.exists()) == (0, False)


V2 = "30 20 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"
V1 = "33 32 0:30 {} /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct\n"


def version_1(quota):
    return {"cpu,cpuacct/cpu.cfs_quota_us": quota, "cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "cores"),
    [
        ("0::/\n", V2, {"cpu.max": "150000 100000\n"}, 2),
        ("0::/\n", V2, {"cpu.max": "10000 100000\n"}, 1),
        ("0::/\n", V2, {"cpu.max": "max 100000\n"}, None),
        ("0::/a/b\n", V2, {"a/cpu.max": "300000 100000\n", "a/b/cpu.max": "800000 100000\n"}, 3),
        (
            "3:cpuset:/x\n2:cpu,cpuacct:/docker/1\n",
            V1.format("/docker/1"),
            version_1("400000\n"),
            4,
        ),
        ("2:cpu,cpuacct:/\n0::/\n", V1.format("/") + V2, version_1("-1\n"), None),
        ("nonsense\n", "", {}, None),
    ],
)
def test_the_cpu_quota_is_read(tmp_path, groups, mounts, files, cores):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts, **texts}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


def test_the_quota_limits_the_workers(monkeypatch):
    monkeypatch.setattr(children, "_cores", 0)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("harness.base.process.children.cpu_quota", lambda: 3)
    assert children.cores() == 3


@pytest.mark.parametrize("jobs", [1, 3])
def test_jobs_sets_the_number_of_solvers(tmp_path, jobs):
    (goals := tmp_path / "goals").write_text("un(A,B,C) & nun(B,A,C)\n" * 30)
    run = harness("solve", "--file", goals, "--jobs", jobs, "--verbose")
    assert (run.returncode, run.stderr.count("z3: starting ")) == (0, jobs)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_jobs_but_not_none(capsys, command):
    assert run_command([command, "--jobs", "0"]) == 2
    assert "0 is not in the range" in capsys.readouterr().err


@pytest.fixture
def like_macos(tmp_path):
    """Gives a policy with a template, and the environment of a Python that RLIMIT_AS is refused."""
    (tmp_path / "sitecustomize.py").write_text(
        "import resource\n"
        "real = resource.setrlimit\n"
        "def setrlimit(limit, values):\n"
        "    if limit == resource.RLIMIT_AS:\n"
        "        raise ValueError('current limit exceeds maximum limit')\n"
        "    real(limit, values)\n"
        "resource.setrlimit = setrlimit\n"
    )
    (tmp_path / "p.toml").write_text('extends = "paper"\ntemplates = ["t.j2"]\n')
    return {"cwd": tmp_path, "PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}


@pytest.mark.skipif(not shutil.which("ps"), reason="needs ps")
def test_a_template_has_its_memory_limited_where_the_system_refuses_to(tmp_path, like_macos):
    (tmp_path / "t.j2").write_text("{% set big = 'x' * 2000000000 %}")
    run = harness("render", "p.toml", **like_macos)
    assert (run.returncode, "1024 MiB" in run.stderr) == (2, True)


def test_a_memory_limit_that_cannot_be_had_is_a_warning(tmp_path, like_macos, path_without):
    (tmp_path / "t.j2").write_text("")
    run = harness("render", "p.toml", PATH=path_without("ps"), **like_macos)
    assert (run.returncode, "cannot limit the memory" in run.stderr) == (0, True)


def test_verify_imports_nothing_that_only_odd_input_or_a_shell_needs():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "harness",
        "verify",
        CASES / "finite_sets.slog",
    ]
    run = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True)
    assert "harness.base.text.files" in run.stderr
    assert not any(name in run.stderr for name in ("completion", "code_pages", "base.characters"))
