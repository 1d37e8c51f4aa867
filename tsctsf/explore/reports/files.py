"""An exploration as JSON, as JUnit XML and as a page."""

import json
from collections.abc import Collection
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from tsctsf.base.text import printable
from tsctsf.client.control import Json
from tsctsf.conduct.items import item_of
from tsctsf.explore.exploration import Bug, CaseResult, Exploration
from tsctsf.explore.reports import text
from tsctsf.report import markup
from tsctsf.report.ladder import journal_rows, ladder
from tsctsf.report.page import page
from tsctsf.report.sections import conduct_section, output_section
from tsctsf.report.traffic import traffic_sections
from tsctsf.traffic.measurements import Measurements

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
    sections.append(markup.lines(text.remarks(results)))
    outcomes = markup.lines(f"{each.outcome:<12}{each.case}" for each in results)
    sections.append(markup.card("Every case", outcomes, is_open=False))
    if baseline := exploration.baseline:
        conduct = conduct_section(map(item_of, baseline.breaches))
        run = _run_sections(baseline.traffic, baseline.entries, ())
        printed = baseline.ending.output
        output = output_section([("The test", printed)] if printed else [])
        is_open = not exploration.bugs
        sections.append(
            markup.card("The test with no fault", conduct, run, output, is_open=is_open)
        )
    return page("Explore", text.summary(results, len(exploration.bugs)), sections)


def _bug_section(bug: Bug) -> str:
    report = markup.lines(text.bug_report(bug), "failed")
    run = _run_sections(bug.traffic, bug.entries, bug.evidence)
    return markup.card(bug.name, report, run, badge=("failed", "bug"))


def _run_sections(traffic: Measurements, entries: list[Json], evidence: Collection[int]) -> str:
    messages = markup.section("Messages", ladder(journal_rows(entries, evidence)))
    return traffic_sections(traffic, entries, {}) + messages
