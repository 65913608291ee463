"""What `doctor` found, as text and as JSON."""

from collections.abc import Iterator

from harness.base.errors import Exit
from harness.report.formats.console.blocks import Block, Grid, Verbatim
from harness.report.wording import GENERATOR, Status, Tone
from harness.workflows.doctor import DoctorResult

_TONES: dict[str, Tone] = {"ok": "proved", "unusable": "refuted", "not configured": "note"}


def document(result: DoctorResult) -> dict[str, object]:
    return {
        "ok": result.exit_code is Exit.OK,
        "tools": [tool._asdict() for tool in result.tools],
        "exit_code": int(result.exit_code),
    }


def text(result: DoctorResult) -> Iterator[Block]:
    rows = [
        (t.name, Status(t.status, _TONES[t.status]), t.version, t.purpose) for t in result.tools
    ]
    yield Grid(GENERATOR, ("Tool", "Status", "Version", "Used for"), rows)
    for tool in result.tools:
        if tool.path:
            yield ""
            yield f"{tool.name} is {tool.path}"
        if tool.advice:
            yield ""
            yield Verbatim(f"{tool.name}: {' '.join(tool.advice.split())}")
