"""JUnit XML. What is unknown is an error, and any other failure is a failure."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, indent

from harness.base.errors import Location
from harness.report.formats.markup import element, standalone
from harness.report.wording import Status


def junit_file(title: str, suites: Iterable[Element]) -> str:
    """Return the file of these test suites, with the counts of their cases."""
    root = element(None, "testsuites", name=title)
    root.extend(suites)
    for group in (*root, root):
        for key, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            group.set(key, str(len(group.findall(f".//{tag}"))))
    indent(root)
    return standalone(root)


def suite(name: str) -> Element:
    return element(None, "testsuite", name=name)


def add_case(
    parent: Element, name: str, status: Status, body: str, place: Location | None = None
) -> Element:
    """Add a test case to a suite, and return it. A status that is only a note skips the case."""
    where = {"file": place.file, "line": place.line or 1} if place else {}
    case = element(parent, "testcase", classname=parent.get("name"), name=name, **where)
    if status.failed:
        tag = "error" if status.tone == "unknown" else "failure"
        element(case, tag, body, message=status.text, type=status.tone)
    elif status.tone == "note":
        element(case, "skipped", message=status.text)
    else:
        element(case, "system-out", f"{status.text}\n{body}")
    return case


def has_failure(parent: Element) -> bool:
    """Say whether a suite has a case with a failure or an error."""
    return any(node.tag in ("failure", "error") for node in parent.iter())
