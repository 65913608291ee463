"""JUnit XML of an audit: a test case for each kind of finding, which fails if there is any."""

from xml.etree.ElementTree import indent

from harness.report.commands.audit import summary
from harness.report.formats.markup import element, standalone
from harness.workflows.audit import AuditResult

_MOST = 100


def to_junit(result: AuditResult) -> str:
    root = element(None, "testsuites", name=summary.title(result))
    suite = element(root, "testsuite", name=summary.title(result))
    for section in summary.sections(result, _MOST):
        name = f"no {section.noun}"
        case = element(suite, "testcase", classname="audit", name=name, file=result.log.name)
        if section.total:
            tag, message = (
                "failure" if section.is_violation else "error",
                summary.counted(section.total, section.noun),
            )
            element(case, tag, "\n".join(section.lines()), message=message)
        elif section.noun == "leak" and not result.findings.leaks.is_checked:
            element(case, "skipped", message="this policy has no datasets")
    for group in (suite, root):
        for key, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            group.set(key, str(len(group.findall(f".//{tag}"))))
    indent(root)
    return standalone(root)
