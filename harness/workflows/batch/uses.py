"""Tells which files use which, from the names that they mention.

Nothing is loaded, so this works on broken files too. It goes by a file's name and not its folder,
so it may find a use too many.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from harness.base.errors import InputError, ignore_warnings
from harness.base.text.files import read_text
from harness.spec.reading import STANDARD_LIBRARY
from harness.workflows.batch.kinds import FAMILY_FILE, SPEC_SUFFIXES, is_regular
from harness.workflows.batch.walk import real_path

_ENDINGS = ("", ".slog", ".pl")
_MENTION = re.compile(r"""(?="([^"\n]+)"|'([^'\n]+)'|(?:consult|add_lib)\(\s*(\w+))""")


def mentions(path: Path) -> set[str]:
    """Return the last part of each name that a file has in quotes, or consults."""
    named = {Path(name).name for name in _written_names(path)}
    if path.suffix.lower() == ".toml" and not named.isdisjoint(("", "..")):  # family = "."
        named.add(FAMILY_FILE)
    return named


def with_included(
    files: Iterable[Path], others: Iterable[Path], folders: Sequence[Path]
) -> list[Path]:
    """Return `files`, and each file that they may include, directly or not, whatever its suffix.

    That is one of `others` with a name that they mention, or one at such a path from their own
    folder or from one of `folders`. A table of a world includes nothing, and can be very large.
    """
    by_name: dict[str, list[Path]] = {}
    for path in others:
        by_name.setdefault(path.name, []).append(path)
    found = list(dict.fromkeys(files))
    seen = set(map(real_path, found))
    for user in found:  # The list grows as it is read.
        is_toml = user.suffix.lower() == ".toml"  # It may have many names, and few are files.
        for name in (name for name in _written_names(user) if "." in name or not is_toml):
            paths = [top / f"{name}{end}" for top in (user.parent, *folders) for end in _ENDINGS]
            for path in (*by_name.get(Path(name).name, ()), *filter(is_regular, paths)):
                if real_path(path) not in seen and path.suffix.lower() not in (".csv", ".tsv"):
                    seen.add(real_path(path))
                    found.append(path)
    return found


def _written_names(path: Path) -> set[str]:
    try:
        text = read_text(path, ignore_warnings) if is_regular(path) else ""
    except InputError:
        return set()
    named = {"".join(found) for found in _MENTION.findall(text)}
    return named | ({STANDARD_LIBRARY} if "consult_lib" in text else set())


def names_of(path: Path) -> set[str]:
    """Return the names by which another file may mention this one, or the family that it is in."""
    real = real_path(path)
    names = {path.name, real.name}
    if path.suffix in SPEC_SUFFIXES:
        names.add(path.stem)
    if path.name == FAMILY_FILE or is_regular(path.with_name(FAMILY_FILE)):
        names |= {path.parent.name, real.parent.name, FAMILY_FILE}
    return names - {""}


def affected(changed: Collection[Path], files: Iterable[Path]) -> list[Path]:
    """Return the changed files, and those of `files` that use one, directly or not."""
    others = {path: mentions(path) for path in files if path not in changed}
    found, latest = list(changed), list(changed)
    while latest:
        names, real = set().union(*map(names_of, latest)), set(map(real_path, latest))
        latest = [path for path, used in others.items() if used & names or real_path(path) in real]
        others = {path: used for path, used in others.items() if path not in latest}
        found += latest
    return found
