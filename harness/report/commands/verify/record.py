"""The `Report` of `verify` or `replicate`, and the user's line behind each place in a model."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from harness.base import resources
from harness.base.errors import Diagnostic, Exit, Location
from harness.base.text.files import display_name
from harness.results import Outcome, Verdict
from harness.spec.machine import VC, Source
from harness.workflows.records import ReplicateResult, VerifyResult

if TYPE_CHECKING:
    from harness.certificate.records import Certificate
    from harness.policy.render.model import Model
    from harness.theorems.records import Table

_SHIPPED = (resources.TEMPLATES, resources.MODELS, resources.COQ)
_CLAUSE_HEAD = re.compile(r"^(?:proof_)?(\w+)(?:\(.*\))? :-$", re.M)


class Report(NamedTuple):
    """A result of `verify` or `replicate`, with what its models used and warned of."""

    result: VerifyResult | ReplicateResult
    title: str
    tables: "tuple[Table, ...]"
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

    @property
    def is_all_proved(self) -> bool:
        """Whether each VC and each row is proved. None fails, not even as expected."""
        verdicts = [outcome.verdict for outcome in self.outcomes()]
        return {*verdicts, *(table.verdict for table in self.tables)} == {Verdict.PROVED}

    @property
    def is_plain_success(self) -> bool:
        """Whether all is proved, and there is no certificate or inferred lemma to tell of."""
        has_more = self.certificates or any(model.inference for model in self.models)
        return self.result.exit_code is Exit.OK and self.is_all_proved and not has_more

    def outcomes(self) -> Iterator[Outcome]:
        for model in self.models:
            yield from model.verification.outcomes

    def sources(self) -> Iterator[Source]:
        for model in self.models:
            yield from model.verification.machine.program.sources

    def place_in(self, model: str, place: Location | None) -> Location | None:
        """Return the user's line behind a place in the named model, or in a Coq file if none."""
        result = next((result for result in self.models if result.name == model), None)
        return place and (user_place(result, place) if result else _from_here(place))


def report_on(result: VerifyResult | ReplicateResult) -> Report:
    """Gather the tables, models, warnings, tools and inputs of a result."""
    if isinstance(result, ReplicateResult):
        title, tables, models = "Brewer-Nash Scrutinised", result.tables, result.models
    else:
        title, tables, models = result.name, (result.table,) if result.table else (), (result,)
    warnings, tools, inputs = [*result.warnings], {**result.tools}, [*result.inputs]
    for model in models:
        warnings += model.warnings
        warnings += [
            found._replace(location=found.location and user_place(model, found.location))
            for found in model.verification.warnings
        ]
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


def user_place(result: VerifyResult, *places: Location | VC) -> Location:
    """Return the line of an existing file to show for `places`, of which the likeliest is first.

    A VC stands for the places of its subject and its invariant. The text that a policy renders is
    in no file, so a place in it becomes the line that defines or changes that part of the model,
    or else the line that chooses the rule, or else the policy's file.
    """
    machine, model = result.verification.machine, result.model
    wanted: list[Location] = []
    for place in places:
        if isinstance(place, VC):
            wanted.append(place.location)
            wanted += [machine.part(place.invariant).location] if place.invariant else []
        else:
            wanted.append(place)
    if model:
        wanted = _in_policy(model, wanted)
    target = model.policy.location.file if model else machine.program.source.name
    files = {target, *map(display_name, result.inputs)}  # An inferred lemma is in none of them.
    existing = (p for p in wanted if p.file in files or os.path.isfile(p.file))  # noqa: PTH113
    found = next(existing, Location(target))
    found = found._replace(line=found.line or 1)
    return _from_here(found) if model else found


def _in_policy(model: "Model", places: Sequence[Location]) -> list[Location]:
    """Return the lines of a policy's files that are behind these places, the closest first."""
    written: list[Location] = []
    names: list[str] = []
    for place in places:
        if place.file != model.source.name:
            written.append(place)
            continue
        before = "\n".join(model.source.text.split("\n", place.line)[: place.line])
        for piece in filter(None, map(model.pieces.get, _CLAUSE_HEAD.findall(before)[-1:])):
            steps = [op.name for op in model.operations if op.name in piece.assuming]
            for part in (piece, *(model.pieces[name] for name in steps)):
                names.append(part.name)
                written += [part.location] if part.own else []
                written += [line.location for line in (*part.formula, *part.effect)]
    layers = model.policy.layers[::-1]
    chosen = [r.location for n in names for at in layers for r in at.rules or () if r.name == n]
    switches = (item for at in layers for item in (*at.axioms.items(), *at.invariants.items()))
    dropped = [entry.location for entry, on in switches if not on]
    written.sort(key=lambda place: not place.file.lower().endswith(".toml"))
    own = model.policy.location.file
    return [p for p in (*written, *chosen, *dropped) if p.file == own or not _is_shipped(p)]


def _is_shipped(place: Location) -> bool:
    return place.file.startswith(tuple(f"{folder}{os.sep}" for folder in _SHIPPED))


def _from_here(place: Location) -> Location:
    """Name a shipped file by its path from the current folder, if it is inside that."""
    path = Path(place.file)
    if _is_shipped(place) and path.is_relative_to(here := Path.cwd()):
        return place._replace(file=str(path.relative_to(here)))
    return place
