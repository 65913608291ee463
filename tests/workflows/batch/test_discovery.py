"""Which files of a folder are targets. One that is passed over by mistake is a false success."""

import os
import shutil
from pathlib import Path

import pytest
from support import ROOT

from harness.report.formats.out_folder import is_model
from harness.workflows.batch.discovery import TargetSelection, discover


@pytest.fixture
def find(session, tmp_path, monkeypatch, fill):
    """Returns each path with its kind, or with `passed` or `warned` and the reason."""
    monkeypatch.chdir(tmp_path)

    def found(files, *named, **options):
        fill(tmp_path, files)
        targets, passed = discover(
            session.prolog, TargetSelection(named or (".",), **options), is_model
        )
        assert len({entry.path for entry in targets}) == len(targets)
        others = {p.path: f"{'warned' if p.doubtful else 'passed'}: {p.reason}" for p in passed}
        return others | {target.path: target.kind for target in targets}

    return found


@pytest.mark.parametrize(
    ("name", "text", "fate"),
    [
        ("a.slog", "broken", "spec"),
        ("a.pl", "broken", "spec"),
        ("A.SLOG", "good", "spec"),
        ("a.setlog", "good", "spec"),
        ("a.txt", "% A counter.\n<good>", "spec"),
        ("counter", "good", "spec"),
        ("mine-vc.slog", "% Verification conditions for me\n<good>", "spec"),
        ("mine-all.pl", "good", "spec"),
        ("setlog.pl", "good", "spec"),
        ("a.pl", "/* never closed\n<good>", "spec"),
        ("a.pl", "Invariant(pos).\npos(N) :- N > 0.", "spec"),
        ("a.slog", "varaibles([N]).\ninvarient(pos).\npos(N) :- N > 0.", "spec"),
        ("a.slog", "theorem(t).\nt(X) :- neg(X = X).", "spec"),
        ("a.slog", "this is not {log", "spec"),
        ("a.slog", "", "spec"),
        ("a.slog", "\0\0\0\1", "spec"),
        ("a.TOML", "policy", "policy"),
        ("family.toml", "policy", "policy"),
        ("a.toml", "", "policy"),
        ("a.toml", 'extends = "paper', "policy"),
        ("a.toml", 'extend = "./base"', "policy"),
        ("a.toml", 'base = "paper"\n<world>', "policy"),
        ("a.toml", 'rules = ["write"]', "policy"),
        ("a.toml", '[lemmas.a]\nformula = "true"', "policy"),
        ("a.toml", '[parameters.Boss]\ntype = "subject"', "policy"),
        ("a.toml", 'step = ["read s1 o1"]\n<world>', "policy"),
        ("a.toml", 'steps = ["read s1 o1"]', "scenario"),
        ("book.toml", "scenario", "scenario"),
        ("deny.toml", 'extends = "paper', "policy"),
        ("deny.toml", 'extend = "paper"', "policy"),
        ("cargo.toml", '[operations.load]\nguard = "true"', "policy"),
        ("book.toml", "[[steps]]\nrequest = read", "policy"),
        ("family.toml", "scenario", "scenario"),
        ("a.tml", "# Mine.\n<policy>", "policy"),
        ("a.toml.txt", "policy", "policy"),
        ("a.toml.example", "policy", "passed: a backup"),
        ("font.ini", "family = serif", None),
        ("a.slog", ":- consult('gone.slog').", "warned: it declares no machine"),
        ("a.slog", ":- consult_lib.\n<library>", "passed: a library"),
        ("a.toml", "world", "passed: a world"),
        ("a.toml", 'users = ["ann"]\nroles = ["clerk"]', "passed: a world"),
        ("a.toml", "[parameters]\nLimit = 3", "passed: a world"),
        ("a.toml", 'name = "x"', "warned: it has no key"),
        ("pyproject.toml", "[tool.ruff]\n[options", "passed: another tool"),
        ("ruff.toml", 'extend = "base.toml"', "passed: another tool"),
        ("a.slog", "library", "passed: a library"),
        ("a.slog", "% invariant(x).\noperation(F) :- pfun(F).", "passed: a library"),
        ("a-vc.slog", "% Verification conditions for a.slog\n:- consult('a.slog').", "passed: gen"),
        ("a-all.pl", "dinvariant(pos,pos(N)).", "passed: generated"),
        ("a_up-tt.slog", "up_tc_1(N) :- N = 0.", "passed: generated"),
        ("a.pl", "use strict;\nmy $x = 1;", "warned: it declares no machine"),
        ("a.slog.bak", "good", "passed: a backup"),
        ("README.md", "# Example\n```\n<good>```", "passed: text that quotes"),
        ("a.js", "describe(\n  invariant(ready).then(go))", None),
        (".a.slog", "good", "warned: hidden"),
        ("._a.slog", "\0", "passed: hidden"),
    ],
)
def test_a_file_is_known_by_what_it_holds(find, name, text, fate):
    found = find({name: text}).get(name)
    assert found is None if fate is None else found.startswith(fate)


