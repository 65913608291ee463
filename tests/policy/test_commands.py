import re
import signal
import subprocess
import sys
from itertools import takewhile

import pytest
from support import CASES, HARNESS, environment, harness, harness_json, verdicts

from harness.theorems.reference import reference_file


def test_render_prints_or_writes_but_never_overwrites(tmp_path):
    text, out = reference_file("paper").read_text(), tmp_path / "paper.slog"
    assert harness("render", "paper").stdout == text
    out.write_text("mine")
    assert (harness("render", "--out", out).returncode, out.read_text()) == (2, "mine")
    assert (harness("render", "--out", out, "--force").returncode, out.read_text()) == (0, text)


def test_a_bundle_is_written_whole_or_not_at_all(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    assert harness("render", "sandhu", "--bundle", tmp_path).returncode == 2
    assert [path.name for path in tmp_path.iterdir()] == ["README.md"]
    assert harness("render", "sandhu", "--bundle", tmp_path / "new").returncode == 0
    assert (tmp_path / "new" / "model.slog").read_text() == reference_file("sandhu").read_text()
    assert "getRead_pi_starProp" in (tmp_path / "new" / "vcs.slog").read_text()


def test_list_describes_what_ships():
    status, listed = harness_json("list")
    assert status == 0
    assert {"paper", "weak-read"} <= {policy["name"] for policy in listed["policies"]}
    assert all(entry["description"] for entries in listed.values() for entry in entries)


def test_every_example_of_the_starter_verifies(tmp_path):
    assert harness("new", "mine", cwd=tmp_path).returncode == 0
    path = tmp_path / "mine.toml"
    head, examples = path.read_text().split("\n\n", 1)
    path.write_text(text := f"{head}\n" + re.sub(r"(?m)^# ", "", examples))
    status, document = harness_json("verify", "mine.toml", cwd=tmp_path)
    assert status == 0
    assert {"lemma1_N_release", "release_pi_knownObjects", "writeKeepsWrites"} <= set(
        verdicts(document)
    )
    assert (harness("new", "mine", cwd=tmp_path).returncode, path.read_text()) == (2, text)


def test_verify_shows_the_leak_where_theorem_4_falls(write):
    run = harness("verify", write('extends = "paper"\nrules = ["spRead", "wkRead", "write"]'))
    assert run.returncode == 1
    assert "wkRead breaks the invariant starProp" in run.stdout
    assert "Information leaks" in run.stdout


@pytest.mark.parametrize(
    ("target", "message"),
    [("papr", "did you mean paper?"), ("no.toml", "cannot read"), ("no.slog", "cannot read")],
)
def test_verify_refuses_what_is_not_there(target, message):
    run = harness("verify", target)
    assert (run.returncode, message in run.stderr) == (2, True)


def test_verifying_a_plain_file_imports_nothing_of_policies():
    command = [
        sys.executable,
        "-X",
        "importtime",
        *HARNESS[1:],
        "verify",
        CASES / "finite_sets.slog",
    ]
    run = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert "harness.session" in run.stderr
    assert not re.search(r"jinja2|tomllib|harness\.policy\.(?!catalog)|harness\.coq", run.stderr)


def test_watch_outlives_a_mistake_and_follows_the_extended_file(write):
    write('extends = "sandhu"\nrules = ["nonsense"]', "base.toml")
    command = [*HARNESS, "verify", write('extends = "base.toml"'), "--watch"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, env=environment(), text=True, **pipes) as process:

        def next_round():
            return "".join(takewhile(lambda line: "Watching" not in line, process.stdout))

        try:
            assert "there is no rule 'nonsense'" in next_round()
            write('extends = "sandhu"\nrules = ["keepWrites", "getWrite"]', "base.toml")
            assert "keepWrites_pi_starProp" in next_round()
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
