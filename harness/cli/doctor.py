"""`harness doctor`."""

import json
from pathlib import Path

import click

from harness.base.errors import Exit
from harness.cli.options import json_option, setlog_home_option
from harness.cli.output import print_grid
from harness.report.record import GENERATOR
from harness.report.wording import Status, Tone, printable
from harness.workflows.doctor import examine

_TONES: dict[str, Tone] = {"ok": "proved", "unusable": "refuted", "not configured": "note"}


@click.command("doctor")
@setlog_home_option
@json_option
def command(setlog_home: Path | None, as_json: bool) -> int:
    """Try each tool, report its version, and say how to get one that is missing.

    Exits with 4 if a needed tool is missing or broken. {log} is needed only if it is configured.
    """
    tools = examine(setlog_home)
    healthy = all(tool.status != "unusable" for tool in tools)
    if as_json:
        click.echo(json.dumps({"ok": healthy, "tools": [t._asdict() for t in tools]}, indent=2))
    else:
        rows = [(t.name, Status(t.status, _TONES[t.status]), t.version, t.purpose) for t in tools]
        print_grid(GENERATOR, ("Tool", "Status", "Version", "Used for"), rows)
        for tool in tools:
            if tool.advice:
                click.echo(f"\n{tool.name}: {printable(' '.join(tool.advice.split()))}")
    return Exit.OK if healthy else Exit.TOOL