def test_utf16_does_not_hide_a_spec(find, fill, tmp_path):
    text = (fill(tmp_path, {"a.slog": "good"}) / "a.slog").read_text()
    for name in ("a.slog", "b.txt"):
        (tmp_path / name).write_text(text, "utf-16")
    assert find({}) == {"a.slog": "spec", "b.txt": "spec"}


def test_the_shipped_files_are_known_for_what_they_are(find, tmp_path):
    for part in ("worlds", "scenarios"):
        shutil.copytree(ROOT / "setlog_models" / part, tmp_path / part)
    shutil.copytree(ROOT / "templates/starter-family", tmp_path / "family")
    fates = {(Path(path).parts[0], fate.split(",")[0]) for path, fate in find({}).items()}
    assert fates == {
        ("worlds", "passed: a world"),
        ("scenarios", "scenario"),
        ("family", "passed: a world"),
        ("family", "passed: a family"),
    }


def test_folders_that_are_not_entered_are_listed(find, tmp_path):
    (tmp_path / "module").mkdir()
    files = {"a.slog": "good", ".specs/b.slog": "good", ".cache/x": "", ".git/c.slog": "good"}
    files |= {"env/pyvenv.cfg": "", "env/d.slog": "good", "old/e.slog": "good", "x/f.slog": "good"}
    assert find(files, exclude=["old/", "f.*"]) == {
        "a.slog": "spec",
        ".specs": "warned: hidden; name it to have it verified",
        ".cache": "passed: hidden",
        "env": "passed: installed packages",
        "module": "passed: an empty folder",
        "old": "passed: left out by --exclude",
        "x/f.slog": "passed: left out by --exclude",
    }
    assert find({}, ".specs") == {".specs/b.slog": "spec"}


def test_links_are_followed_once_and_a_broken_one_is_a_target(find, fill, tmp_path):
    fill(tmp_path, {"top/z/z.slog": "good", "elsewhere/e.slog": "good"})
    links = {"a": "z", "z/a.slog": "z.slog", "out": "../elsewhere", "up": "..", "gone.slog": "no"}
    for name, target in (links | {"loop.toml": "loop.toml", "z/again": ".."}).items():
        (tmp_path / "top" / name).symlink_to(target)
    os.mkfifo(tmp_path / "top/pipe.slog")
    assert find({}, "top", "top/z/z.slog", "top/z") == {
        "top/z/z.slog": "spec",
        "top/out/e.slog": "spec",
        "top/gone.slog": "spec",
        "top/loop.toml": "policy",
        "top/a": "passed: the same folder as top/z",
        "top/z/again": "passed: the same folder as top",
        "top/z/a.slog": "passed: a link to top/z/z.slog",
        "top/up": "passed: a link to a folder above the one that is searched",
        "top/pipe.slog": "spec",
    }


