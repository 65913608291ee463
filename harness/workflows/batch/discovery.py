"""Finds the targets of a batch among the files and folders that are named."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from harness.base.text.files import display_name
from harness.policy.catalog import shipped_policies
from harness.prolog.worker import Prolog
from harness.workflows.batch import kinds, uses
from harness.workflows.batch.records import BatchTarget, Kind, PassedOver
from harness.workflows.batch.walk import EXCLUDED, HIDDEN, is_excluded, real_path, walk
from harness.worlds.catalog import shipped_scenarios

_Entry = BatchTarget | PassedOver
USED_SUFFIXES = (*kinds.SUFFIXES, ".j2")
"""The suffixes of targets, and of the files that targets use."""


class TargetSelection(NamedTuple):
    """Which targets a batch is to have."""

    named: tuple[str, ...]
    include: Sequence[Path] = ()
    exclude: Sequence[str] = ()
    changed: bool = False
    """Whether the named files have changed, and stand for the targets that are or use them."""

    @property
    def folders(self) -> list[Path]:
        """The folders that are searched."""
        named = [Path(name) for name in self.named if os.path.isdir(name)]  # noqa: PTH112
        return [Path(), *named] if self.changed else named


def discover(
    prolog: Prolog, selection: TargetSelection, is_output: Callable[[Path], bool]
) -> tuple[list[BatchTarget], list[PassedOver]]:
    """Return the targets, and what is passed over, each in the order of their paths.

    `is_output` says whether a file is as an earlier run wrote it. A folder that gives no target is
    returned as one that is bad input, unless the selection is of changed files. A name that a
    shipped policy and a folder share stands for both, as either may be meant.
    """
    walked = {folder: list(walk(folder, selection.exclude)) for folder in selection.folders}
    files = [item for items in walked.values() for item in items if isinstance(item, Path)]
    shipped = [name for name in selection.named if name in shipped_policies()]
    names = [name for name in selection.named if name in shipped or not os.path.isdir(name)]  # noqa: PTH112
    finder = _Finder(prolog, selection, is_output, [*files, *map(Path, names)])
    if selection.changed:
        entries = finder.affected(names, files)
    else:
        entries = [finder.named(name) for name in names]
        for folder, items in walked.items():
            inside, name = list(finder.searched(items)), str(folder)
            entries += inside if name in shipped else _or_nothing(name, inside, "in this folder")
        entries = _or_nothing(selection.named[0], entries, "in this or the other files")
    entries = sorted(_once(entries), key=lambda entry: entry.path)
    return (
        [entry for entry in entries if isinstance(entry, BatchTarget)],
        [entry for entry in entries if isinstance(entry, PassedOver)],
    )


def _or_nothing(path: str, entries: list[_Entry], where: str) -> list[_Entry]:
    """Add an error to the entries if none is a target."""
    if any(isinstance(entry, BatchTarget) for entry in entries):
        return entries
    message = f"there is nothing to verify: no policy, spec or scenario is {where}"
    return [*entries, BatchTarget(path, "folder", message)]


def _kind_by_name(path: Path) -> Kind:
    return "policy" if path.suffix.lower() == ".toml" else "spec"


def _once(entries: Sequence[_Entry]) -> list[_Entry]:
    """Keep one entry for each file: a target if it can, and by its own name and not a link's.

    A link in another folder is a target of its own, as what a file uses is looked for beside it.
    """
    kept: dict[object, _Entry] = {}
    links: dict[str, _Entry] = {}
    for entry in sorted(entries, key=lambda e: (isinstance(e, PassedOver), os.path.islink(e.path))):  # noqa: PTH114
        path = Path(entry.path)
        is_plain = isinstance(entry, BatchTarget) and entry.kind == "folder"
        is_plain |= entry.path in shipped_policies()
        first = kept.setdefault(
            entry if is_plain else (real_path(path.parent), real_path(path)), entry
        )
        if Path(first.path).name != path.name:
            links[entry.path] = PassedOver(entry.path, f"a link to {display_name(first.path)}")
    return [*kept.values(), *links.values()]


class _Finder:
    """Decides what becomes of each file of a batch."""

    def __init__(
        self,
        prolog: Prolog,
        selection: TargetSelection,
        is_output: Callable[[Path], bool],
        files: Sequence[Path],
    ) -> None:
        self._prolog, self._selection, self._is_output = prolog, selection, is_output
        self._files = files
        self._included = set(map(real_path, selection.include))
        named = (Path(name).parent / kinds.FAMILY_FILE for name in selection.named)
        self._sorts = kinds.world_sorts([*files, *named])

    def searched(self, items: Iterable[Path | _Entry]) -> Iterator[_Entry]:
        """Classify what a search found. What is hidden gets a warning if it holds a target."""
        for item in items:
            entry = self._in_folder(item) if isinstance(item, Path) else item
            if isinstance(entry, PassedOver) and entry.reason == HIDDEN:
                yield self._hidden(Path(entry.path))
            elif isinstance(entry, BatchTarget) and entry.path in shipped_policies():
                yield entry._replace(path=f"./{entry.path}")
            elif entry:
                yield entry

    def _hidden(self, path: Path) -> PassedOver:
        inside: Iterable[_Entry | None] = ()
        if os.path.isdir(path):  # noqa: PTH112
            inside = self.searched(
                i for i in walk(path, self._selection.exclude) if isinstance(i, Path)
            )
        elif kinds.is_regular(path) and not path.name.startswith("._"):  # macOS writes those.
            inside = [self._by_content(path)]
        if any(isinstance(entry, BatchTarget) for entry in inside):
            return PassedOver(str(path), "hidden; name it to have it verified", doubtful=True)
        return PassedOver(str(path), HIDDEN)

    def _in_folder(self, path: Path) -> _Entry | None:
        """Classify a file that a search found. Return None if no report need name it."""
        name, suffix = str(path), path.suffix.lower()
        is_ours = suffix in kinds.SUFFIXES
        is_dangling = os.path.islink(path) and not os.path.exists(path)  # noqa: PTH110, PTH114
        if is_excluded(path, self._selection.exclude):
            return PassedOver(name, EXCLUDED) if is_ours else None
        if path.name.startswith("."):
            return PassedOver(name, HIDDEN) if is_ours else None
        if not is_ours and is_dangling:
            return PassedOver(name, "a link that leads nowhere", doubtful=not suffix)
        if not is_ours:
            return kinds.of_other(path) if kinds.is_regular(path) else None
        if os.path.exists(path) and not kinds.is_regular(path):  # noqa: PTH110
            return BatchTarget(name, _kind_by_name(path), "this is not a regular file")
        unknown = PassedOver(name, "it has no key of a policy, a scenario or a world", True)
        return self._by_content(path) or unknown

    def named(self, name: str) -> _Entry:
        """Classify a file that the user named. It is passed over only if it is surely no target."""
        path = Path(name)
        if name in shipped_policies():
            return BatchTarget(name, "policy")
        if name in shipped_scenarios() and not os.path.lexists(name):
            return BatchTarget(name, "scenario")
        target = BatchTarget(name, _kind_by_name(path))
        if is_excluded(path, self._selection.exclude):
            return PassedOver(name, EXCLUDED)
        entry = self._by_content(path) if kinds.is_regular(path) else None
        if not isinstance(entry, PassedOver):
            return (entry or target)._replace(path=name)
        is_unused = entry.reason == kinds.LIBRARY and not self._is_used(path)
        return target if entry.doubtful or is_unused or entry.reason == kinds.MODEL else entry

    def affected(self, names: Sequence[str], files: Sequence[Path]) -> list[_Entry]:
        """Classify the changed files, and those among `files` that use one of them."""
        folders = self._selection.folders[1:]
        changed = [*map(Path, names), *(f for f in files if set(f.parents).intersection(folders))]
        own = [path for path in files if path.suffix.lower() in USED_SUFFIXES]
        include = self._selection.include
        users = uses.with_included([*own, *include], files, include)
        found = uses.affected(dict.fromkeys(changed), users)
        if not self._included.isdisjoint(map(real_path, found)):
            found += own
        wanted = {*changed, *own}
        return list(self.searched(path for path in dict.fromkeys(found) if path in wanted))

    def _by_content(self, path: Path) -> _Entry | None:
        if real_path(path) in self._included:
            return PassedOver(str(path), "a library that --include names")
        if path.suffix.lower() == ".toml":
            return kinds.of_toml(path, self._sorts)
        if self._is_output(path):
            return PassedOver(str(path), kinds.MODEL)
        return kinds.of_setlog(path, self._prolog, self._selection.include)

    def _is_used(self, library: Path) -> bool:
        """Say whether another file of the batch mentions this one."""
        others = (p for p in self._files if p != library and p.suffix.lower() in kinds.SUFFIXES)
        names = uses.names_of(library)
        return any(names & uses.mentions(path) for path in others)
