import codecs
import shutil

import pytest
from support import CASES, ROOT, harness, harness_json, verdicts

from harness.base.errors import InputError, ignore_warnings
from harness.base.text import files
from harness.base.values import Struct, Text, show
from harness.spec.goals import load_goals
from harness.spec.machine import Source

TEXT = "% Cristiá’s café\nowner('José').\n"
SAVED = {
    "utf-8": TEXT.encode(),
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-be": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16-unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "windows-1252": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_text(tmp_path, form):
    (path := tmp_path / "file").write_bytes(SAVED[form])
    assert files.read_text(path, ignore_warnings) == TEXT


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"a.\n\x7fELF\0\1\2\3\4\5\6", ":2: error: this is not text"),
        (b"\xff\xfea", "cannot decode"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, words):
    (path := tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=words):
        files.read_text(path)


@pytest.mark.parametrize("locale", ["C", "POSIX", "C.UTF-8", "xx_XX.ISO-8859-1"])
@pytest.mark.parametrize("encoding", ["utf-16", "latin-1"])
def test_a_spec_verifies_whatever_its_path_encoding_and_locale(tmp_path, locale, encoding):
    folder = tmp_path / "José's my-specs"
    folder.mkdir()
    text = (CASES / "missing_negation.slog").read_text().replace("oneDesk", "únicoDesk").rstrip()
    (folder / "l'été 1.pl").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    strict = {"LC_ALL": locale, "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    status, document = harness_json("verify", "l'été 1.pl", cwd=folder, **strict)
    assert (status, verdicts(document)["assign_pi_únicoDesk"]) == (1, "refuted")
    assert harness("verify", folder / "l'été 1.pl", **strict).returncode == 1


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    (tmp_path / "folder.slog").mkdir()
    for name in ("missing.slog", "folder.slog"):
        run = harness("verify", tmp_path / name)
        assert (run.returncode, name in run.stderr) == (2, True)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (target := tmp_path / "report").mkdir()
    with pytest.raises(InputError, match="cannot write"):
        files.write_text(target, "new")
    assert list(tmp_path.iterdir()) == [target]


def test_any_value_survives_the_trip_through_prolog(session):

    hard = [
        "it's",
        'a"b\\',
        "é\n\0",
        "{}",
        "[]",
        "in",
        "X",
        "",
        "), halt, (",
        Text("é'\""),
        -5,
        10**40,
    ]
    value = frozenset(
        [*hard, tuple(hard), Struct("f g", (frozenset(),)), Struct(":", ("t", "A")), ()]
    )
    program, (goal,) = load_goals(session.prolog, "g", [Source("g", "Y = X")])
    assert session.evaluator(program).solutions(goal.term, {"X": value}, ["Y"]) == [{"Y": value}]
    written = value - {"{}", tuple(hard)}
    program, (goal,) = load_goals(session.prolog, "g", [Source("g", f"Y = {show(written)}")])
    assert session.evaluator(program).solutions(goal.term, {}, ["Y"]) == [{"Y": written}]


def test_harness_itself_may_live_in_a_folder_with_an_accent(tmp_path):
    home = tmp_path / "José's tools"
    for name in ("harness", "setlog_models", "templates"):
        shutil.copytree(ROOT / name, home / name)
    strict = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    _, document = harness_json("explore", "paper", "--world", "one-subject", cwd=home, **strict)
    assert document["states"] == 48
