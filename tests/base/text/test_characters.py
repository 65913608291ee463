import pytest
from support import CASES, harness, harness_json, verdicts

NAMED = "a non-breaking space (U+00A0)"


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ('# a\xa0comment\nextends\xa0= "paper"\n', "p.toml:2:8:"),
        ('description = "a\xa0b"\xa0\nextends = "paper"\n', "p.toml:1:20:"),
        ('extends = "paper"\nrules = [\n\xa0 "write",\n]\n', "p.toml:3:1:"),
        ('extends = "paper\xa0"\n', "p.toml:1:"),
        ('extends = "paper"\nrules = ["write\xa0"]\n', "p.toml:2:"),
        ('extends = "paper"\n[invariants.mine]\nformula = "1\xa0= 1"\n', "p.toml:3:"),
    ],
)
def test_a_non_breaking_space_in_toml_is_named(tmp_path, text, place):
    (tmp_path / "p.toml").write_text(text, "utf-8")
    run = harness("render", "p.toml", cwd=tmp_path)
    assert (run.returncode, run.stderr.startswith(place), NAMED in run.stderr) == (2, True, True)


def test_one_in_a_string_is_not_blamed_for_another_mistake(tmp_path):
    (tmp_path / "p.toml").write_text('description = "a\xa0b" c # \xa0\n', "utf-8")
    run = harness("render", "p.toml", cwd=tmp_path)
    assert "not valid TOML" in run.stderr and NAMED not in run.stderr


def test_in_a_spec_it_is_a_space(tmp_path):
    spec = CASES / "missing_negation.slog"
    (tmp_path / "s.slog").write_text(spec.read_text("utf-8").replace(" ", "\xa0"), "utf-8")
    (_, plain), (_, pasted) = (harness_json("verify", p) for p in (spec, tmp_path / "s.slog"))
    assert verdicts(pasted) == verdicts(plain)


def test_a_goal_file_names_what_cannot_be_seen(tmp_path):
    lines = ["X\xa0=\xa01", "X = 'a\u200b' & Y = b\u200b.", "X = \u2018a\u2019"]
    (tmp_path / "g").write_text("\n".join(lines), "utf-8")
    first, second = harness("solve", "--file", "g", cwd=tmp_path).stderr.splitlines()
    assert first.startswith("g:2:") and "zero width space (U+200B); delete it" in first
    assert second.startswith("g:3:") and "type ' instead" in second


def test_a_name_in_a_request_with_one_says_so():
    assert NAMED in harness("simulate", "paper", 'read\xa0"s1\xa0" o1').stderr


@pytest.mark.parametrize("text", ["", "# To do.\n", 'description = "To do."\n'])
def test_an_empty_scenario_is_called_one(tmp_path, text):
    (tmp_path / "s.toml").write_text(text)
    run = harness("simulate", "s.toml", cwd=tmp_path)
    assert (run.returncode, "policy" in run.stderr) == (2, False)
    assert run.stderr.startswith("s.toml:1: error: this scenario is empty")
    assert "a scenario needs `steps`" in harness("render", "s.toml", cwd=tmp_path).stderr