def test_a_file_is_not_taken_for_the_shipped_policy_of_its_name(find):
    assert find({"paper": "refuted"}, ".", "paper") == {"./paper": "spec", "paper": "policy"}


def test_a_name_of_a_shipped_policy_and_a_folder_stands_for_both(find):
    files = {"rbac/a.slog": "refuted", "paper/notes.txt": ""}
    assert find(files, "rbac", "paper") == {
        "rbac": "policy",
        "rbac/a.slog": "spec",
        "paper": "policy",
    }


def test_a_file_that_consults_a_machine_is_a_spec(find):
    files = {"a/base.slog": "good", "a/more.slog": ":- consult('base.slog').\nup(N,N_) :- N_ = -1."}
    files["b/far.slog"] = files["a/more.slog"]
    assert find(files)["a/more.slog"] == "spec"
    assert find({}, "b", include=[Path("a")]) == {"b/far.slog": "spec"}


def test_each_folder_must_have_a_target(find):
    assert find({"a/a.slog": "good", "b/w.toml": "world"}, "a", "b")["b"] == "folder"
    assert find({"v.toml": "world"}, "v.toml", "b/w.toml")["v.toml"] == "folder"


def test_a_named_file_is_passed_over_only_if_it_is_surely_no_target(find):
    files = {"a.slog": "user", "lib.slog": "library", "odd.slog": "library", "w.toml": "world"}
    files |= {"odd.toml": 'name = "x"'}
    found = find(files, *files, "gone.slog")
    assert find({}, ".", "")[""] == "spec"
    assert {path for path, fate in found.items() if "passed" in fate} == {"lib.slog", "w.toml"}


FILES = {
    "a.slog": "user",
    "lib.slog": "library",
    "other.slog": "good",
    "base.toml": 'family = "./rooms"\ntemplates = ["more.j2"]',
    "sub/child.toml": "# It's a child.\nextends = '../base.toml'",
    "sub/run.toml": 'policy = "child.toml"\nworld = "w.toml"',
    "sub/w.toml": "world",
    "more.j2": "",
    "rooms/family.toml": "",
    "rooms/model.slog.j2": "",
    "pyproject.toml": "",
}
OF_BASE = {"base.toml", "sub/child.toml", "sub/run.toml"}


@pytest.mark.parametrize(
    ("changed", "targets"),
    [
        ("other.slog", {"other.slog"}),
        ("lib.slog", {"a.slog"}),
        ("sub/w.toml", {"sub/run.toml"}),
        ("base.toml", OF_BASE),
        ("more.j2", OF_BASE),
        ("rooms/model.slog.j2", OF_BASE),
        ("pyproject.toml", set()),
    ],
)
def test_a_changed_file_stands_for_the_targets_that_use_it(find, changed, targets):
    found = find(FILES, changed, changed=True)
    assert {path for path, fate in found.items() if ":" not in fate} == targets


def test_every_target_uses_an_included_library(find):
    found = find(FILES, "lib.slog", changed=True, include=[Path("lib.slog")])
    assert found["other.slog"] == "spec" and "--include" in found["lib.slog"]


@pytest.mark.parametrize(
    ("files", "include"),
    [
        ({"a.slog": ":- consult('lib/one.inc').\n<good>", "lib/one.inc": ":- consult(two)."}, []),
        ({"a.slog": "good", "lib/one.slog": ":- consult('two.slog').\nf(1)."}, ["lib/one.slog"]),
        ({"a.slog": ":- consult('.x/one').\n<good>", ".x/one.pl": ":- consult('two.slog')."}, []),
    ],
)
def test_a_change_is_followed_through_an_include_of_an_include(find, files, include):
    files = {**files, "lib/two.slog": "library"}
    found = find(files, "lib/two.slog", changed=True, include=list(map(Path, include)))
    assert found["a.slog"] == "spec"
