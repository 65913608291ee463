"""One view of what `verify` and `replicate` find, from which every format is made."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from harness.errors import Diagnostic
from harness.results import Outcome
from harness.table.records import Checked, Replication, Table
from harness.version import __version__

GENERATOR = f"harness {__version__}"


class Report(NamedTuple):
    result: Checked | Replication
    title: str
    tables: tuple[Table, ...]
    models: tuple[Checked, ...]
    warnings: tuple[Diagnostic, ...]
    tools: Mapping[str, str]
    inputs: tuple[Path, ...]

    @property
    def replication(self) -> Replication | None:
        return self.result if isinstance(self.result, Replication) else None

    def outcomes(self) -> Iterator[Outcome]:
        for checked in self.models:
            yield from checked.verification.outcomes


def report_on(result: Checked | Replication) -> Report:
    if isinstance(result, Replication):
        title, tables, models = "Brewer-Nash Scrutinised", result.tables, result.models
    else:
        title, tables, models = result.name, (result.table,) if result.table else (), (result,)
    warnings, tools, inputs = [*result.warnings], {**result.tools}, [*result.inputs]
    for checked in models:
        warnings += [*checked.warnings, *checked.verification.warnings]
        tools |= {**checked.verification.tools, **checked.tools}
        inputs += checked.inputs
    return Report(
        result,
        title,
        tables,
        models,
        tuple(dict.fromkeys(warnings)),
        dict(sorted(tools.items())),
        tuple(dict.fromkeys(inputs)),
    )
