"""One view of what `verify` and `replicate` find, from which every format is made."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from harness.base.errors import Diagnostic
from harness.results import Outcome
from harness.theorems.records import Table
from harness.workflows.records import ReplicateResult, VerifyResult

if TYPE_CHECKING:
    from harness.certificate.records import Certificate


class Report(NamedTuple):
    """A result of `verify` or `replicate`, with what its models used and warned of."""

    result: VerifyResult | ReplicateResult
    title: str
    tables: tuple[Table, ...]
    models: tuple[VerifyResult, ...]
    warnings: tuple[Diagnostic, ...]
    tools: Mapping[str, str]
    inputs: tuple[Path, ...]

    @property
    def replication(self) -> ReplicateResult | None:
        return self.result if isinstance(self.result, ReplicateResult) else None

    @property
    def certificates(self) -> Mapping[str, "Certificate"]:
        """The certificate of each model that has one, by its name. The main one comes first."""
        if isinstance(self.result, ReplicateResult):
            return self.result.certificates
        return {self.result.name: self.result.certificate} if self.result.certificate else {}

    def outcomes(self) -> Iterator[Outcome]:
        for model in self.models:
            yield from model.verification.outcomes


def report_on(result: VerifyResult | ReplicateResult) -> Report:
    """Gather the tables, models, warnings, tools and inputs of a result."""
    if isinstance(result, ReplicateResult):
        title, tables, models = "Brewer-Nash Scrutinised", result.tables, result.models
    else:
        title, tables, models = result.name, (result.table,) if result.table else (), (result,)
    warnings, tools, inputs = [*result.warnings], {**result.tools}, [*result.inputs]
    for model in models:
        warnings += [*model.warnings, *model.verification.warnings]
        tools |= {**model.verification.tools, **model.tools}
        inputs += model.inputs
    return Report(
        result,
        title,
        tables,
        models,
        tuple(dict.fromkeys(warnings)),
        dict(sorted(tools.items())),
        tuple(dict.fromkeys(inputs)),
    )
