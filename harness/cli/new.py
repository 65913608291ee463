"""`harness new`."""

import os
import shlex
from pathlib import Path

import click

from harness.base.errors import Exit
from harness.base.text.files import display_name
from harness.workflows.new import write_starter


@click.command("new")
@click.argument("name")
@click.option("--family", is_flag=True, help="Write a family of its own into the folder NAME too.")
def command(name: str, family: bool) -> int:
    """Write NAME.toml: a commented policy that extends the paper's, or one of a new family."""
    if not os.path.basename(name).removesuffix(".toml").strip(". "):  # noqa: PTH119
        raise click.UsageError("NAME must be a file's name, such as my-policy")
    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    written = ", ".join(map(display_name, write_starter(path, family)))
    target = shlex.quote(display_name(path))
    click.echo(
        f"Wrote {written}. Edit {'them' if family else 'it'}, and run: harness verify {target}"
    )
    if family:
        click.echo(f'To try some requests: harness simulate {target} "enter ann vault"')
    return Exit.OK
