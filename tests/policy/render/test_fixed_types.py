"""A policy's types are those that its worlds are read by, so nothing may change them."""

import pytest

from harness import api
from harness.policy.catalog import shipped_policies
from harness.target import load_target

LOOK = '[operations.look]\naccess = "none"\nguard = """\ntrue &\n{}"""\n'


@pytest.fixture
def load(session, tmp_path):
    def run(text, library=""):
        (tmp_path / "mine.toml").write_text(text)
        (tmp_path / "lib.slog").write_text(library)
        return load_target(session, str(tmp_path / "mine.toml"), [tmp_path / "lib.slog"])

    return run


@pytest.mark.parametrize("name", shipped_policies())
def test_a_comparison_does_not_make_integers_of_names(load, name):
    variable = {"rbac": "U", "xen": "M", "xen-mixed": "M"}.get(name, "O")
    with pytest.raises(api.InputError, match=r"mine\.toml:6.*error: type clash"):
        load(f'extends = "{name}"\n' + LOOK.format(f"{variable} < 1000"))


@pytest.mark.parametrize(
    "goal",
    [
        "D = 7",
        "D in int(1,5)",
        "D = S",
        "S in {user:ann}",
        "D neq a & dec(D,enum([a,b]))",
        "dec(D,int)",
        "dec(D,enum([a,b]))",
        "dec(X,enum([a,b])) & X = D",
        "subset(D,{})",
        "small(D)",
        "D < 5 & C < 5",
    ],
)
def test_any_clash_is_an_error_in_the_users_file(load, goal):
    with pytest.raises(api.InputError, match=r"(mine\.toml:[26]|lib\.slog:1)\S* error: type clash"):
        load('extends = "paper"\n' + LOOK.format(goal), "small(X) :- X < 9.")


@pytest.mark.parametrize(
    "library",
    [
        "def_type(dataset,enum([a,b])).",
        "def_type(subject,int).",
        "def_type(label,[coic,coic]).",
        "def_type(coic,dataset).",
    ],
)
def test_a_library_cannot_define_a_familys_type(load, library):
    with pytest.raises(api.InputError, match=r"lib\.slog:1.*one of the family's types"):
        load('extends = "paper"', library)


def test_a_library_may_repeat_a_synonym_and_define_the_policys_own_types(load):
    library = "def_type(label,[coic,dataset]). def_type(colour,enum([red,green]))."
    target = load('extends = "paper"\n[parameters.Tag]\ntype = "set(colour)"', library)
    assert str(target.model.type_of("Tag")) == "set(enum([red,green]))"


def test_a_bare_constant_does_not_let_a_signature_narrow_an_argument(load):
    library = "dec_p_type(other(enum([a,b]))). other(X) :- X neq a."
    text = f'extends = "paper"\n{LOOK.format("other(X)")}arguments = {{ X = "dataset" }}'
    with pytest.raises(api.InputError, match=r"mine\.toml:6: error: type clash in `other"):
        load(text, library)


def test_a_bare_constant_still_has_a_clear_meaning(load):
    target = load('extends = "paper"\n' + LOOK.format("D = bankA"))
    assert {warning.severity for warning in target.warnings} == {"warning"}
