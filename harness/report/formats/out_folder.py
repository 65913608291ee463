"""The folder of `--out`. It never keeps an earlier run's result, nor loses a user's file."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from harness.base.errors import Diagnostic, InputError, Location
from harness.base.text.files import display_name, replacing
from harness.report.formats.badge import UNFINISHED, badge_files, is_endpoint
from harness.report.formats.provenance import file_digest, text_digest
from harness.report.wording import GENERATOR

RESULTS = ("badge.svg", "badge.json", "report.json", "report.html", "report.md", "junit.xml")
"""The files that every command writes. The badge is first, and so is the last to be written."""
FINDINGS = "findings.csv"
"""Only `audit` writes this file, so the other commands leave one of this name alone."""
FINDINGS_HEADER = "\ufeffkind,line,time,subject,action,object,blocked_by_line,from,to,details\r\n"
"""The byte-order mark tells a spreadsheet that the file is UTF-8."""
MODELS = "models"
PAGES = "targets"
"""The subfolder with the page of each target, if there are several."""
_INDEX = "index.json"
_SIGNATURE = re.compile(rb'generator(": "|: |" content=")harness \d')
_LEFTOVER = re.compile(r"\.(.+)\.\d+\.part")
_COMPILED = ("{}.vo", "{}.vos", "{}.vok", "{}.vio", "{}.glob", ".{}.aux")
"""What Coq writes beside a file that it compiles."""


def invalidate(folder: Path, *, with_findings: bool = False) -> None:
    """Remove every earlier result, and write a badge that says the run has not finished."""
    names = [*RESULTS, *[FINDINGS] * with_findings]
    present = [folder / name for name in names if os.path.lexists(folder / name)]
    foreign = [path for path in present if not _is_ours(path)]
    _remove([path for path in present if path not in foreign])
    _remove_subfolders(folder)
    _refuse(foreign)
    for name, text in badge_files(UNFINISHED).items():
        _write(folder / name, text)


def publish(
    folder: Path,
    results: Mapping[str, str | Iterable[str]],
    subfolders: Mapping[str, Mapping[str, str]],
) -> None:
    """Write the results of a run. The badge goes last: it is green only once all is there.

    A long result may come in pieces. `subfolders` has the files of each certificate and of `PAGES`.
    """
    _remove_subfolders(folder)
    for name, files in subfolders.items():
        _publish_subfolder(folder, name, files)
    names = tuple(dict.fromkeys((*RESULTS, *results)))
    _refuse([p for name in names if os.path.lexists(p := folder / name) and not _is_ours(p)])
    for name in reversed(names):
        _write(folder / name, results[name])
    _remove([path for path in folder.glob(".*.part") if _is_leftover(path, names)])


def is_model(path: Path) -> bool:
    """Say whether a file is a rendered model under some run's `--out`, and has not been edited."""
    digest = _recorded(path.with_name(_INDEX)).get(path.name)
    return digest is not None and digest == file_digest(path)


def publish_models(folder: Path, models: Mapping[str, str], inputs: tuple[Path, ...]) -> None:
    """Replace the models of an earlier run, but keep those that are inputs of this one.

    A model is {log} text that a user may go on to edit, so it is ours only while unchanged.
    """
    index, home = folder / MODELS / _INDEX, folder / MODELS
    earlier = _recorded(index)
    if not models and not earlier:
        return
    digests = {name: text_digest(text) for name, text in models.items()}
    found = {path.name: file_digest(path) for path in home.glob("*.slog")}
    ours = [n for n, d in found.items() if d and d in (earlier.get(n), digests.get(n))]
    foreign = [home / name for name in models if name in found and name not in ours]
    _refuse([*foreign, *([index] if os.path.lexists(index) and not _is_ours(index) else [])])
    needed = {path.resolve() for path in inputs}
    kept = {name: found[name] for name in ours if (home / name).resolve() in needed}
    _remove([home / name for name in ours if name not in kept])
    _remove([p for p in home.glob(".*.part") if _is_leftover(p, (*earlier, index.name))])
    _write(index, json.dumps({"generator": GENERATOR, "sha256": kept | digests}, indent=2))
    for name, text in models.items():
        _write(home / name, text)


