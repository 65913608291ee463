"""Where JSON, JUnit and annotations point, and which annotations come first."""

import json
import re
from xml.etree import ElementTree

import pytest
from support import CASES, ROOT, harness

POLICY = """\
extends = "base.toml"
rules = [
  "spRead",
  "wkRead",
  "write",
]

[operations.write]
guard = "true"

[operations.peek]
access = "read"

[invariants.idle]
formula = "N = {}"
"""


def annotated(run):
    return re.findall(r"^::error file=([^,]*),line=(\d+),title=(.*?)::", run.stderr, re.M)


def locations(document):
    artifacts = (artifact for row in document["theorems"] for artifact in row["artifacts"])
    return [item["location"] for item in (*document["vcs"], *artifacts) if item["location"]]


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("places")
    (folder / "base.toml").write_text('extends = "paper"\n[invariants.mute]\nformula = "W = {}"\n')
    (folder / "p.toml").write_text(POLICY)
    (folder / "p.slog").write_text("% This has the name of the rendered text, and is not that.\n")
    run = harness("verify", "p.toml", "--json", "--out", "out", cwd=folder, GITHUB_ACTIONS="true")
    assert run.returncode == 1
    return folder, run


@pytest.mark.parametrize(
    ("vc", "file", "line"),
    [
        ("peek_pi_idle", "p.toml", 11),
        ("lemma1_N_peek", "p.toml", 11),
        ("write_pi_starProp", "p.toml", 9),
        ("wkRead_pi_idle", "p.toml", 14),
        ("wkRead_pi_starProp", "p.toml", 4),
        ("spRead_pi_mute", "base.toml", 2),
        ("axioms_sat", "p.toml", 1),
    ],
)
def test_a_vc_of_a_policy_points_at_the_line_behind_it(failing, vc, file, line):
    folder, run = failing
    (found,) = (item for item in json.loads(run.stdout)["vcs"] if item["name"] == vc)
    assert found["location"] == {"file": file, "line": line}
    case = ElementTree.parse(folder / "out/junit.xml").find(f".//testcase[@name='{vc}']")
    assert (case.get("file"), case.get("line")) == (file, str(line))
    if found["verdict"] == "refuted":
        assert (file, str(line), f"refuted%3A {vc}") in annotated(run)


def test_no_location_is_in_rendered_text(failing):
    folder, run = failing
    files = {place["file"] for place in locations(json.loads(run.stdout))}
    files |= {file for file, _, _ in annotated(run)}
    assert "p.slog" not in run.stderr + (folder / "out/junit.xml").read_text()
    page = re.sub("<.*?>", "", (folder / "out/report.html").read_text("utf-8"))
    assert "p.slog:" not in page and "(p.toml:11)" in page
    assert "p.slog" not in files and all((folder / file).is_file() for file in files)


def test_attacks_are_among_the_ten_annotations_that_github_shows(failing):
    kinds = [title.split("%3A")[0] for _, _, title in annotated(failing[1])]
    runs = [kind for kind in kinds if kind in ("attack", "leak", "run")]
    assert len(kinds) > 10 and "attack" in runs and kinds[: len(runs)] == runs


def test_a_shipped_policy_points_at_its_own_file(tmp_path):
    for folder, file in (
        (tmp_path, ROOT / "setlog_models/blp.toml"),
        (ROOT, "setlog_models/blp.toml"),
    ):
        document = json.loads(harness("verify", "blp", "--json", cwd=folder).stdout)
        assert {place["file"] for place in locations(document)} == {str(file)}


def test_an_inferred_lemma_points_into_the_spec():
    spec = CASES.parent / "inference/specs/lights.slog"
    document = json.loads(harness("verify", spec, "--infer", "--json").stdout)
    assert document["inferred"]
    assert {place["file"] for place in locations(document)} == {str(spec)}


def test_a_missing_file_is_annotated_on_no_file(tmp_path):
    run = harness("verify", "gone.slog", cwd=tmp_path, GITHUB_ACTIONS="true")
    assert "::error title=harness::gone.slog: cannot read" in run.stderr
