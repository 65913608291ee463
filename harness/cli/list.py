"""`harness list`."""

import click

from harness.base.errors import Exit
from harness.cli import output
from harness.cli.options import json_option
from harness.policy.catalog import shipped_policies
from harness.policy.loader import load_policy
from harness.report.console.blocks import Grid
from harness.simulation.catalog import scenario_descriptions, world_descriptions


@click.command("list")
@json_option
def command(as_json: bool) -> int:
    """List the shipped policies, scenarios and worlds."""
    groups = {
        "policies": [(name, load_policy(name).description) for name in shipped_policies()],
        "scenarios": scenario_descriptions(),
        "worlds": world_descriptions(),
    }
    if as_json:
        document = {
            kind: [{"name": name, "description": about} for name, about in entries]
            for kind, entries in groups.items()
        }
        output.print_json(document)
    else:
        for kind, entries in groups.items():
            output.print_text([Grid(kind.capitalize(), ["Name", "What it is"], entries)])
    return Exit.OK
