"""Finds policies by name or by path. It imports little, as every `verify` uses it."""

import os
from pathlib import Path

from harness.base.resources import MODELS


def shipped_policies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(MODELS.glob("*.toml"), key=lambda p: p.stem)}


def find_policy(target: str, folder: Path = Path()) -> Path | None:
    """Return the file that a shipped name or a path to a .toml stands for, or else None."""
    if target.lower().endswith(".toml"):
        return folder / target
    return None if os.sep in target or "." in target else shipped_policies().get(target)
