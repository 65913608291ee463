import shutil

import pytest

from harness.policy.family.definition import FAMILIES
from harness.policy.render import sandbox
from harness.policy.render.model import load_model

USES = 'templates = ["more.j2"]'


def test_a_template_adds_pieces_that_know_their_lines(write, changed):
    write('{% for m in "NW" if sanitized %}\n{% include "one.j2" %}\n{% endfor %}', "more.j2")
    write('\n{% call invariant("same" ~ m) %}\n% Why.\n{{ m }} = {{ m }}\n{% endcall %}', "one.j2")
    model = changed(USES)
    line = model.source.text.splitlines().index("  W = W.") + 1
    assert model.pieces["sameN"].own
    assert str(model.source.origins[line]).endswith("one.j2:4")
    assert {"more.j2", "one.j2"} <= {path.name for path in model.files}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n{% if %}", "more.j2:2: error: in this template: Expected an expression"),
        ("\n\n{{ nothing }}", "more.j2:3: error: in this template: 'nothing' is undefined"),
        ("{{ rule.__globals__.x }}", "unsafe"),
        ("{% include '../mine.toml' %}", "there is no template"),
        ("{% include 'more.j2' %}", "recursion"),
        ("{{ 'x' * 3000000000 }}", "too much memory"),
        ("{{ 'x' * 2000000 }}", "more than 1,000,000 characters"),
        ("\nstarProp(A,B,C).", "more.j2:2: error: {log} text must be inside a {% call %} block"),
        (
            "{% call invariant('starProp') %}N = N{% endcall %}",
            "has the invariant starProp already",
        ),
        ("{% call invariant('i') %}N = N. p{% endcall %}", "no full stop"),
        ("{% call rule('r', 'peek') %}true{% endcall %}", "the access of a rule is one of"),
        ("{% call initial('other') %}N = {}{% endcall %}", "only a family can declare"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_template_is_refused(write, refusal, text, message):
    write(text, "more.j2")
    assert message in refusal(USES)


def test_an_endless_template_is_stopped(write, refusal, monkeypatch):
    monkeypatch.setattr(sandbox, "_WALL_SECONDS", 0.5)
    write(
        "{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}", "more.j2"
    )
    assert "does not render within the limits" in refusal(USES)


def test_a_copied_family_uses_its_own_templates(write, tmp_path):
    folder = shutil.copytree(FAMILIES / "brewer-nash", tmp_path / "copy")
    axioms = folder / "axioms.slog.j2"
    axioms.write_text(axioms.read_text().replace("pfun(L) & ", "rel(L) & "))
    assert "rel(L) & " in load_model(write('family = "copy"')).source.text
