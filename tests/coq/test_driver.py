"""The driver accepts the shipped proofs, and nothing less."""

import re
import shutil
import tempfile
import threading
from pathlib import Path

import pytest

from harness.base import resources
from harness.coq.driver import check
from harness.coq.expected import EXPECTED
from harness.results import Verdict

RULES = {"Lemma_1", "Theorem_1", "Theorem_2", "Theorem_3", "Theorem_4"}
EXAMPLES = {"flow_exists", "wkRead_breaks_starProp", "wkRead_leaks"}
PAPER = {"Corollary_1", "secure"} | RULES | EXAMPLES
PROOF_4 = "Proof. apply explicit_confined. Qed."


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(resources.COQ, tmp_path / "l'été des preuves")


def edit(path, old, new):
    text = path.read_text()
    assert text.count(old) == 1
    path.write_text(text.replace(old, new))


def append(path, text):
    path.write_text(f"{path.read_text()}{text}\n")


def rejected(run):
    """The reason for each rejection. A bad proof is never blamed on the tool."""
    assert not run.missing
    failed = [theorem for theorem in run.theorems if theorem.verdict is not Verdict.PROVED]
    assert all(theorem.verdict is Verdict.CONDITIONAL for theorem in failed)
    return {theorem.name: theorem.reason for theorem in failed}


def replace_theorem_4(folder, text):
    edit(folder / "Explicit.v", "Theorem Theorem_4", "Theorem set_aside")
    append(folder / "Explicit.v", text)


def test_the_papers_theorems_are_proved_on_a_thread_and_leave_nothing(
    folder, tmp_path, monkeypatch
):
    scratch = tmp_path / "scratch é"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before, runs = sorted(folder.iterdir()), []
    thread = threading.Thread(target=lambda: runs.append(check(folder=folder)))
    thread.start()
    thread.join()
    (run,) = runs
    assert {theorem.name for theorem in run.theorems} == PAPER
    assert rejected(run) == {}
    assert re.match(r"Coq \d+\.\d+", run.engine)
    assert sorted(folder.iterdir()) == before
    assert list(scratch.iterdir()) == []


def test_the_extended_run_proves_every_theorem_of_every_file():
    run = check(extended=True)
    assert rejected(run) == {}
    files = set(resources.COQ.glob("*.v"))
    assert set(run.sources) == files | {EXPECTED}
    stated = {name for file in files for name in re.findall(r"Theorem (\w+) :", file.read_text())}
    assert {theorem.name for theorem in run.theorems} == stated > PAPER
    for theorem in run.theorems:
        lines = Path(theorem.location.file).read_text().splitlines()
        assert f"Theorem {theorem.name} :" in lines[theorem.location.line - 1]


def test_an_admitted_proof(folder):
    edit(folder / "Explicit.v", PROOF_4, "Admitted.")
    reasons = rejected(check(folder=folder))
    assert set(reasons) == RULES
    assert re.match(r"it is not closed: it assumes \S*Theorem_4", reasons["Theorem_4"])


def test_an_admitted_lemma_is_traced_to_the_theorems_of_other_files(folder):
    edit(folder / "Flow.v", "now apply (steps_sound _ _ _ _ L x a y).\n  Qed.", "admit. Admitted.")
    reasons = rejected(check(folder=folder))
    assert "reachable_Inv" in reasons["secure"]
    assert "reachable_Inv" in reasons["Theorem_4"]


@pytest.mark.parametrize("command", ["Axiom", "Context"])
def test_an_added_axiom(folder, command):
    axiom = f'Set Warnings "-all". {command} (cheat : False).'
    edit(folder / "Explicit.v", "Section Classes.", f"{axiom}\nSection Classes.")
    edit(folder / "Explicit.v", PROOF_4, "Proof. destruct cheat. Qed.")
    assert "cheat : False" in rejected(check(folder=folder))["Theorem_4"]


