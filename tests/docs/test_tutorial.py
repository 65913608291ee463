"""Runs the commands of the tutorial, and of the pages that it leads to, as a reader would."""

import re
import subprocess

import pytest
from manual import BLOCK, missing_line, script
from support import ROOT, environment, harness


@pytest.mark.parametrize(
    "page",
    [
        "guides/change-a-policy.md",
        *(f"reference/{n}.md" for n in ("simulation", "families", "mutation")),
    ],
)
def test_the_commands_print_what_the_page_shows(page, tmp_path):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    blocks = BLOCK.findall(text)
    assert len(blocks) == text.count("```sh") > 0
    for commands, shown in blocks:
        run = subprocess.run(
            ["sh", "-c", script(commands)],
            cwd=tmp_path,
            env=environment(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )
        assert (run.returncode, run.stderr) == (0, ""), commands + run.stdout
        assert missing_line(shown, run.stdout) is None, run.stdout
    if page == "guides/change-a-policy.md":
        assert "merger" in (tmp_path / "leak.svg").read_text(encoding="utf-8")


def test_a_page_that_is_out_of_date_is_noticed():
    assert missing_line("a ...\nc", "a b\nx\nc") is None
    assert missing_line("c\na ...", "a b\nc") == "a ..."
    assert subprocess.run(["sh", "-c", script("true  # exits with 1")]).returncode == 1


def test_the_readme_shows_real_output():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    ((command, shown),) = re.findall(
        r"^```console\n\$ harness (.*?)\n(.*?)^```", readme, re.S | re.M
    )
    assert missing_line(shown, harness(*command.split()).stdout) is None
