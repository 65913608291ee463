"""The folder of `--out`. It never keeps an earlier run's result, nor loses a user's file."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

from harness.base.errors import Diagnostic, InputError, Location
from harness.base.files import display_name, write_text
from harness.report.verification.badge import UNFINISHED, badge_files, is_endpoint
from harness.report.verification.provenance import file_digest, text_digest
from harness.report.wording import GENERATOR

RESULTS = ("badge.svg", "badge.json", "report.json", "report.html", "report.md", "junit.xml")
MODELS = "models"
_INDEX = f"{MODELS}/index.json"
_SIGNATURE = re.compile(rb'generator(": "|: |" content=")harness \d')
_LEFTOVER = re.compile(r"\.(.+)\.\d+\.part")


def invalidate(folder: Path) -> None:
    """Remove every earlier result, and write a badge that says the run has not finished."""
    present = [folder / name for name in RESULTS if os.path.lexists(folder / name)]
    foreign = [path for path in present if not _signed(path)]
    _remove([path for path in present if path not in foreign])
    _refuse(foreign)
    for name, text in badge_files(UNFINISHED).items():
        write_text(folder / name, text)


def publish(
    folder: Path, results: Mapping[str, str], models: Mapping[str, str], inputs: tuple[Path, ...]
) -> None:
    """Write the models and the results. The badge goes last: it is green only once all is there."""
    _publish_models(folder, models, inputs)
    _refuse([p for name in RESULTS if os.path.lexists(p := folder / name) and not _signed(p)])
    for name in reversed(RESULTS):
        write_text(folder / name, results[name])
    _remove([path for path in folder.glob(".*.part") if _left_over(path, RESULTS)])


def _publish_models(folder: Path, models: Mapping[str, str], inputs: tuple[Path, ...]) -> None:
    """Replace the models of an earlier run, but keep those that are inputs of this one.

    A model is {log} text that a user may go on to edit, so it is ours only while unchanged.
    """
    index, home = folder / _INDEX, folder / MODELS
    earlier = _recorded(index)
    if not models and not earlier:
        return
    digests = {name: text_digest(text) for name, text in models.items()}
    found = {path.name: file_digest(path) for path in home.glob("*.slog")}
    ours = [n for n, d in found.items() if d and d in (earlier.get(n), digests.get(n))]
    foreign = [home / name for name in models if name in found and name not in ours]
    _refuse([*foreign, *([index] if os.path.lexists(index) and not _signed(index) else [])])
    needed = {path.resolve() for path in inputs}
    kept = {name: found[name] for name in ours if (home / name).resolve() in needed}
    _remove([home / name for name in ours if name not in kept])
    _remove([p for p in home.glob(".*.part") if _left_over(p, (*earlier, index.name))])
    write_text(index, json.dumps({"generator": GENERATOR, "sha256": kept | digests}, indent=2))
    for name, text in models.items():
        write_text(home / name, text)


def _recorded(index: Path) -> dict[str, str]:
    """Return the hashes in the index of models, or none if harness did not write it."""
    try:
        return dict(json.loads(index.read_bytes())["sha256"]) if _signed(index) else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _signed(path: Path) -> bool:
    """Say whether a file starts as those do that harness writes."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            start = stream.read(300)
    except OSError:
        return False
    return bool(_SIGNATURE.search(start)) or is_endpoint(start)


def _left_over(path: Path, names: tuple[str, ...]) -> bool:
    """Say whether `write_text` left this file, for one of `names`, when it was killed outright."""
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
