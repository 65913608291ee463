"""report.html."""

from html import escape

from harness.report.markdown import to_markdown
from harness.report.record import GENERATOR, Report


def to_html(report: Report) -> str:
    head = f'<!DOCTYPE html><meta charset="utf-8"><meta name="generator" content="{GENERATOR}">'
    return f"{head}<pre>{escape(to_markdown(report))}</pre>"
