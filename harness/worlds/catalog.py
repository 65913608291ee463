"""The shipped scenarios and worlds, and what they say about worlds in general."""

import os
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from harness.base.resources import MODELS
from harness.base.text.tomlfile import read_toml

_WORLD_CHOICES = MODELS / "catalog" / "worlds.toml"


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
    return read_toml(_WORLD_CHOICES).get("defaults").texts()


@cache
def played_worlds() -> tuple[str, ...]:
    """Return the worlds in which `verify` plays runs against proved rows, the best first."""
    return read_toml(_WORLD_CHOICES).get("played").texts()


def search_limits() -> dict[str, int]:
    """Return the worlds that `verify` searches, each with the most nodes for one row there."""
    limits = read_toml(_WORLD_CHOICES).get("search_limits").table()
    return {name: node.integer() for name, node in limits.items()}


@cache
def shipped_attributes(each: str) -> Mapping[str, type]:
    """Return the keys that shipped worlds give a "subject" or an "object", with their TOML types.

    Any world may have these keys, so that one world can serve policies of several families.
    """
    types: dict[str, type] = {}
    for path in shipped_worlds().values():
        members = tomllib.loads(path.read_text("utf-8")).get(f"{each}s")
        for attributes in members.values() if isinstance(members, dict) else ():
            types |= {key: type(value) for key, value in attributes.items()}
    return dict(sorted(types.items()))


def _shipped(folder: str) -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in (MODELS / folder).glob("*.toml")))


def _described(files: dict[str, Path]) -> list[tuple[str, str]]:
    """Return each name with the `description` of its file, on one line."""
    texts = {name: read_toml(path).get("description").text() for name, path in files.items()}
    return [(name, " ".join(text.split())) for name, text in texts.items()]
