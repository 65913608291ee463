import pytest

from harness.base.errors import InputError
from harness.base.text.tomlfile import parse_toml

TEXT = '''\
# a = "comment" [not a table]
title = "x # y"
when = 1979-05-27 07:32:00.5
list = [
  1.5,  # ]
  { a.b = 'c' },
]
"quoted.\\u006bey" = """
one "" ]
two"""

[[rows]]
name = 'first'
[[rows]]
[rows.inner]
name = "a\\nb"
'''


def test_every_value_knows_its_line():
    root = parse_toml(TEXT, "f.toml")
    number, table = root.get("list").items()
    first, second = root.get("rows").items()
    nodes = [root.get("title"), root.get("when"), number, table.get("a").get("b")]
    nodes += [root.get("quoted.key"), first.get("name"), second, second.get("inner").get("name")]
    assert [node.location.line for node in nodes] == [2, 3, 5, 6, 8, 13, 14, 16]


def test_a_missing_value_has_the_line_of_its_table():
    assert parse_toml(TEXT, "f").get("rows").items()[1].get("nothing").location.line == 14


def test_the_lines_of_a_string_are_placed():
    root = parse_toml(TEXT, "f")
    escaped = root.get("rows").items()[1].get("inner").get("name")
    assert [place.line for _, place in root.get("quoted.key").text_lines()] == [9, 10]
    assert [place.line for _, place in escaped.text_lines()] == [16, 16]


def test_all_mistakes_are_reported_together_in_order():
    root = parse_toml('flag = 1\nnmae = "x"\nitems = ["a", true]\nn = true', "f")
    root.get("n").integer()
    root.get("items").texts()
    root.table(("flag", "name", "items", "n"))
    root.get("flag").flag()
    with pytest.raises(InputError) as raised:
        root.check()
    assert str(raised.value).splitlines() == [
        "f:1: error: flag must be true or false",
        "f:2: error: unknown key 'nmae'; did you mean name?",
        "f:3: error: each item of items must be a string",
        "f:4: error: n must be an integer",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1\nb = = 2", r"f:2:5: error: this is not valid TOML"),
        ('a = 1\nb = """x\n', r"f:2: error: this is not valid TOML"),
        ("a = " + "[" * 60 + "]" * 60, "nested deeper"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested deeper"),
        ("a = " + "9" * 5000, "not valid TOML"),
    ],
    ids=["syntax", "unclosed", "deep", "very deep", "huge integer"],
)
def test_bad_toml_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_toml(text, "f")
