"""Lists the files under a folder, and says which subfolders it leaves out."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from harness.base.text.files import display_name
from harness.workflows.batch.records import BatchTarget, PassedOver

EXCLUDED = "left out by --exclude"
HIDDEN = "hidden"
_VERSION_CONTROL = (".git", ".hg", ".svn", ".jj")


def walk(root: Path, exclude: Sequence[str]) -> Iterator[Path | PassedOver | BatchTarget]:
    """Yield each file, each folder that is passed over, and an error for each unreadable one.

    Links to folders are followed last, so that a folder goes by its own name if it can.
    """
    waiting, seen = deque([root]), dict[Path, Path]()
    top = real_path(root)
    while waiting:
        folder = waiting.popleft()
        real = real_path(folder)
        if seen.setdefault(real, folder) != folder:
            yield PassedOver(str(folder), f"the same folder as {display_name(seen[real])}")
            continue
        if real in top.parents:
            yield PassedOver(str(folder), "a link to a folder above the one that is searched")
            continue
        try:
            with os.scandir(folder) as listing:
                entries = sorted((e.name, _is_folder(e), e.is_symlink()) for e in listing)
        except OSError as error:
            yield BatchTarget(str(folder), "folder", f"cannot read this folder: {error.strerror}")
            continue
        if not entries:  # So is a submodule that has not been checked out.
            yield PassedOver(str(folder), "an empty folder")
        for name, is_folder, is_link in entries:
            path = folder / name
            if name in _VERSION_CONTROL:
                continue
            if not is_folder:
                yield path
            elif reason := _why_not_entered(path, exclude):
                yield PassedOver(str(path), reason)
            else:
                (waiting.append if is_link else waiting.appendleft)(path)


def real_path(path: Path) -> Path:
    """Follow the links in a path. Unlike `Path.resolve`, this does not raise on a loop."""
    return Path(os.path.realpath(path))


def is_excluded(path: Path, patterns: Sequence[str]) -> bool:
    """Say whether a pattern matches the name or the path of a file or of a folder above it."""
    places = (place for place in (path, *path.parents) if place.name)
    spellings = [spelling for place in places for spelling in (place.name, str(place))]
    return any(fnmatchcase(s, str(Path(pattern))) for pattern in patterns for s in spellings)


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:
        return False


def _why_not_entered(folder: Path, exclude: Sequence[str]) -> str:
    if is_excluded(folder, exclude):
        return EXCLUDED
    if folder.name == "node_modules" or os.path.lexists(folder / "pyvenv.cfg"):
        return "installed packages"
    return HIDDEN if folder.name.startswith(".") else ""