def _write(path: Path, text: str | Iterable[str]) -> None:
    with (
        replacing(path) as partial,
        partial.open("w", encoding="utf-8", errors="replace", newline="") as stream,
    ):
        stream.writelines([text] if isinstance(text, str) else text)


def _publish_subfolder(folder: Path, name: str, files: Mapping[str, str]) -> None:
    """Write files into the subfolder `name`, from which those of an earlier run are gone.

    Its index goes first, so that the next run can remove whatever a killed one has written.
    """
    home = folder / name
    digests = {file: text_digest(text) for file, text in files.items()}
    same = [file for file in files if file_digest(home / file) == digests[file]]
    others = [file for file in files if file not in same]
    _refuse([p for file in (*others, _INDEX) if os.path.lexists(p := home / file)])
    _refuse([p for file in _compiled(others) if os.path.lexists(p := home / file)])
    _remove([home / file for file in _compiled(same)])
    index = {"generator": GENERATOR, "folder": name, "sha256": digests}
    for file, text in {_INDEX: json.dumps(index, indent=2), **files}.items():
        _write(home / file, text)


def _remove_subfolders(folder: Path) -> None:
    """Remove the pages and certificates of an earlier run, with what Coq has compiled of them.

    A file that the user has edited stays, and so does a copy of a certificate under another name.
    """
    homes = (PAGES, "certificate", "certificates/*")
    for index in [found for home in homes for found in folder.glob(f"{home}/{_INDEX}")]:
        home = index.parent
        if not (earlier := _recorded(index, home.relative_to(folder).as_posix())):
            continue
        compiled, written = _compiled(earlier), (*earlier, _INDEX)
        for path in list(home.glob("*")):
            is_unchanged = path.name in earlier and file_digest(path) == earlier[path.name]
            if is_unchanged or path.name in compiled or _is_leftover(path, written):
                _remove([path])
        _remove([index])
        with suppress(OSError):  # A folder that still has a file in it stays.
            home.rmdir()
            if home.parent != folder:
                home.parent.rmdir()


def _compiled(files: Iterable[str]) -> list[str]:
    stems = [file.removesuffix(".v") for file in files if file.endswith(".v")]
    return [form.format(stem) for stem in stems for form in _COMPILED]


def _recorded(index: Path, folder: str | None = None) -> dict[str, str]:
    """Return the hash of each file that an index.json lists.

    Return none if harness did not write the index, or wrote it for another folder than `folder`.
    """
    try:
        found = dict(json.loads(index.read_bytes())) if _is_ours(index) else {}
        return dict(found["sha256"]) if found.get("folder") == folder else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _is_ours(path: Path) -> bool:
    """Say whether harness wrote a file, by the generator or the header at its start."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            start = stream.read(300)
    except OSError:
        return False
    if path.name == FINDINGS:
        return start.startswith(FINDINGS_HEADER.encode())
    return bool(_SIGNATURE.search(start)) or is_endpoint(start)


def _is_leftover(path: Path, names: tuple[str, ...]) -> bool:
    """Say whether `_write` left this file, for one of `names`, when it was killed outright."""
    match = _LEFTOVER.fullmatch(path.name)
    return match is not None and match[1] in names


def _remove(paths: list[Path]) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            place = Location(display_name(path))
            raise InputError.at(place, f"cannot remove this file: {error.strerror}") from None


def _refuse(foreign: list[Path]) -> None:
    """Raise InputError for these files of the user's, if there are any."""
    message = "--out would replace this file, which is not as harness wrote it; move it away"
    if foreign:
        raise InputError(*(Diagnostic(message, Location(display_name(p))) for p in foreign))
