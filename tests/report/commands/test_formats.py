import hashlib
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from rich.console import Console
from support import CASES, ROOT, harness

from harness.report.commands.verify.out_folder import result_files
from harness.report.commands.verify.record import report_on
from harness.report.formats.console.blocks import Grid
from harness.report.formats.console.rich_tables import RuledTable
from harness.report.wording import printable


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def test_the_replication_records_versions_hashes_and_models(replicated):
    out, _ = replicated
    document = json.loads((out / "report.json").read_text())
    assert document["replicated"] is True
    assert [(t["name"], t["verdict"]) for t in document["theorems"]] == [
        (f"Theorem {number}", "proved") for number in range(1, 5)
    ]
    assert set(document["tools"]) == {"Coq", "SWI-Prolog", "Z3"}
    folders = {entry["name"].split("/")[0] for entry in document["inputs"]}
    assert folders >= {"coq", "setlog_models", "templates"}
    for folder, entries in ((ROOT, document["inputs"]), (out / "models", document["texts"])):
        for entry in entries:
            data = (folder / entry["name"]).read_bytes()
            assert hashlib.sha256(data).hexdigest() == entry["sha256"]
    assert json.loads((out / "badge.json").read_text())["color"] == "brightgreen"
    assert "Brewer-Nash: replicated" in (out / "badge.svg").read_text()
    junit = ElementTree.parse(out / "junit.xml").getroot()
    assert (junit.get("failures"), junit.get("errors")) == ("0", "0")
    assert junit.find(".//testcase[@name='wkRead_pi_starProp']") is not None


def test_every_file_is_the_same_from_run_to_run(tmp_path):
    written = []
    for seed in "12":
        spec, out = CASES / "broken_hypothesis.slog", tmp_path / seed
        run = harness("verify", spec, "--json", "--out", out, PYTHONHASHSEED=seed)
        assert run.stdout == (out / "report.json").read_text()
        written.append({path.name: path.read_bytes() for path in out.iterdir()})
    assert written[0] == written[1] and len(written[0]) == 6


def test_a_failure_is_red_in_every_format(tmp_path):
    harness("verify", CASES / "broken_hypothesis.slog", "--out", tmp_path)
    junit = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert (junit.get("tests"), junit.get("failures")) == ("10", "2")
    assert "forget(P = " in junit.find(".//testcase[@name='forget_pi_badged']/failure").text
    assert json.loads((tmp_path / "badge.json").read_text())["color"] == "red"
    assert "✗ not verified" in (tmp_path / "report.md").read_text("utf-8")
    assert "Not verified" in (tmp_path / "report.html").read_text("utf-8")
    vcs = {vc["name"]: vc for vc in json.loads((tmp_path / "report.json").read_text())["vcs"]}
    assert vcs["forget_pi_badged"]["counterexample"]["steps"][0]["state"]["Staff"] == "{}"


def test_a_disagreement_fails_in_every_format(disputed):
    files = result_files(report_on(disputed))
    for name in ("report.md", "report.html", "junit.xml"):
        assert "engines disagree" in files[name] and "forget(P = " in files[name]
    (vc,) = (vc for vc in json.loads(files["report.json"])["vcs"] if vc["disagreement"])
    assert vc["counterexample"] and len(vc["opinions"]) == 2
    assert "not verified" in files["badge.svg"]


@pytest.mark.parametrize(
    ("case", "start"),
    [
        ("broken_hypothesis", "line=17,title=refuted%3A forget_pi_badged::"),
        ("stop_for_neck", "line=1"),
    ],
)
def test_annotations_point_at_the_spec_and_leave_stdout_to_json(case, start):
    spec = CASES / f"{case}.slog"
    run = harness("verify", spec, "--json", GITHUB_ACTIONS="true", GITHUB_WORKSPACE=ROOT)
    assert json.loads(run.stdout)
    assert f"::error file=tests/cases/{case}.slog,{start}" in run.stderr
    assert "::error" not in harness("verify", spec).stderr


def test_a_failure_in_rendered_text_is_annotated_on_the_policy_file(tmp_path):
    (tmp_path / "p.toml").write_text(
        'extends = "paper"\nrules = ["wkRead", "write"]\n[invariants.idle]\nformula = "N = {}"\n'
    )
    run = harness("verify", "p.toml", cwd=tmp_path, GITHUB_ACTIONS="true")
    assert set(re.findall(r"^::error file=([^,]*)", run.stderr, re.M)) == {"p.toml"}
    assert "file=p.toml,line=3,title=refuted%3A wkRead_pi_idle::" in run.stderr


def test_hostile_names_stay_text_in_json_and_junit(hostile):
    out, _, name = hostile
    lemma = f"{name}o_pi_{name}i"
    assert lemma in [vc["name"] for vc in json.loads((out / "report.json").read_text())["vcs"]]
    junit = ElementTree.parse(out / "junit.xml")
    assert printable(lemma) in [case.get("name") for case in junit.iter("testcase")]
    assert junit.find(".//script") is None


def test_hostile_names_stay_text_in_the_page(hostile):
    out, _, name = hostile
    page = Parsed((out / "report.html").read_text("utf-8"))
    assert page.tags.count("script") == 1 and "img" not in page.tags
    assert printable(name) in page.text and "\x1b" not in page.text


def test_hostile_names_stay_text_in_markdown(hostile):
    out, _, name = hostile
    markdown = MarkdownIt("commonmark").enable("table")
    page = Parsed(markdown.render((out / "report.md").read_text("utf-8")))
    assert not {"script", "img", "a", "b", "em"} & set(page.tags)
    assert f"\n{printable(name)}o_is_sat\n" in page.text


def test_hostile_names_stay_text_in_a_terminal_and_in_annotations(hostile):
    _, run, name = hostile
    assert printable(name) in run.stdout and "\x1b" not in run.stdout + run.stderr
    assert not re.search(r"^\s*::", run.stdout, re.M)
    commands = re.findall(r"^\s*::.*", run.stderr, re.M)
    start = "::error file=<img src=x>&[bold]%2C%25é.slog,line="
    assert commands and all(line.startswith(start) and "%250A" in line for line in commands)
    console = Console(width=400, record=True)
    console.print(RuledTable(Grid(name, [name], [[name]]), marks=True))
    assert console.export_text().count(printable(name)) == 3


def test_the_job_summary_of_one_target_stays_under_the_limit_of_github(tmp_path):
    names = [f"inv{number}{'x' * 2000}" for number in range(150)]
    invariants = "".join(f"invariant({name}).\n{name}(X) :- X > 0.\n" for name in names)
    (tmp_path / "big.slog").write_text(
        f"variables([X]).\n{invariants}initial(init).\ninit(X) :- X = 0.\n"
    )
    assert harness("verify", "big.slog", "--depth", 0, "--out", "out", cwd=tmp_path).returncode == 1
    summary = (tmp_path / "out" / "report.md").read_text("utf-8")
    assert 500_000 < len(summary.encode()) < 1 << 20
    assert "not verified" in summary[:200] and "This summary leaves out" in summary[:1000]


@pytest.mark.parametrize("policy", ["xen-mixed", "blp-write-down"])
def test_the_report_of_another_family_has_none_of_the_words_of_brewer_nash(tmp_path, policy):
    harness("verify", policy, "--out", tmp_path)
    page = re.sub(r"(?s)<style>.*?</style>", "", (tmp_path / "report.html").read_text("utf-8"))
    assert "<figure>" in page
    for text in (page, (tmp_path / "report.md").read_text("utf-8")):
        assert not re.search("(?i)dataset|sanitized|conflict class|brewer|Theorem 4", text)
