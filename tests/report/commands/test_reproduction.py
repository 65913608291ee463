"""The page says truly where a result comes from, and how to get it again."""

import html
import re
import shlex
import shutil
import subprocess

import pytest
from support import CASES, ROOT, harness

from harness.cli import replicate, verify
from harness.cli.reproduction import reproducing_command
from harness.engines.base import Options
from harness.report.commands.verify.html_page import to_html
from harness.report.commands.verify.record import report_on
from harness.workflows.verify import verify as verify_target


def command(module, *arguments):
    with module.command.make_context(module.command.name, list(arguments)):
        return reproducing_command()


def test_it_has_the_options_that_matter_and_no_others(monkeypatch):
    monkeypatch.setenv("SETLOG_HOME", "/not/typed")
    typed = "a.slog --json --details --out x --dump y --timeout 2.5 --include b --include c --infer"
    assert command(verify, *typed.split(), "--infer-timeout=9", "--depth", "0") == (
        "harness verify a.slog --depth 0 --infer --infer-timeout 9 --include b --include c "
        "--timeout 2.5 --out out"
    )


def test_a_replication_names_the_engine_that_the_environment_chose(monkeypatch):
    monkeypatch.setenv("SETLOG_HOME", "/not/typed")
    assert command(replicate) == "harness replicate --engine both --out out"
    assert command(replicate, "--engine=setlog") == "harness replicate --engine setlog --out out"
    monkeypatch.delenv("SETLOG_HOME")
    assert "--extended --engine builtin" in command(replicate, "--extended")


@pytest.mark.parametrize("name", ["a b.slog", "it's $(x) `y`;*", "-d.slog", "a\n'\\\u202e\udcffé"])
def test_a_shell_reads_the_target_back(name):
    shown = command(verify, "--", name)
    script = f"harness() {{ printf '%s\\0' \"$@\"; }}; {shown}"
    words = subprocess.run(["bash", "-c", script], capture_output=True).stdout.split(b"\0")[1:-1]
    again = command(verify, *(word.decode(errors="surrogateescape") for word in words))
    assert name.encode(errors="surrogateescape") in words and again == shown
    assert shown.isprintable()


def test_a_plain_spec_has_its_command_as_text_and_claims_no_paper(session):
    result = verify_target(session, str(CASES / "needs_hypothesis.slog"), Options())
    page = to_html(report_on(result), shlex.join(["harness", "verify", "<i>.slog"]))
    assert "To reproduce" in page and "&lt;i&gt;.slog" in page and "<i>.slog" not in page
    assert "Capozucca" not in page and "Errata" not in page


def test_only_the_shipped_family_is_called_a_model_of_the_paper(session, tmp_path):
    shutil.copytree(ROOT / "templates" / "models" / "xen", tmp_path / "brewer-nash")
    (tmp_path / "own.toml").write_text('family = "./brewer-nash"\nrules = ["start"]\n')
    own = to_html(report_on(verify_target(session, str(tmp_path / "own.toml"), Options())))
    assert "Capozucca" not in own and "Errata" not in own
    page = to_html(report_on(verify_target(session, "paper", Options())))
    assert "builds on harness’s model of the paper" in page and "Errata" in page


@pytest.mark.parametrize("target", ["it's mine.slog", "."])
def test_the_command_on_a_page_writes_that_page_again(tmp_path, target):
    shutil.copy(CASES / "broken_hypothesis.slog", tmp_path / "it's mine.slog")
    harness("verify", target, "--depth", 1, "--out", "out", cwd=tmp_path)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    marked = re.search(r'(?:"command"|<pre)>(harness verify.*?)</(?:code|pre)>', page)[1]
    shutil.rmtree(tmp_path / "out")
    harness(*shlex.split(html.unescape(re.sub("<.*?>", "", marked)))[1:], cwd=tmp_path)
    assert (tmp_path / "out" / "report.html").read_text("utf-8") == page
    assert "--depth 1" in re.sub("<.*?>", "", marked) and str(tmp_path) not in page
