"""Lists the shipped scenarios and worlds, and says which are used if the user names none."""

import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from harness.base.resources import MODELS
from harness.base.text.tomlfile import TomlNode, read_toml

SHIPPED_ATTRIBUTES: Mapping[str, Mapping[str, type]] = {
    "subject": {"categories": list, "level": int},
    "object": {"categories": list, "class": str, "dataset": str, "level": int, "sanitized": bool},
}
"""The keys that the shipped worlds give their subjects and objects, with their TOML types.

Any world may have these keys, so that one world can serve policies of several families. They are
listed here so that no command has to read all those worlds. A test keeps the list true.
"""


def shipped_scenarios() -> dict[str, Path]:
    return _shipped("scenarios")


def shipped_worlds() -> dict[str, Path]:
    return _shipped("worlds")


def scenario_descriptions() -> list[tuple[str, str]]:
    return _described(shipped_scenarios())


def world_descriptions() -> list[tuple[str, str]]:
    return _described(shipped_worlds())


def find_world(name: str, folder: Path = Path()) -> Path | None:
    """Return the file that a shipped name or a path stands for, or None if it is neither."""
    if name in (shipped := shipped_worlds()):
        return shipped[name]
    is_path = re.search(r"[./\\]", name) or os.path.exists(folder / name)  # noqa: PTH110
    return folder / name if name and is_path else None


def default_worlds() -> tuple[str, ...]:
    """Return the worlds that a policy may run in if none is named, the preferred one first."""
    return _world_choices().get("defaults").texts()


def played_worlds() -> tuple[str, ...]:
    """Return the worlds in which `verify` plays runs against proved rows, the best first."""
    return _world_choices().get("played").texts()


def search_limits() -> dict[str, int]:
    """Return the worlds that `verify` searches, each with the most nodes for one row there."""
    limits = _world_choices().get("search_limits").table()
    return {name: node.integer() for name, node in limits.items()}


@cache
def _world_choices() -> TomlNode:
    return read_toml(MODELS / "catalog" / "worlds.toml")


def _shipped(folder: str) -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in (MODELS / folder).glob("*.toml")))


def _described(files: dict[str, Path]) -> list[tuple[str, str]]:
    """Return each name with the `description` of its file, on one line."""
    texts = {name: read_toml(path).get("description").text() for name, path in files.items()}
    return [(name, " ".join(text.split())) for name, text in texts.items()]
