"""`harness render`."""

import os
from pathlib import Path

import click

from harness.base.errors import Diagnostic, Exit, InputError, Location
from harness.base.text.files import display_name, read_text, write_text
from harness.cli.options import include_option
from harness.policy.render.layout import Spelling
from harness.policy.render.model import load_model


@click.command("render")
@click.argument("policy", default="paper")
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE", help="Write it to a file.")
@click.option(
    "--bundle",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write all that it takes to check the policy by hand in {log}.",
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
@click.option(
    "--theorems",
    "spelling",
    type=click.Choice(["4.9.8", "4.9.9"]),
    default="4.9.8",
    show_default=True,
    help="The {log} whose VCG is to read the theorems. Both consult and type-check either text.",
)
@include_option
def command(
    policy: str,
    out: Path | None,
    bundle: Path | None,
    force: bool,
    spelling: Spelling,
    include: tuple[Path, ...],
) -> int:
    """Print the {log} text of POLICY: a shipped policy's name (by default, paper) or a .toml."""
    model = load_model(policy, spelling, include=include)
    for warning in model.warnings:
        click.echo(warning, err=True)
    files = {out: model.source.text} if out else {}
    if bundle:
        from harness.workflows.render import bundle_files  # Only a bundle needs the engines.

        files |= {bundle / name: text for name, text in bundle_files(model, include).items()}
    if not files:
        click.echo(model.source.text, nl=False)
    taken = [] if force else [path for path, text in files.items() if _would_lose(path, text)]
    if taken:
        message = "this file exists; --force replaces it"
        raise InputError(*(Diagnostic(message, Location(display_name(path))) for path in taken))
    for path, text in files.items():
        write_text(path, text)
        click.echo(f"Wrote {display_name(path)}")
    return Exit.OK


def _would_lose(path: Path, text: str) -> bool:
    """Say whether writing `text` to `path` would replace something else."""
    return os.path.lexists(path) and not (path.is_file() and read_text(path) == text)
