"""report.html: one file that needs no network."""

import base64
import hashlib
import re
from collections.abc import Iterable

import jinja2
from markupsafe import Markup, escape

from harness.base import resources
from harness.base.values import show
from harness.report import wording
from harness.report.commands.verify import (
    certification,
    findings,
    html_model,
    inferred,
    provenance,
    summary,
)
from harness.report.commands.verify.record import Report, user_place
from harness.report.formats.tokens import pieces, tokens
from harness.report.runs import run_text
from harness.report.runs.drawing import svg
from harness.report.wording import GENERATOR, Status, printable
from harness.results import Outcome, Verdict
from harness.simulation.runs.records import ScenarioResult
from harness.spec.machine import Clause
from harness.theorems.records import Artifact

_FOLDER = resources.TEMPLATES / "report"
_ALWAYS_FITS = 24
_UNBREAKABLE = re.compile(r"[A-Za-z0-9_=&:;,/.()\[\]{}]*| +")
"""What a browser breaks at most beside a bracket. It would break at a hyphen or a quoted space."""


def page_environment() -> jinja2.Environment:
    """Return an environment for the templates of pages, which prints each value as text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["tokens"] = breakable
    return environment


def to_html(report: Report, command: str = "") -> str:
    """Return the page. `command` is the shell command that writes it again, if that is known."""
    environment = page_environment()
    models = {result.name: result for result in report.models}

    def source_of(artifact: Artifact) -> list[tuple[int, str]]:
        result = models.get(artifact.model)
        if result and artifact.kind in ("axiom", "invariant", "predicate", "theorem"):
            predicates = result.verification.machine.program.predicates.items()
            clauses: list[Clause] = [
                clause
                for (name, _), found in predicates
                if name == artifact.name
                for clause in found
            ]
            return list(findings.numbered_lines(clauses))
        return [(0, line) for line in artifact.text.splitlines()]

    families = _shipped_families(report)
    script = (_FOLDER / "page.js").read_text("utf-8")
    environment.globals.update(
        report=report,
        models=models,
        wording=wording,
        summary=summary,
        run_text=run_text,
        html_model=html_model,
        findings=findings,
        inferred=inferred,
        certification=certification,
        provenance=provenance,
        strip=svg.strip,
        key=svg.key,
        show=show,
        source_of=source_of,
        hypotheses=_hypotheses,
        scenario_status=_scenario_status,
        place=provenance.place,
        user_place=user_place,
    )
    return environment.get_template("page.html.j2").render(
        generator=GENERATOR,
        command=command,
        families=families,
        differences=_differences(families),
        style="".join((_FOLDER / name).read_text("utf-8") for name in ("page.css", "wall.css")),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _shipped_families(report: Report) -> list[str]:
    """Name the families of the report's policies, but not a user's own, whatever it is called."""
    folders = {result.model.policy.family.folder for result in report.models if result.model}
    shipped = (resources.TEMPLATES / "models").resolve()
    return sorted(folder.name for folder in folders if folder.resolve().parent == shipped)


def _differences(families: Iterable[str]) -> list[str]:
    """Return the templates that say how these families differ from their papers."""
    templates = (f"differences/{family}.html.j2" for family in families)
    return [template for template in templates if (_FOLDER / template).is_file()]


def _printable(value: object) -> object:
    """Escape the control characters in a value that a template prints, before HTML escaping."""
    return value if hasattr(value, "__html__") else wording.printable(str(value))


def _hypotheses(outcomes: Iterable[Outcome]) -> list[str]:
    return list(dict.fromkeys(name for outcome in outcomes for name in outcome.hypotheses))


def _scenario_status(result: ScenarioResult) -> Status:
    if result.passed:
        return Status("as expected", "proved")
    return wording.status(Verdict.UNKNOWN) if result.undecided else Status("differs", "refuted")


def breakable(value: object) -> Markup:
    """Escape a text, and let it wrap between its tokens."""
    parts = [part for piece in pieces(printable(str(value))) for part in _split(piece)]
    html = []
    for part, following in zip(parts, [*parts[1:], " "], strict=False):
        safe = _UNBREAKABLE.fullmatch(part)
        html.append(escape(part) if safe else Markup('<span class="whole">%s</span>') % part)
        if part.strip() and following.strip():
            html.append(Markup("<wbr>"))
    return Markup().join(html)


def _split(piece: str) -> list[str]:
    """Split a piece that a phone may have no room for: around brackets, and after slashes."""
    if len(piece) <= _ALWAYS_FITS:
        return [piece]
    parts: list[str] = []
    for token in tokens(piece):
        parts += [token] if re.search("['\"`]", token) else re.findall(r"/*[^/]+/*|/+", token)
    return parts
