import pytest

from harness.coq.source import fingerprint, first_unproved, without_comments


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a (* b (* c *) d *) e", ["a", "e"]),
        ("a(**)b", ["a", "b"]),
        ('(* "*)" hidden *) a', ["a"]),
        ('"(*" shown "*)"', ['"(*"', "shown", '"*)"']),
        ("(*) hidden *) a * (b)", ["a", "*", "(b)"]),
        ("a *) b", ["a", "*)", "b"]),
    ],
)
def test_comments_end_where_coq_ends_them(text, words):
    assert without_comments(text).split() == words


def test_an_unclosed_comment_changes_the_fingerprint():
    assert fingerprint(without_comments("a. (* b")) != fingerprint(without_comments("a. (* b *)"))


def test_unproved_commands_are_found_as_whole_words_on_their_line():
    code = without_comments("(* Axiom\n *) Lemma Axiom_1.\nUnset  Guard\nChecking.")
    assert first_unproved(code) == ("Unset Guard Checking", 3)
