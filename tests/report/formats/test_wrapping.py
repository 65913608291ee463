"""Lines and tables are fitted to a terminal between tokens."""

import random
import re

import pytest
from rich.console import Console

from harness.report.formats.console.blocks import (
    Grid,
    LineLabel,
    Styled,
    Verbatim,
    plain,
)
from harness.report.formats.console.rich_tables import RuledTable
from harness.report.formats.console.wrapping import fitted, height, text_width, wrapped
from harness.report.wording import Status

PROVED = Status("proved", "proved")


def rows(line, width):
    return [plain(row) for row in wrapped(line, width)]


def test_a_value_wraps_after_a_comma_and_hangs_clear_of_its_label():
    line = [LineLabel("  given  ", "dim"), "L = {[object:o1,dataset:d1],[object:o2,dataset:d2]}"]
    assert rows(line, 40) == [
        "  given  L = {[object:o1,dataset:d1],",
        "           [object:o2,dataset:d2]}",
    ]


def test_a_quoted_name_stays_whole_and_an_apostrophe_opens_none():
    assert rows(["X = {'a b, c',\"d, e\"}"], 14) == ["X = {'a b, c',", '  "d, e"}']
    assert rows(["the paper's and the user's"], 15) == ["the paper's and", "  the user's"]


def test_deep_brackets_wrap_but_a_name_longer_than_the_line_does_not():
    assert max(map(len, rows(["{" * 30 + "name" + "}" * 30], 20))) <= 20
    assert rows(["a " + "n" * 30 + " b"], 20) == ["a " + "n" * 30, "  b"]
    assert height([["a " + "n" * 30 + " b"]], 20) == 3


def test_wide_characters_take_two_columns():
    assert rows(["銀行,銀行,銀行"], 10) == ["銀行,銀行,", "  銀行"]
    assert text_width("e\u0301") == 1


def test_a_style_goes_on_after_a_break():
    first, second = wrapped([PROVED, ": ", Styled("one two three", "bold")], 16)
    assert first[0] == PROVED and second[-1] == Styled("three", "bold")


def test_text_to_paste_is_not_wrapped():
    comment = "% " + "word " * 30
    assert list(fitted([Verbatim(comment)], 40)) == [comment]
    assert len(list(fitted([comment], 40))) > 1


def test_random_lines_keep_their_text_and_their_names():
    chance = random.Random(0)
    names = ["subject:s1", "weak-read", "'a, b c'", "x", "銀行", "lemma1_N_readWrite"]
    for _ in range(500):
        chosen = chance.choices(names, k=chance.randint(1, 30))
        spans = [s for name in chosen for s in (name, chance.choice([",", " ", "],[", " = {"]))]
        width = chance.randint(30, 80)
        shown = rows(spans, width)
        assert "".join(shown).replace(" ", "") == "".join(spans).replace(" ", "")
        assert max(map(text_width, shown)) <= width
        assert all("\n".join(shown).count(name) == chosen.count(name) for name in names)


@pytest.mark.parametrize("width", [45, 60, 80, 120])
def test_a_table_breaks_no_name(width):
    names = ["aVeryLongInvariantAboutApprovals_pi", "lemma1_N_readWrite", "onlyApproveApproves"]
    theorem = [[Styled(f"{names[2]}: ", "bold"), "It holds."], Status("not established", "refuted")]
    support = [f"  {', '.join(names[:2])} [builtin (Z3 5.5.0) and setlog (4.9.9-1g)]", PROVED]
    tables = (
        Grid("Table", ["Theorem", "Verdict"], [theorem, support, []]),
        Grid("Grid", ["a", "b", "c"], [[f"{name} and some words" for name in names]]),
    )
    for table in tables:
        console = Console(width=width, record=True)
        console.print(RuledTable(table, marks=True))
        text = console.export_text()
        assert set(names) <= set(re.findall(r"\w+", text))
        assert max(map(len, text.splitlines())) <= width
        assert "│" in text or width < 120
