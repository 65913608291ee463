"""Finds the files and the version of the user's copy of {log}, which is only ever read."""

import re
from collections.abc import Iterable
from pathlib import Path

from harness.base.errors import ToolError
from harness.base.text.files import display_name

HOW_TO_GET = (
    "Get {log} 4.9.8 or 4.9.9 from http://www.clpset.unipr.it/setlog.Home.html, and name the "
    "folder that holds setlog.pl with --setlog-home or SETLOG_HOME."
)
_REQUIRED = ("setlog.pl", "setlog_rules.pl", "setlog_tc.pl", "setlog_vcg.pl", "size_solver.pl")
_OPTIONAL = ("setlog_help.pl", "setlog_ttf.pl", "ttf_sp.pl")
_OLDEST = (4, 9, 8)


def folder(home: Path) -> Path:
    """Return the folder of {log}, given either that folder or setlog.pl itself."""
    return home.parent if home.name == "setlog.pl" else home


def files(home: Path | None) -> dict[str, bytes]:
    """Return the files that {log} loads, by name. Raise ToolError if a needed one is missing."""
    if home is None:
        raise ToolError(f"{{log}} is not configured. {HOW_TO_GET}")
    found = {}
    for name in (*_REQUIRED, *_OPTIONAL):
        path = folder(home) / name
        try:
            found[name] = path.read_bytes()
        except OSError as error:
            if name in _REQUIRED:
                cause = f"cannot read {display_name(path)}: {error.strerror}"
                raise ToolError(f"{cause}. {HOW_TO_GET}") from None
    return found


def version(home: Path | None) -> str:
    """Read the version from the header of setlog.pl, and start no process. Raise ToolError."""
    header = files(home)["setlog.pl"][:4096].decode("latin-1")
    found = re.search(r"VERSION\s+(\d+(?:\.\d+)+)", header, re.IGNORECASE)
    if not found:
        place = display_name(home or "")
        raise ToolError(f"the setlog.pl of {place} names no version of {{log}}. {HOW_TO_GET}")
    if _number(found[1]) < _OLDEST:
        raise ToolError(f"{{log}} {found[1]} is too old. {HOW_TO_GET}")
    return found[1]


def wants_proofs(version: str) -> bool:
    """Return whether this version's VCG takes a theorem as a statement and a `proof_` clause."""
    return _number(version) > _OLDEST


def known_options(version: str, options: Iterable[str]) -> list[str]:
    """Return those of the solver options that this version has."""
    newer = () if _number(version) > _OLDEST else ("oplus_fe", "ran_fe")
    return [option for option in options if option not in newer]


def _number(version: str) -> tuple[int, ...]:
    return tuple(map(int, version.split(".")))
