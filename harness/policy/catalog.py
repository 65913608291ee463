"""Finds policies by name or by path. It imports little: every `verify` asks it."""

import os
from pathlib import Path

from harness.base.resources import MODELS


def shipped_policies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(MODELS.glob("*.toml"), key=lambda p: p.stem)}


def find_policy(target: str, folder: Path = Path()) -> Path | None:
    """The file that a shipped name or the path of a .toml stands for; None for anything else."""
    if target.lower().endswith(".toml"):
        return folder / target
    return None if os.sep in target or "." in target else shipped_policies().get(target)
