"""The names and hashes of the files and texts that went into a report."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from harness.base import resources
from harness.base.errors import Location
from harness.base.text.files import display_name
from harness.spec.machine import Source


class Input(NamedTuple):
    """A file or a text that went in, with its hash."""

    name: str
    sha256: str | None
    """None for what cannot be read twice, such as a pipe."""


def file_digest(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
    except OSError:
        return None


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def input_file(path: Path) -> Input:
    """Return a file that was read.

    A shipped one goes by its path in the project, which is the same wherever that is installed.
    """
    return Input(_name(Path(display_name(path))), file_digest(path))


def input_files(paths: Iterable[Path]) -> list[Input]:
    return sorted(set(map(input_file, paths)), key=str)


def verified_texts(sources: Iterable[Source]) -> list[Input]:
    """Return each {log} text as the verifier saw it, after decoding or rendering."""
    return list(dict.fromkeys(Input(source.name, text_digest(source.text)) for source in sources))


def all_inputs(paths: Iterable[Path], sources: Iterable[Source]) -> list[Input]:
    """Return the files and then the texts, each once."""
    return list(dict.fromkeys((*input_files(paths), *verified_texts(sources))))


def place(location: Location) -> Location:
    """Return a location in a form that does not depend on where harness is installed."""
    path = Path(location.file)
    return location._replace(file=_name(path)) if path.is_absolute() else location


def _name(path: Path) -> str:
    for folder in (resources.TEMPLATES, resources.MODELS, resources.COQ, Path(__file__).parents[2]):
        if path.is_relative_to(folder):
            return path.relative_to(folder.parent).as_posix()
    return str(path)
