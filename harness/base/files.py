"""Read files however they were saved, and write them whole or not at all."""

import codecs
import os
from pathlib import Path

from harness.base.errors import InputError, Location, OutputError

MAX_BYTES = 4 * 1024 * 1024

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def display_name(path: str | Path) -> str:
    """Return a path or an argument as plain text, whatever the locale made of its bytes."""
    return _decode_unmarked(os.fsencode(path))


def read_text(path: Path) -> str:
    """Return the text of a user's file, with `\\n` line ends and no byte-order mark.

    Raise InputError if the file cannot be read, is too large or is not text.
    """
    place = Location(display_name(path))
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError.at(place, f"cannot read this file: {cause}") from None
    if len(data) > MAX_BYTES:
        raise InputError.at(place, f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")
    try:
        text = _decode(data)
    except UnicodeError as error:
        raise InputError.at(place, f"cannot decode this file: {error}") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError.at(Location(place.file, line), "this is not text: it holds a NUL byte")
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # UTF-16 with no mark shows by the NUL half of each ASCII character.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4 > 10 * min(even, odd):
        return data.decode("utf-16-le" if odd > even else "utf-16-be")
    return _decode_unmarked(data)


def _decode_unmarked(data: bytes) -> str:
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def write_text(path: Path, text: str) -> None:
    """Replace `path` in one step, so that no reader sees half a file. Raise OutputError."""
    partial = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(text, encoding="utf-8", errors="replace", newline="\n")
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        place = Location(display_name(path))
        raise OutputError.at(place, f"cannot write this file: {error.strerror}") from None