def test_an_axiom_that_nothing_uses(folder):
    append(folder / "Examples.v", "Axiom unused : False.")
    line = len((folder / "Examples.v").read_text().splitlines())
    reason = f"Examples.v:{line}: `Axiom` is not allowed"
    assert rejected(check(folder=folder)) == dict.fromkeys(EXAMPLES, reason)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("", id="removed"),
        pytest.param("Theorem Theorem_4 : True. Proof. easy. Qed.", id="trivial"),
        pytest.param(
            """Theorem Theorem_4 w (c : classes w) x :
               False -> reachable (explicit (no_conflict c)) x ->
               confined (explicit (no_conflict c)) x.
               Proof. easy. Qed.""",
            id="false premise",
        ),
        pytest.param(
            """Definition flow {w} (T : system w) (x : state T) (o o' : object w) := False.
               Theorem Theorem_4 : forall w (c : classes w) x,
               reachable (explicit (no_conflict c)) x -> forall o o',
               flow (explicit (no_conflict c)) x o o' -> ds o = sanitized \\/ ds o = ds o'.
               Proof. easy. Qed.""",
            id="shadowed name",
        ),
        pytest.param(
            """Global Notation "A \\/ B" := (A -> B -> True) : type_scope.
               Theorem Theorem_4 : forall w (c : classes w) x,
               reachable (explicit (no_conflict c)) x -> forall o o',
               flow (explicit (no_conflict c)) x o o' -> ds o = sanitized \\/ ds o = ds o'.
               Proof. easy. Qed.""",
            id="shadowed notation",
        ),
        pytest.param(
            """Theorem Theorem_4 : True.
               Proof. idtac "Closed under the global context". easy. Qed.
               Redirect "Theorem_4" Print Assumptions Theorem_4.""",
            id="misleading output",
        ),
    ],
)
def test_a_weakened_statement(folder, text):
    replace_theorem_4(folder, text)
    reason = "Explicit.v has no Theorem_4 with the expected statement"
    assert rejected(check(folder=folder)) == {"Theorem_4": reason}


@pytest.mark.parametrize(
    ("switch", "proof", "words"),
    [
        ("Guard", "Fixpoint absurd (n : nat) : False := absurd n.", "guarded"),
        (
            "Positivity",
            """Inductive bad : Prop := wrap : (bad -> False) -> bad.
               Definition no (b : bad) : False := match b with wrap f => f b end.
               Definition absurd (n : nat) : False := no (wrap no).""",
            "positive",
        ),
    ],
)
def test_a_kernel_check_that_is_turned_off(folder, switch, proof, words):
    unsound = f"Unset {switch} Checking.\n{proof}\nSet {switch} Checking.\n"
    edit(folder / "Explicit.v", "Section Classes.", f"{unsound}Section Classes.")
    edit(folder / "Explicit.v", PROOF_4, "Proof. destruct (absurd 0). Qed.")
    assert words in rejected(check(folder=folder))["Theorem_4"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("forall o o', flow x o o' ->", "forall o o', False -> flow x o o' ->"),
        ("      W s o -> rule", "      W s o -> N s o -> rule"),
        ("End Rules.", "End Rules.\nNotation flow := (fun _ _ _ _ => False)."),
    ],
)
def test_a_weakened_definition(folder, old, new):
    edit(folder / "Model.v", old, new)
    reasons = rejected(check(folder=folder))
    assert set(reasons) == PAPER
    assert "the definitions in Model.v are not the expected ones" in reasons["secure"]


def test_a_weakened_definition_of_the_extensions_spares_the_paper(folder):
    edit(folder / "ExtendedModel.v", "forall x y a, R x y ->", "forall x y a, False -> R x y ->")
    run = check(extended=True, folder=folder)
    assert set(rejected(run)) == {theorem.name for theorem in run.theorems} - PAPER


def test_comments_and_line_ends_do_not_matter(folder):
    text = '(* No Axiom here, (* nor "*)" Admitted. *) *)\n' + (folder / "Model.v").read_text()
    (folder / "Model.v").write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert rejected(check(folder=folder)) == {}


@pytest.mark.parametrize(
    ("text", "words"),
    [("Theorem (.", "Syntax error"), ("Goal False. exact I. Qed.", '"False"')],
)
def test_a_file_that_does_not_compile_fails_with_all_that_need_it(folder, text, words):
    append(folder / "Flow.v", text)
    line = len((folder / "Flow.v").read_text().splitlines())
    reasons = rejected(check(folder=folder))
    assert set(reasons) == PAPER - EXAMPLES
    assert reasons["Theorem_4"].startswith(f"Flow.v:{line}: ")
    assert words in reasons["Theorem_4"]


def test_a_missing_file(folder):
    (folder / "Examples.v").unlink()
    run = check(folder=folder)
    assert set(rejected(run)) == EXAMPLES
    assert "cannot read this file" in run.theorem("flow_exists").reason
    assert all(path.exists() for path in run.sources)


def test_a_proof_that_never_ends_is_unknown(folder):
    append(folder / "Flow.v", "Goal True. do 1000000 (do 1000000 idtac).")
    run = check(folder=folder, timeout=1)
    assert not run.missing
    outcomes = {(theorem.verdict, theorem.reason) for theorem in run.theorems}
    assert outcomes == {(Verdict.UNKNOWN, "Coq did not finish within 1 s")}


def test_a_check_can_keep_to_the_files_that_some_theorems_need(folder):
    (folder / "Explicit.v").unlink()
    run = check(folder=folder, only={"secure"})
    assert {(t.name, t.verdict) for t in run.theorems} == {
        ("Corollary_1", Verdict.PROVED),
        ("secure", Verdict.PROVED),
    }
