"""Writes the files of a certificate, and has Coq check them in a scratch folder."""

import logging
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from harness.base.logs import timed
from harness.certificate.claims.development import CoqLemma, Development, conjunction, nested_right
from harness.certificate.library import CoqRejected, Library
from harness.certificate.translation.names import comment
from harness.coq.audit import audit
from harness.coq.compiler import LIBRARY, scratch_folder
from harness.coq.driver import TIMEOUT
from harness.coq.expected import ExpectedTheorem

_log = logging.getLogger(__name__)

_MOST_REJECTIONS = 8
_CHECK = f"""\
(** Coq prints what the proof of all the claims assumes. It must answer that the theorem is
    "Closed under the global context". No name or notation of a proof file is imported here. *)

From {LIBRARY} Require Claims Proofs.

Theorem checked : Claims.all_claims.
Proof. exact Proofs.certificate. Qed.

Print Assumptions checked.
"""


class Checked(NamedTuple):
    """A development that Coq has accepted, once the `dropped` lemmas were taken out."""

    files: dict[str, str]
    dropped: dict[str, str]
    """Why each such lemma was, by its name."""
    version: str


def check(development: Development, library: Library, title: str) -> Checked:
    """Check a development. Leave out any lemma that Coq rejects, with those that use it.

    Raise CoqRejected, ToolError, ChildTimeout or OSError if nothing of it can be checked.
    """
    needed = library.files(development.features)
    imported = [file for file in needed if file.is_imported]
    pinned = " ".join(file.name for file in imported if file.is_pinned)
    proof_files = " ".join(file.name for file in imported if not file.is_pinned)
    files = {f"{file.name}.v": file.text for file in needed}
    files["Machine.v"] = _machine(development, title, pinned)
    dropped: dict[str, str] = {}
    with scratch_folder() as name, timed(_log, "%s: check the certificate with Coq", title):
        scratch = Path(name)
        compiler = library.install(development.features, scratch)
        deadline = time.monotonic() + TIMEOUT

        def compile_(file: str, lines: Mapping[int, str]) -> bool:
            """Compile a file. If Coq objects to a lemma that starts at one of `lines`, drop it."""
            (scratch / file).write_text(files[file], encoding="utf-8")
            if not (rejection := compiler.compile(scratch / file, deadline - time.monotonic())):
                return True
            lemma = lines.get(max((line for line in lines if line <= rejection.line), default=0))
            if not lemma or len(set(dropped.values())) >= _MOST_REJECTIONS:
                raise CoqRejected(f"Coq rejects {file}:{rejection.line}: {rejection.message}")
            dropped[lemma] = f"Coq rejects the proof of {lemma}: {rejection.message}"
            _log.info("%s: %s", title, dropped[lemma])
            return False

        compile_("Machine.v", {})
        while True:
            lemmas = _without(development.lemmas, dropped)
            files["Claims.v"], claim_lines = _claims(development, lemmas)
            files["Proofs.v"], lemma_lines = _proofs(development, lemmas, proof_files)
            if compile_("Claims.v", claim_lines) and compile_("Proofs.v", lemma_lines):
                break
        whole = ExpectedTheorem("certificate", "Proofs", "all_claims", "")
        left = deadline - time.monotonic()
        if objection := audit(compiler, scratch, ["Claims"], [whole], left)[whole.name]:
            raise CoqRejected(f"Coq rejects the certificate: {objection}")
    files["Check.v"] = _CHECK
    files["_CoqProject"] = "\n".join([f"-Q . {LIBRARY}", *files, ""])
    return Checked(files, dropped, compiler.version)


def _without(lemmas: Mapping[str, CoqLemma], dropped: dict[str, str]) -> dict[str, CoqLemma]:
    """Return the lemmas that need no dropped one, and add the others to `dropped`."""
    for name, lemma in lemmas.items():
        if lost := sorted(lemma.needs.intersection(dropped)):
            dropped.setdefault(name, dropped[lost[0]])
    return {name: lemma for name, lemma in lemmas.items() if name not in dropped}


def _machine(development: Development, title: str, imports: str) -> str:
    about = (
        f"The machine {title}, with a definition for each predicate. Setlog.v has the constraints."
    )
    parts = [comment(about), f"From {LIBRARY} Require Export {imports}."]
    parts += [*development.definitions.declarations, *filter(None, [development.system])]
    return "\n\n".join(parts) + "\n"


def _claims(development: Development, lemmas: Mapping[str, CoqLemma]) -> tuple[str, dict[int, str]]:
    claims = {name: claim for name, claim in development.claims.items() if name in lemmas}
    about = comment("What is proved of the machine. There is no proof here.")
    start = "\n\n".join([about, f"From {LIBRARY} Require Export Machine.", *development.vocabulary])
    texts = {
        name: f"{comment(claim.about)}\nDefinition {claim.name} : Prop :=\n  {claim.statement}.\n"
        for name, claim in claims.items()
    }
    whole = conjunction(claim.name for claim in claims.values())
    return _joined(f"{start}\n", texts, f"Definition all_claims : Prop :=\n  {whole}.\n")


def _proofs(
    development: Development, lemmas: Mapping[str, CoqLemma], imports: str
) -> tuple[str, dict[int, str]]:
    about = comment("The proofs. They were found by a search, and need no review.")
    start = f"{about}\n\nFrom {LIBRARY} Require Import Claims {imports}.\n"
    used = {name for lemma in lemmas.values() for name in lemma.needs}
    proved = [name for name in development.claims if name in lemmas]
    # A lemma that no claim needs is named too, so that what it assumes is listed.
    others = "".join(f"let _ := {n} in\n  " for n in lemmas if n not in used and n not in proved)
    term = nested_right(proved, "(conj {}\n  {})", "Logic.I")
    end = f"Theorem certificate : all_claims.\nProof. exact (\n  {others}{term}).\nQed.\n"
    return _joined(start, {name: lemma.text for name, lemma in lemmas.items()}, end)


def _joined(start: str, texts: Mapping[str, str], end: str) -> tuple[str, dict[int, str]]:
    """Join the parts of a file. Also return the name of the part that starts on each line."""
    lines, line = {}, start.count("\n") + 2
    for name, text in texts.items():
        lines[line] = name
        line += text.count("\n") + 1
    return "\n".join([start, *texts.values(), end]), lines | {line: ""}
