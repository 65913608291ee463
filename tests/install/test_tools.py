import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import CASES, SETLOG_HOME, harness, harness_json, needs_setlog


def doctor(*arguments, **env):
    status, document = harness_json("doctor", *arguments, **env)
    assert document["ok"] == (status == 0)
    return status, {tool["name"]: tool for tool in document["tools"]}


def test_doctor_gives_each_version_and_does_not_need_setlog():
    status, tools = doctor()
    assert status == 0 and tools.pop("{log}")["status"] == "not configured"
    assert list(tools) == ["Python", "SWI-Prolog", "Z3", "Coq"]
    assert all(re.match(r"\d+\.\d+", tool["version"]) for tool in tools.values())


@needs_setlog
def test_doctor_gives_the_version_of_setlog():
    status, tools = doctor(SETLOG_HOME=SETLOG_HOME)
    assert status == 0 and tools["{log}"]["version"].startswith("4.9.")


def test_doctor_fails_on_a_folder_that_holds_no_setlog(tmp_path):
    status, tools = doctor("--setlog-home", tmp_path)
    assert status == 4 and tools["{log}"]["status"] == "unusable"


def test_doctor_says_how_to_get_coq(path_without):
    run = harness("doctor", PATH=path_without("coqc", "rocq"))
    assert run.returncode == 4 and "apt-get install coq" in run.stdout
    assert re.search(r"Z3 +ok", run.stdout)


def test_doctor_is_not_fooled_by_a_coqc_that_only_has_a_version(path_without):
    path = path_without("coqc", "rocq")
    (path / "coqc").write_text("#!/bin/sh\necho 'The Coq Proof Assistant, version 8.16.1'\n")
    (path / "coqc").chmod(0o755)
    status, tools = doctor(PATH=path)
    assert status == 4 and "did not compile" in tools["Coq"]["advice"]


def test_without_coq_the_rest_runs_and_theorem_4_is_unknown(path_without, tmp_path):
    out = tmp_path / "out"
    run = harness("replicate", "--json", "--out", out, PATH=path_without("coqc", "rocq"))
    document = json.loads(run.stdout)
    assert run.returncode == 4 and document["replicated"] is False
    assert [t["verdict"] for t in document["theorems"]] == ["proved"] * 3 + ["unknown"]
    assert "apt-get install coq" in run.stderr
    assert "not replicated" in (out / "badge.svg").read_text()
    assert ElementTree.parse(out / "junit.xml").find(".//*[@name='Theorem 4']/error") is not None


@pytest.mark.parametrize(
    "arguments", [("replicate",), ("verify", CASES / "finite_sets.slog"), ("doctor",)]
)
def test_without_swipl_there_is_a_clear_error(path_without, tmp_path, arguments):
    # pyswip looks in the system's library folders too, unless it is told where to look.
    nowhere = {"LIBSWIPL_PATH": tmp_path / "libswipl.so", "SWI_HOME_DIR": tmp_path}
    run = harness(*arguments, PATH=path_without("swipl"), **nowhere)
    assert run.returncode == 4
    assert "apt-get install swi-prolog-nox" in run.stdout + run.stderr


def test_diff_without_coq_says_so(path_without):
    path = path_without("coqc", "rocq")
    run = harness("diff", "paper", "paper", "--world", "one-subject", PATH=path)
    assert (run.returncode, "install Coq" in run.stderr) == (4, True)


def test_doctor_loads_the_standard_library(path_without, tmp_path):
    """The real compiler is given a library folder with the core and nothing else, as in Rocq 9."""
    coqc, path = shutil.which("coqc"), path_without("coqc", "rocq")
    where = subprocess.run([coqc, "-where"], capture_output=True, text=True).stdout.strip()
    shutil.copytree(Path(where, "theories", "Init"), tmp_path / "coq" / "theories" / "Init")
    core = Path(where).with_name("coq-core")
    options = f"COQLIB={tmp_path / 'coq'} COQCORELIB={core}"
    (path / "coqc").write_text(f'#!/bin/sh\n{options} exec {coqc} "$@"\n')
    (path / "coqc").chmod(0o755)
    status, tools = doctor(PATH=path)
    assert status == 4 and "rocq-stdlib" in tools["Coq"]["advice"]
