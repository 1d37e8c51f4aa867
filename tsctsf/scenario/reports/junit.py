"""Results as JUnit XML."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from tsctsf.base.text import printable
from tsctsf.client.feed import describe_entry
from tsctsf.scenario.model import Result
from tsctsf.scenario.reports.text import explanation

_SHOWN_ENTRIES = 500
_ELEMENTS = {"failed": "failure", "unchecked": "error", "skipped": "skipped"}


def junit_xml(results: list[Result]) -> str:
    verdicts = [result.verdict for result in results]
    totals = {
        "name": "tsctsf",
        "tests": str(len(results)),
        "failures": str(verdicts.count("failed")),
        "errors": str(verdicts.count("unchecked")),
        "time": f"{sum(result.seconds for result in results):.3f}",
    }
    suites = Element("testsuites", totals)
    suite = SubElement(suites, "testsuite", totals, skipped=str(verdicts.count("skipped")))
    suite.extend(map(_case, results))
    ElementTree.indent(suites)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(suites, "unicode")}\n'


def _case(result: Result) -> Element:
    """`printable` also keeps out the characters that XML cannot hold."""
    path = printable(str(result.scenario.path))
    name = printable(result.scenario.name)
    case = Element("testcase", name=name, classname=path, file=path, time=f"{result.seconds:.3f}")
    if result.verdict in _ELEMENTS:
        lines = explanation(result)
        message = printable(str(result.failure or lines[-1]))
        SubElement(case, _ELEMENTS[result.verdict], message=message).text = "\n".join(lines)
    if result.failure:
        entries = [entry for _, during in result.played for entry in during][-_SHOWN_ENTRIES:]
        SubElement(case, "system-out").text = "\n".join(map(describe_entry, entries))
    elif result.verdict == "passed" and (lines := explanation(result)):
        SubElement(case, "system-out").text = "\n".join(lines)
    return case
