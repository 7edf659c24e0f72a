"""The verdicts as JUnit XML, which CI servers read."""

from collections.abc import Sequence
from xml.etree import ElementTree

from pipeline.report.wording import printable
from pipeline.validation.verdicts import Verdict

_TAGS = {"fail": "failure", "not evaluated": "error"}


def junit_xml(campaign: str, verdicts: Sequence[Verdict]) -> bytes:
    """A suite for each case, and a test for each verdict. What was not judged is no test."""
    judged = [verdict for verdict in verdicts if verdict.passed is not None]
    root = ElementTree.Element("testsuites", _totals(campaign, judged))
    for case in dict.fromkeys(verdict.case for verdict in judged):
        own = [verdict for verdict in judged if verdict.case == case]
        suite = ElementTree.SubElement(root, "testsuite", _totals(case, own))
        for verdict in own:
            name, classname = (
                printable(f"{verdict.name} [{verdict.variant}]"),
                printable(f"{campaign}.{case}"),
            )
            test = ElementTree.SubElement(suite, "testcase", name=name, classname=classname)
            finding = printable(
                f"{verdict.value_text}, required {verdict.limit_text}. {verdict.detail}"
            ).strip()
            if verdict.status in _TAGS:
                ElementTree.SubElement(test, _TAGS[verdict.status], message=finding, type=verdict.status)
            ElementTree.SubElement(test, "system-out").text = finding
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _totals(name: str, verdicts: Sequence[Verdict]) -> dict[str, str]:
    statuses = [verdict.status for verdict in verdicts]
    return {
        "name": printable(name),
        "tests": str(len(statuses)),
        "failures": str(statuses.count("fail")),
        "errors": str(statuses.count("not evaluated")),
    }
