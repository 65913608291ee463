"""Reads expected.toml: the files of the development, and the statements that they must prove."""

import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

EXPECTED = Path(__file__).with_name("expected.toml")


class ExpectedTheorem(NamedTuple):
    """A theorem that a module must prove, with its statement in Coq and in words."""

    name: str
    module: str
    statement: str
    about: str


class CoqModule(NamedTuple):
    """A file of the development, with the modules that it needs and the theorems it must prove."""

    name: str
    needs: tuple[str, ...]
    fingerprint: str
    """Only the files of definitions have one."""
    claims: tuple[ExpectedTheorem, ...]

    @property
    def file(self) -> str:
        return f"{self.name}.v"


def expected_modules(extended: bool) -> tuple[CoqModule, ...]:
    """Return the modules in the order in which they compile."""
    return tuple(
        CoqModule(
            entry["name"],
            tuple(entry.get("needs", ())),
            entry.get("fingerprint", ""),
            tuple(
                ExpectedTheorem(name, entry["name"], claim["statement"].strip(), claim["about"])
                for name, claim in entry.get("theorems", {}).items()
            ),
        )
        for entry in tomllib.loads(EXPECTED.read_text(encoding="utf-8"))["files"]
        if extended or not entry.get("extended")
    )


def modules_for(theorems: Collection[str]) -> list[CoqModule]:
    """Return the modules that prove any of `theorems`, and all that they need, in order."""
    chosen: list[CoqModule] = []
    for module in reversed(expected_modules(extended=True)):
        needed = any(module.name in later.needs for later in chosen)
        if needed or any(claim.name in theorems for claim in module.claims):
            chosen.append(module)
    return chosen[::-1]
