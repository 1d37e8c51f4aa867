"""An exploration as JSON, as JUnit XML and as a page."""

import json
from html import escape
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from tsctsf.base.text import printable
from tsctsf.explore.exploration import Bug, CaseResult, Exploration
from tsctsf.explore.reports import text
from tsctsf.scenario.reports.html import entry_row, ladder, page

_NO_VERDICT = {
    "flaky": "flaky: a second run did not confirm it",
    "not-reached": "not-reached: the fault never struck",
}


def as_json(exploration: Exploration) -> str:
    runs = [
        {"case": r.case, "outcome": r.outcome, "exitStatus": r.exit_status, "conduct": r.conduct}
        for r in exploration.results
    ]
    return json.dumps({"runs": runs}, indent=2) + "\n"


def as_junit(exploration: Exploration) -> str:
    cases = [_test_case(result, exploration.bugs) for result in exploration.results]
    totals = {"name": "tsctsf explore", "tests": str(len(cases))}
    for attribute, element in (("failures", "failure"), ("errors", "error")):
        totals[attribute] = str(sum(each.find(element) is not None for each in cases))
    skipped = sum(each.find("skipped") is not None for each in cases)
    suites = Element("testsuites", totals)
    SubElement(suites, "testsuite", totals, skipped=str(skipped)).extend(cases)
    ElementTree.indent(suites)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(suites, "unicode")}\n'


def _test_case(result: CaseResult, bugs: dict[str, Bug]) -> Element:
    name = printable(result.case)
    case = Element("testcase", name=name, classname="explore", time=f"{result.seconds:.3f}")
    if result.outcome == "bug":
        shown = [bugs[cause] for cause in result.causes]
        message = printable("; ".join(f"{bug.name}: {bug.did}" for bug in shown))
        lines = [line for bug in shown for line in text.bug_report(bug)]
        SubElement(case, "failure", message=message).text = "\n".join(lines)
    elif result.case == "baseline" and (result.exit_status != 0 or result.outcome == "not-reached"):
        SubElement(case, "error", message="the test fails with no fault, or sends no request")
    elif result.outcome in _NO_VERDICT:
        SubElement(case, "skipped", message=_NO_VERDICT[result.outcome])
    else:
        SubElement(case, "system-out").text = result.outcome
    return case


def as_html(exploration: Exploration) -> str:
    results = exploration.results
    sections = [_bug_section(bug) for bug in exploration.bugs.values()]
    if remarks := "\n".join(text.remarks(results)):
        sections.append(f'<pre class="explanation">{escape(remarks)}</pre>')
    outcomes = "\n".join(printable(f"{each.outcome:<12}{each.case}") for each in results)
    sections.append(
        '<details class="scenario"><summary><strong>Every case</strong></summary>'
        f"<pre>{escape(outcomes)}</pre></details>"
    )
    return page("Explore", text.summary(results, len(exploration.bugs)), sections)


def _bug_section(bug: Bug) -> str:
    lines = "\n".join(text.bug_report(bug))
    rows = (entry_row(each, {}, is_marked=each["seq"] in bug.evidence) for each in bug.entries)
    return (
        '<details class="scenario" open><summary><span class="badge failed">bug</span>'
        f"<strong>{escape(bug.name)}</strong></summary>"
        f'<pre class="explanation failed">{escape(lines)}</pre>{ladder(rows)}</details>'
    )
