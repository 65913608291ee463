"""`new`: writes a commented policy, or a commented family with a policy of it."""

import json
import os
from pathlib import Path

from harness.base.errors import InputError, Location
from harness.base.resources import TEMPLATES
from harness.base.text.files import display_name, read_text, write_text

STARTER = TEMPLATES / "models" / "starter.toml"
STARTER_FAMILY = TEMPLATES / "starter-family"


def write_starter(policy: Path, with_family: bool) -> list[Path]:
    """Write a policy and, if asked, its family in a folder of the same name. Return the files.

    Raise InputError, and write nothing, if either exists.
    """
    folder = policy.with_suffix("")
    for path in (policy, folder) if with_family else (policy,):
        if os.path.lexists(path):
            what = "folder" if os.path.isdir(path) else "file"  # noqa: PTH112 (it never raises)
            place = Location(display_name(path))
            raise InputError.at(place, f"this {what} exists; choose another name")
    files = {policy: _policy_of(folder) if with_family else read_text(STARTER)}
    if with_family:
        files |= {folder / path.name: read_text(path) for path in sorted(STARTER_FAMILY.iterdir())}
    for path, text in files.items():
        write_text(path, text)
    return list(files)


def _policy_of(folder: Path) -> str:
    """Return a policy of the family in this folder. `./` tells it from a shipped namesake."""
    path = json.dumps(f"./{folder.name}", ensure_ascii=False).replace("\x7f", "\\u007f")
    return (
        "# A policy chooses and changes the rules of a family. This one takes them as they are.\n\n"
        f"family = {path}\n"
    )
