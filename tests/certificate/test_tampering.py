"""A certificate stands by itself, and one that has been changed is turned down."""

import shutil
import subprocess

import pytest
from certifying import certificate_of, reasons

from harness.base import resources
from harness.certificate.claims.development import Development
from harness.certificate.library import Library

SPEC = """
variables([Staff,Keys]).
invariant(trusted).
trusted(Staff,Keys) :- subset(Keys,Staff).
invariant(noGuest).
noGuest(Staff) :- guest nin Staff.
invariant(guestHasNoKey).
guestHasNoKey(Keys) :- guest nin Keys.
initial(start).
start(Staff,Keys) :- Staff = {} & Keys = {}.
operation(hire).
hire(Staff,P,Staff_) :- P neq guest & Staff_ = {P / Staff}.
operation(lend).
lend(Staff,Keys,P,Keys_) :- P in Staff & Keys_ = {P / Keys}.
"""
CLOSED = "Closed under the global context"


def coqc(folder, names):
    """Compiles files as a reviewer would. Returns the last run, which is the first to fail."""
    for name in names:
        command = ["coqc", "-Q", ".", "Wall", name]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
        if run.returncode:
            break
    return run


@pytest.fixture(scope="module")
def compiled(session, library, tmp_path_factory):
    """The folder of a certificate that plain coqc has accepted, and its files in order."""
    folder = tmp_path_factory.mktemp("certificate")
    files = certificate_of(session, library, SPEC).files
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    _, *names = files["_CoqProject"].splitlines()
    run = coqc(folder, names)
    assert (run.returncode, run.stdout.strip()) == (0, CLOSED)
    return folder, names


def change(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def recompiled(compiled, folder, name, old, new):
    original, names = compiled
    shutil.copytree(original, folder, dirs_exist_ok=True)
    change(folder / name, old, new)
    return coqc(folder, names[names.index(name) :])


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("Machine.v", "P ∈ Staff & ", ""),
        ("Machine.v", "subset Keys Staff", "subset Staff Keys"),
        ("Machine.v", "(Build_state Staff Keys_)", "(Build_state Keys_ Staff)"),
        ("Claims.v", "trusted (Staff x) (Keys x)", "trusted (Keys x) (Staff x)"),
        ("Claims.v", "all_claims : Prop :=", "all_claims : Prop := False /\\"),
        ("Proofs.v", "(fun goal' =>", "(fun goal' _ =>"),
    ],
    ids=["guard", "invariant", "step", "claim", "another claim", "proof"],
)
def test_coq_rejects_a_changed_certificate(compiled, tmp_path, name, old, new):
    run = recompiled(compiled, tmp_path, name, old, new)
    assert run.returncode == 1
    assert 'File "./Proofs.v"' in run.stderr


def test_coq_lists_a_lemma_that_is_admitted(compiled, tmp_path):
    run = recompiled(compiled, tmp_path, "Proofs.v", "Qed.", "Admitted.")
    assert "Axioms:" in run.stdout
    assert CLOSED not in run.stdout


def test_proofs_cannot_restate_the_claims(compiled, tmp_path):
    old = "Theorem certificate : all_claims."
    new = "Definition all_claims := True.\nTheorem certificate : all_claims. exact Logic.I. Qed.\n"
    run = recompiled(compiled, tmp_path, "Proofs.v", old, f"{new}Theorem old : Claims.all_claims.")
    assert run.returncode == 1
    assert 'File "./Check.v"' in run.stderr


@pytest.mark.parametrize(
    ("name", "old", "new", "reason"),
    [
        ("Setlog.v", ":= ~ ~ P.", ":= True.", "the definitions in Setlog.v are not the expected"),
        ("Finite.v", "y = x \\/ listed", "listed", "the definitions in Finite.v are not the"),
        ("SetLemmas.v", "Qed.", "Admitted.", "`Admitted` is not allowed"),
        (
            "SetLemmas.v",
            "Section Members.",
            'Set Warnings "-context-outside-section".\nContext (no : False).\nSection Members.',
            "Coq rejects the certificate",
        ),
    ],
    ids=["meaning", "sets", "admitted", "assumed"],
)
def test_a_changed_library_certifies_nothing(session, tmp_path, name, old, new, reason):
    shutil.copytree(resources.COQ, folder := tmp_path / "coq")
    change(path := folder / "certificate" / name, old, new)
    if "no : False" in new:
        change(path, "Proof. apply of_list_contains. left. reflexivity.", "Proof. destruct no.")
    with Library(folder) as library:
        certificate = certificate_of(session, library, SPEC)
    assert set(reasons(certificate)) == {*certificate.vcs, *certificate.invariants}
    assert all(reason in found for found in reasons(certificate).values())
    assert (certificate.files, certificate.exit_code) == ({}, 3)


def test_a_lemma_that_coq_rejects_costs_only_what_needs_it(session, library, monkeypatch):
    prove = Development.prove

    def spoilt(self, wanted, *args, **options):
        found = prove(self, wanted, *args, **options)
        if wanted == "hire_pi_noGuest":
            lemma = self.lemmas[found.name]
            text = f"{lemma.text.partition('Proof.')[0]}Proof. exact Logic.I. Qed.\n"
            self.lemmas[found.name] = lemma._replace(text=text)
        return found

    monkeypatch.setattr(Development, "prove", spoilt)
    certificate = certificate_of(session, library, SPEC)
    lost = reasons(certificate)
    assert set(lost) == {"hire_pi_noGuest", "noGuest", "lend_pi_guestHasNoKey", "guestHasNoKey"}
    assert all("Coq rejects the proof of hire_pi_noGuest" in reason for reason in lost.values())
    assert "noGuest" not in certificate.files["Claims.v"]
    assert certificate.exit_code == 3
