"""The shipped scenarios and worlds."""

import os
import re
from pathlib import Path

from harness.base.resources import MODELS
from harness.base.tomlfile import read_toml


def shipped_scenarios() -> dict[str, Path]:
    return _shipped("scenarios")


def shipped_worlds() -> dict[str, Path]:
    return _shipped("worlds")


def scenario_descriptions() -> list[tuple[str, str]]:
    return _described(shipped_scenarios())


def world_descriptions() -> list[tuple[str, str]]:
    return _described(shipped_worlds())


def find_world(name: str, folder: Path = Path()) -> Path | None:
    """The file that a shipped name or a path stands for. None for a name that is neither."""
    if name in (shipped := shipped_worlds()):
        return shipped[name]
    is_path = re.search(r"[./\\]", name) or os.path.exists(folder / name)  # noqa: PTH110
    return folder / name if name and is_path else None


def _shipped(folder: str) -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in (MODELS / folder).glob("*.toml")))


def _described(files: dict[str, Path]) -> list[tuple[str, str]]:
    texts = {name: read_toml(path).get("description").text() for name, path in files.items()}
    return [(name, " ".join(text.split())) for name, text in texts.items()]
