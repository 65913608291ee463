"""`harness render`."""

import os
from pathlib import Path

import click

from harness.errors import Exit, InputError, Location
from harness.files import display_name, write_text
from harness.policy.layout import Spelling
from harness.policy.model import load_model


@click.command("render")
@click.argument("policy", default="paper")
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE", help="Write it to a file.")
@click.option("--force", is_flag=True, help="Replace that file if it exists.")
@click.option(
    "--theorems",
    "spelling",
    type=click.Choice(["4.9.8", "4.9.9"]),
    default="4.9.8",
    show_default=True,
    help="The {log} whose VCG is to read the theorems. Both consult and type-check either text.",
)
def command(policy: str, out: Path | None, force: bool, spelling: Spelling) -> int:
    """Print the {log} text of POLICY: a shipped policy's name (by default, paper) or a .toml."""
    model = load_model(policy, spelling)
    for warning in model.warnings:
        click.echo(warning, err=True)
    if out is None:
        click.echo(model.source.text, nl=False)
    elif os.path.lexists(out) and not force:
        raise InputError.at(Location(display_name(out)), "this file exists; --force replaces it")
    else:
        write_text(out, model.source.text)
    return Exit.OK
