"""How the reports show what Coq has certified, and what it has not."""

import json
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from certifying import forged
from markdown_it import MarkdownIt
from support import CASES, harness, harness_json

from harness import api
from harness.engines.base import Options
from harness.report.commands.verify.out_folder import result_files
from harness.report.commands.verify.record import report_on
from harness.report.commands.verify.terminal_text import blocks
from harness.report.formats.badge import is_endpoint
from harness.report.formats.console.blocks import plain
from harness.results import Certification, Verdict
from harness.workflows.verify import verify

GOOD = CASES / "needs_hypothesis.slog"
NONLINEAR = """\
variables([N,M]).
invariant('<b>square').
'<b>square'(N) :- N * N >= 0.
invariant(natural).
natural(M) :- M >= 0.
initial(start).
start(N,M) :- N = 0 & M = 0.
operation(jump).
jump(N,M,K,N_,M_) :- N_ is N + K & M_ is M + 1.
"""
OWN_ROW = """\
extends = "paper"
rules = ["spRead"]
[invariants.idle]
formula = "W = {}"
description = "Nobody writes."
"""


def written(out):
    return {path.name: path.read_text("utf-8") for path in out.iterdir() if path.is_file()}


def shown(result):
    report = report_on(result)
    return {**result_files(report), "terminal": "\n".join(map(plain, blocks(report)))}


def badge(files):
    assert is_endpoint(files["badge.json"].encode()), "or the next run would not replace it"
    found = json.loads(files["badge.json"])
    return found["message"], found["color"]


def junit_errors(files):
    cases = ElementTree.fromstring(files["junit.xml"]).iter("testcase")
    return [case.get("name") for case in cases if case.find("error") is not None]


@pytest.fixture(scope="module")
def policy(session, tmp_path_factory):
    """A certified policy with the shipped rows and one of its own."""
    path = tmp_path_factory.mktemp("policy") / "mine.toml"
    path.write_text(OWN_ROW)
    return verify(session, str(path), Options(), certify=True)


def test_without_the_option_nothing_is_certified_and_only_the_json_says_so(session):
    files = shown(verify(session, "paper", Options()))
    document = json.loads(files.pop("report.json"))
    for item in (*document["vcs"], *document["theorems"], *document["invariants"]):
        assert item["certified"] is False and item["coq_statement"] == ""
        assert item["uncertified_reason"] == "no certificate was asked for"
    assert [name for name, text in files.items() if "ertifi" in text] == []
    assert "No tool checks the step" in files["report.html"]


def test_the_api_certifies_on_request():
    document = api.verify(GOOD, certify=True)
    assert (document["result"], document["exit_code"]) == ("verified and certified", 0)
    assert {item["certified"] for item in (*document["vcs"], *document["invariants"])} == {True}
    assert all("on_every_run" in item["coq_statement"] for item in document["invariants"])
    assert api.verify(GOOD)["result"] == "verified"


def test_a_shipped_row_is_certified_about_runs_and_a_users_as_written(policy):
    files = shown(policy)
    assert badge(files) == ("verified and certified", "brightgreen") and not junit_errors(files)
    rows = {row["name"]: row for row in json.loads(files["report.json"])["theorems"]}
    assert rows["Theorem 1"]["certified_scope"] == "about runs"
    assert rows["idle"]["certified_scope"] == "as written"
    claims = " ".join(policy.certificate.files["Claims.v"].split())
    assert all(f":= {row['coq_statement']}." in claims for row in rows.values())
    for name in ("terminal", "report.md", "report.html"):
        assert "Coq has checked the proofs of 5 theorems" in files[name]
        assert "For 1 theorem, Coq has not checked that the formulas say" in files[name]
    for name in ("report.md", "report.html", "junit.xml"):
        assert "certified as written" in files[name] and "reads_no_rival" in files[name]
    assert "the theorem's formulas, as written" in files["terminal"]
    assert "What is certified" in files["report.html"]
    assert "No tool checks the step" not in files["report.html"]


def test_a_row_that_is_not_certified_keeps_its_verdict_and_is_not_green(policy):
    lacking = Certification(False, "the search gave up")
    certificate = replace(
        policy.certificate, rows={**policy.certificate.rows, "Theorem 4": lacking}
    )
    rows = [row._replace(certification=certificate.rows[row.name]) for row in policy.table.rows]
    table = policy.table._replace(rows=tuple(rows))
    files = shown(
        replace(policy, certificate=certificate, table=table, exit_code=certificate.exit_code)
    )
    assert badge(files) == ("not certified", "orange")
    assert junit_errors(files) == ["row Theorem 4"]
    assert "Theorem 4: proved" in files["terminal"]
    assert "No tool checks the step" in files["report.html"]
    for name in ("terminal", "report.md", "report.html", "report.json", "junit.xml"):
        assert lacking.reason in files[name]


def test_an_invariant_that_is_not_certified_is_not_green_in_any_format(tmp_path):
    (tmp_path / "spec.slog").write_text(NONLINEAR)
    arguments = ("verify", "spec.slog", "--certify", "--out", "out")
    run = harness(*arguments, cwd=tmp_path, GITHUB_ACTIONS="true")
    files = written(tmp_path / "out")
    assert run.returncode == 3 and badge(files) == ("not certified", "orange")
    assert junit_errors(files) == ["invariant <b>square"]
    assert "file=spec.slog,line=3,title=not certified%3A invariant <b>square::" in run.stderr
    for text in (run.stdout, files["report.md"], files["report.html"]):
        assert "Proved but not certified: invariant" in text and "Verified" not in text
    markdown = MarkdownIt("commonmark").enable("table").render(files["report.md"])
    assert "<b>square" not in markdown + files["report.html"]
    document = json.loads(files["report.json"])
    assert {vc["verdict"] for vc in document["vcs"]} == {"proved"}
    assert [item["certified"] for item in document["invariants"]] == [False, True]
    for item in (*document["vcs"], *document["invariants"]):
        assert item["certified"] != bool(item["uncertified_reason"])


