"""`harness new`."""

import os
import shlex
from pathlib import Path

import click

from harness.base.errors import Exit, InputError, Location
from harness.base.files import display_name, read_text, write_text
from harness.base.resources import TEMPLATES

STARTER = TEMPLATES / "models" / "starter.toml"


@click.command("new")
@click.argument("name")
def command(name: str) -> int:
    """Write NAME.toml: a commented policy that extends the paper's."""
    if not os.path.basename(name).removesuffix(".toml").strip(". "):  # noqa: PTH119
        raise click.UsageError("NAME must be a file's name, such as my-policy")
    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if os.path.lexists(path):
        raise InputError.at(Location(display_name(path)), "this file exists; choose another name")
    write_text(path, read_text(STARTER))
    shown = display_name(path)
    click.echo(f"Wrote {shown}. Edit it, and run: harness verify {shlex.quote(shown)}")
    return Exit.OK
