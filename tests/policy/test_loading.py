import shutil

import pytest

from harness.base.errors import InputError
from harness.policy.family.definition import shipped_families
from harness.policy.loader import load_policy
from harness.policy.render.model import load_model


def test_rules_replace_the_inherited_ones_and_look_ups_stay(changed):
    model = changed('rules = ["spRead", "wkRead", "write"]')
    assert [op.name for op in model.operations] == ["spRead", "wkRead", "write", "mR", "mW"]
    assert changed("[options]\nlookups = false").operations[-1].name == "readWrite"


def test_a_path_is_relative_to_the_file_that_extends_it(write):
    write('extends = "paper"\n[operations.own]\naccess = "none"', "d'ir é/base.toml")
    write('extends = "base.toml"\n[axioms]\naxiomL = false', "d'ir é/middle.toml")
    model = load_model(write('extends = "d\'ir é/middle.toml"'))
    assert model.rules == ("spRead", "rvkRead", "write", "readWrite", "own")
    assert "axiomL" not in model.pieces


def test_a_later_file_can_undo_an_earlier_one(write):
    write(
        'extends = "paper"\n[axioms]\naxiomL = false\n[operations.own]\naccess = "none"', "a.toml"
    )
    model = load_model(write('extends = "a.toml"\nrules = ["write"]\n[axioms]\naxiomL = true'))
    assert model.rules == ("write",)
    assert "axiomL" in model.pieces


def test_a_cycle_is_named(write):
    write('extends = "b.toml"', "a.toml")
    with pytest.raises(InputError, match=r"a\.toml:1: .* cycle: b\.toml -> a\.toml -> b\.toml"):
        load_model(write('extends = "./a.toml"', "b.toml"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_file_is_read_however_it_was_saved(tmp_path, encoding):
    text = 'description = "café"\r\nextends = "paper"\r\nrules = ["write"]'
    (tmp_path / "p.toml").write_bytes(text.encode(encoding))
    model = load_model(str(tmp_path / "p.toml"))
    assert (model.policy.description, model.rules) == ("café", ("write",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rule = []", "mine.toml:2: error: unknown key 'rule'; did you mean rules?"),
        (
            'rules = [\n"write",\n"spread"]',
            ":4: error: there is no rule 'spread'; did you mean spRead?",
        ),
        ('rules = "write"', ":2: error: rules must be a list"),
        ("rules = []", ":2: error: a policy needs at least one rule"),
        ('rules = ["mR"]', "a policy needs at least one rule"),
        ("sanitized = false", ":2: error: sanitized is an option: put it under [options]"),
        ('[options]\nconflicts = "relations"', ":3: error: options.conflicts cannot be"),
        ('[options]\nmodel = "implicit"', "there is no rule 'spRead'; choose from iR, iW, iRW"),
        ("[axioms]\naxiomM = false", ":3: error: there is no axiom 'axiomM'; did you mean axiomL?"),
        ("[axioms]\nstarProp = false", "there is no axiom 'starProp'"),
        ('[expect]\nstarProp = "unknown"', ":3: error: expect.starProp cannot be 'unknown'"),
        (
            '[operations.peek]\nguard = "true"',
            ":2: error: peek is a new operation, so it needs `access`",
        ),
        (
            '[operations.wkRead]\nguard = "true"',
            "wkRead is changed here, but `rules` leaves it out",
        ),
        ('[operations.write]\naccess = "none"', "the model has the operation write already"),
        ('[operations.write]\nguard = " "', ":3: error: operations.write.guard is empty"),
        ("[invariants.mine]", "invariants.mine needs the key 'formula'"),
        ('[theorems.t]\nassuming = ["simpsec"]\nformula = "N = N"', "did you mean simpSec?"),
        ('[theorems.t]\nassuming = ["mR", "mW"]\nformula = "N = N"', "only one operation"),
        ('templates = ["none.j2"]', ":2: error: there is no template none.j2"),
        ('family = "sandhu"', "either `extends` or `family`"),
        ("depth = -1", "depth cannot be negative"),
    ],
)
def test_mistakes_are_explained(refusal, text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "papr"', "did you mean paper?"),
        ('extends = "gone.toml"', "there is no file"),
        ('family = "sandu"', "did you mean sandhu?"),
        ('extend = "paper"', "did you mean extends?"),
        ("", 'try extends = "paper"'),
    ],
)
def test_a_bad_base_is_explained(write, text, message):
    with pytest.raises(InputError) as raised:
        load_model(write(text))
    assert "mine.toml:1: " in str(raised.value)
    assert message in str(raised.value)


def test_expectations_are_inherited_only_with_the_very_same_model(write):
    same = load_model(write('extends = "weak-read"\ndescription = "the same"'))
    other = load_model(write('extends = "weak-read"\n[operations.spRead]\nguard = "preSS"'))
    assert "starProp" in [entry.name for entry in same.policy.expect]
    assert other.policy.expect == ()


@pytest.mark.parametrize(("name", "is_own"), [("rbac", True), ("xen", True), ("sandhu", False)])
def test_only_the_first_shipped_families_hide_a_folder_of_their_name(write, tmp_path, name, is_own):
    shutil.copytree(shipped_families()["bell-lapadula"], tmp_path / name)
    family = load_policy(write(f'family = "{name}"')).family
    assert family.folder == (tmp_path / name if is_own else shipped_families()[name])