def test_what_is_refuted_is_not_certified_and_stays_red():
    status, document = harness_json("verify", CASES / "broken_hypothesis.slog", "--certify")
    assert (status, document["result"]) == (1, "not verified")
    for vc in document["vcs"]:
        assert vc["certified"] == (vc["verdict"] == "proved") and not vc["uncertified_reason"]


def test_without_coq_the_verdicts_stand_and_nothing_is_certified(tmp_path):
    (tmp_path / "swipl").symlink_to(shutil.which("swipl"))
    run = harness("verify", GOOD, "--certify", "--out", tmp_path / "out", PATH=tmp_path)
    files = written(tmp_path / "out")
    assert run.returncode == 4 and badge(files) == ("not certified", "orange")
    assert "Nothing is certified.\nA tool is missing" in run.stdout and junit_errors(files)
    vcs = json.loads(files["report.json"])["vcs"]
    assert {(vc["verdict"], vc["certified"]) for vc in vcs} == {("proved", False)}
    assert "What is certified" not in files["report.html"]
    assert not (tmp_path / "out" / "certificate").exists()


def test_a_false_proof_that_the_search_refutes_is_a_disagreement(session, monkeypatch):
    honest = session.verify
    monkeypatch.setattr(session, "verify", lambda *arguments: forged(honest(*arguments)))
    result = verify(session, str(CASES / "broken_hypothesis.slog"), Options(), certify=True)
    files = shown(result)
    assert result.exit_code == 1 and badge(files) == ("not verified", "red")
    for name in ("terminal", "report.md", "report.html", "junit.xml"):
        assert "provers disagree" in files[name] and "forget(P = " in files[name]
        assert "engines disagree" not in files[name] and "says refuted" not in files[name]
    assert "refuted 1 VC that an engine had proved" in files["terminal"]


def test_a_row_falls_with_a_history_lemma_that_the_search_refutes(session, tmp_path, monkeypatch):
    def decide(machine, *arguments, honest=session.decide):
        outcomes, *rest = honest(machine, *arguments)
        return [o._replace(verdict=Verdict.PROVED, counterexample=None) for o in outcomes], *rest

    logout = '[operations.logout]\naccess = "none"\neffect = "N_ = {} & W_ = {} & Sds_ = {}"'
    (path := tmp_path / "mine.toml").write_text(f'extends = "paper"\nrules = ["spRead"]\n{logout}')
    monkeypatch.setattr(session, "decide", decide)
    assert verify(session, str(path), Options(), depth=0).table.row("Theorem 1").is_contradicted
    monkeypatch.setattr("harness.simulation.search.small_worlds._STEPS", 0)
    assert verify(session, str(path), Options(), depth=0).exit_code == 0
    result = verify(session, str(path), Options(), depth=0, certify=True)
    row = result.table.row("Theorem 1")
    assert (result.exit_code, row.verdict, row.certification) == (1, Verdict.REFUTED, None)
    assert [artifact.name for artifact in row.failing] == ["history"]


def test_a_vc_that_the_certificate_leaves_out_is_no_failure(policy):
    vcs = {name: c for name, c in policy.certificate.vcs.items() if name != "spRead_is_sat"}
    files = shown(replace(policy, certificate=replace(policy.certificate, vcs=vcs)))
    (vc,) = (vc for vc in json.loads(files["report.json"])["vcs"] if not vc["certified"])
    assert (vc["name"], vc["uncertified_reason"]) == ("spRead_is_sat", "no certificate covers it")
    assert not junit_errors(files) and "not certified" not in files["terminal"]


def test_the_replication_certifies_table_1_and_gives_a_reason_for_all_else(replicated):
    out, run = replicated
    document = json.loads((out / "report.json").read_text())
    assert [row["certified"] for row in document["theorems"]] == [True] * 4
    assert "Coq has checked the proofs of 4 theorems, 8 invariants and " in run.stdout
    items = [item for model in document["models"] for item in (*model["vcs"], *model["theorems"])]
    for item in (*items, *document["checks"]):
        explained = item["certified"] != bool(item["uncertified_reason"])
        assert explained if item["verdict"] == "proved" else item["certified"] is False
    assert not (out / "certificates").exists()


def test_coq_alone_checks_the_certificate_and_the_next_run_clears_it_away(replicated, tmp_path):
    out = shutil.copytree(replicated[0], tmp_path / "out")
    folder = out / "certificate"
    options, *names = (folder / "_CoqProject").read_text().splitlines()
    assert options == "-Q . Wall" and set(names) == {path.name for path in folder.glob("*.v")}
    for name in names:
        run = subprocess.run(["coqc", *options.split(), name], cwd=folder, capture_output=True)
        assert run.returncode == 0, run.stderr
    assert run.stdout.strip() == b"Closed under the global context"
    assert harness("verify", GOOD, "--out", out).returncode == 0
    assert not folder.exists()
