"""Inspects the text of a Coq file without Coq: its fingerprint, its axioms and its theorems."""

import hashlib
import re
from pathlib import Path

from harness.base.errors import InputError
from harness.base.text.files import read_text

# Coq reads strings inside comments too, so a quoted `*)` closes nothing.
_PIECE = re.compile(r'"[^"]*"|\(\*|\*\)|[^"(*]+|.', re.DOTALL)
_STATING = "Theorem|Lemma|Corollary|Proposition|Fact|Remark|Example|Definition|Axiom"
_UNPROVED = re.compile(
    r"(?<![\w'])(?:Admitted|Admit|Axioms?|Conjectures?|Parameters?|Declare|Load|bypass_check"
    r"|Unset\s+(?:Guard|Positivity|Universe)\s+Checking)(?![\w'])"
)


def without_comments(text: str) -> str:
    """Remove the comments, and keep each part of the code on the line that it was on."""
    kept, depth = [], 0
    for piece in _PIECE.findall(text):
        depth += piece == "(*"
        kept.append(" " + "\n" * piece.count("\n") if depth else piece)
        depth -= piece == "*)" and depth > 0
    return "".join(kept) + "(*" * depth


def fingerprint(code: str) -> str:
    """Return a hash of the code that ignores its layout."""
    return hashlib.sha256(" ".join(code.split()).encode()).hexdigest()


def read_pinned(path: Path, pinned: str, listing: str = "") -> tuple[str, str, str]:
    """Return a file's text, that text without comments, and why it must not be compiled, if so.

    It must not if it cannot be read, or lacks the fingerprint `pinned`, which `listing` records.
    """
    try:
        text = read_text(path)
    except InputError as error:
        return "", "", str(error)
    code, fault = without_comments(text), ""
    if pinned and fingerprint(code) != pinned:
        where = f" in {listing}" if listing else ""
        fault = (
            f"the definitions in {path.name} are not the expected ones; if that is meant, "
            f"set its fingerprint{where} to {fingerprint(code)}"
        )
    return text, code, fault


def first_unproved(code: str) -> tuple[str, int] | None:
    """Return the first command that takes something on trust and its line, if there is one.

    Soundness does not rest on this search: Coq itself lists what each theorem assumes. It also
    keeps out the axioms that no theorem uses.
    """
    found = _UNPROVED.search(code)
    return (" ".join(found[0].split()), _line(code, found.start())) if found else None


def line_of(name: str, code: str) -> int:
    """Return the line on which a theorem is stated, or 0 if it is not."""
    found = re.search(rf"\b(?:{_STATING})\s+{re.escape(name)}(?![\w'])", code)
    return _line(code, found.start()) if found else 0


def _line(code: str, offset: int) -> int:
    return code.count("\n", 0, offset) + 1
