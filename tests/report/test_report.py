"""The report, from each place that gives one."""

import json
import re
import subprocess
import sys
from html.parser import HTMLParser

import pytest

from tests.support.process import environment
from tests.support.scenarios import OPENING, play, write
from tests.support.sim import UE
from tsctsf.network.packets.config import Treatment
from tsctsf.network.packets.counters import Counters, add_samples
from tsctsf.scenario.reports.html import html_page
from tsctsf.testing.failure_journal import journal_lines
from tsctsf.traffic.timeline import MOST_POINTS, MOST_UES, Timelines

HOSTILE = '"></div></script><img src=x onerror=alert(1)>'
STREAM = "send: {relay: r, direction: downlink, rate: 2 Mbps, for: 300ms}"


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.charts, self.text = set(), [], ""
        self.feed(markup)
        self.headings = re.findall("<h2>(.*?)</h2>", markup)

    def handle_starttag(self, tag, attributes):
        self.tags |= {tag, *dict(attributes)}
        self.charts += [json.loads(value) for name, value in attributes if name == "data-chart"]

    def handle_data(self, data):
        self.text += data


async def report_of(sim):
    async with sim.http.get(f"{sim.url}/sim/v1/report") as answer:
        assert answer.content_type == "text/html"
        return await answer.text()


async def test_a_scenario_with_traffic(tmp_path):
    steps = (
        f"addRelay: {{name: r, ue: {UE}, appId: motion}}",
        STREAM,
        f"setUe: {{ue: {UE}, capacityDl: 8 Mbps, delayDlMs: 7, dnn: '{HOSTILE}'}}",
        STREAM,
        "expectEvent: {session: arm, event: QOS_NOT_GUARANTEED}",
    )
    opening = OPENING.replace("20 Mbps}", "20 Mbps, pdbMs: 10}")
    page = Page(html_page([await play(write(tmp_path, *steps, opening=opening))]))
    assert page.headings == ["Conduct", "Remarks", "Traffic", "Flows", "Messages"]
    assert not page.tags & {"img", "onerror", "src", "href"}
    chart = next(each for each in page.charts if each["direction"] == "downlink")
    points = [each for each in chart["points"] if each[4] > 10]
    assert [round(each[5]) for each in (points[0], points[-1])] == [1, 8]
    assert [each[7:] for each in (points[0], points[-1])] == [[10, 20e6], [None, 5e6]]
    marks = [words for _, words in chart["marks"]]
    assert HOSTILE in marks[0]
    assert marks[1] == "QOS_NOT_GUARANTEED appliedQosRef=silver"
    assert len(set(re.findall(r"00:00:00.000(\+\d.\d{3}) s", page.text))) > 3


async def test_the_simulators_own_report_marks_nothing_as_read(sim):
    assert "nothing happened" in await report_of(sim)
    await sim.fault("error", status=429, retryAfter=60, count=1)
    for _ in range(2):
        await sim.post(afId=HOSTILE, suppFeat=None, notifUri="http://af.test/a?token=s3cr3t")
    page = Page(await report_of(sim))
    assert "errors of conduct: 1" in page.text
    assert all(each in page.text for each in (HOSTILE, "early-retry", "no-supp-feat"))
    assert not page.tags & {"img", "script"}
    assert "s3cr3t" not in page.text
    assert {kind for kind, _ in sim.app.journal.unread.take()} == {"conduct", "finding"}


async def test_a_long_journal_is_thinned_and_keeps_its_failures(start_sim):
    sim = await start_sim(limits={"journalEntries": 20_000, "journalBytes": 2**28})
    body, details = json.dumps({"a": "x" * 100}).encode(), {"note": "made up"}
    for number in range(21_000):
        failed = number == 12_345
        summary = "the one failure" if failed else "create"
        sim.app.journal.add("pcf", summary, None, ("TSCTSF", "PCF"), body, details, failed=failed)
    markup = await report_of(sim)
    assert len(markup) < 1_000_000
    for words in (
        "first 1,000 entries",
        "Thinned to 1,501 of 20,000",
        "the one failure",
        "more entries are left",
    ):
        assert words in markup


def test_an_hours_traffic_stays_bounded_and_keeps_its_bytes_and_its_peak():
    timelines, session = Timelines(), Treatment("s", gbr=1e6, pdb=0.01)
    for number in range(4 * 3600):
        counters = Counters(bytes=1000, packets=1)
        add_samples(counters.delays, [0.2 if number == 7777 else 0.005])
        timelines.count(UE, "uplink", session, counters)
        timelines.end_report((number + 1) / 4)
    timeline = timelines.of(UE)["uplink"]
    points = timeline.points
    assert (MOST_POINTS / 2 <= len(points) <= MOST_POINTS, timeline.point_seconds) == (True, 8)
    assert (sum(each.bytes for each in points), points[-1].end) == (14_400_000, 3600)
    (peak,) = [each for each in points if each.p99_ms > 6]
    assert (peak.start <= 7777 / 4 < peak.end, peak.p99_ms) == (True, pytest.approx(200, 0.01))
    for number in range(MOST_UES):
        timelines.count(f"ue{number}", "uplink", session, counters)
    assert (len(timelines.ues), timelines.forgotten_ues, timelines.of(UE)) == (MOST_UES, 1, {})


TESTS = """
import pytest, requests

@pytest.mark.parametrize("name", ["a/b", "A/B"])
def test_passes(tsctsf, name):
    print("<b>printed</b>")
    request = {"afId": "a", "ueIpAddr": {"ipv4Addr": "10.0.0.1"}, "appId": "x", "suppFeat": "0"}
    request |= {"qosReference": "5qi-82", "notifUri": tsctsf.callback_url}
    requests.post(f"{tsctsf.api_url}/tsc-app-sessions", json=request)

def test_fails(tsctsf):
    assert "robot" == "<arm>"

def test_without_the_fixture():
    pass
"""


@pytest.mark.parametrize(
    ("flags", "files"),
    [(["-p", "xdist", "-n1"], 3), (["--tsctsf-explore=baseline"], 5)],
    ids=["xdist", "explore"],
)
def test_pytest_writes_one_for_each_test(tmp_path, flags, files):
    (tmp_path / "test_af.py").write_text(TESTS)
    flags = [each.replace("xdist", "xdist.plugin") for each in flags]
    output = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "tsctsf", "--tsctsf-report", "out/new", *flags],
        cwd=tmp_path,
        env=environment(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1"),
        capture_output=True,
        text=True,
    ).stdout
    assert "tsctsf: 3 reports in" in output
    pages = {each.name: Page(each.read_text()) for each in (tmp_path / "out/new").iterdir()}
    assert len({name.lower() for name in pages}) == files
    assert "'robot' == '<arm>'" in pages.pop("test_af.test_fails.html").text
    passed = next(page for name, page in pages.items() if "explore" not in name)
    assert passed.headings == ["Conduct", "Remarks", "Messages", "Output"]
    assert "<b>printed</b>" in passed.text


@pytest.mark.parametrize(
    ("failure", "shown"),
    [
        ("no event for 10.0.0.1 came", {"10.0.0.1"}),
        ("session s4: timed out", {"10.0.0.4"}),
        ("assert 1 == 2", {"10.0.0.7"}),
    ],
)
def test_a_failed_tests_journal_keeps_to_the_ues_that_matter(failure, shown):
    entries = [
        {"time": "2030-01-01T00:00:00.000Z", "kind": "decision", "summary": "x"}
        | {"ue": f"10.0.0.{ue}", "session": f"s{ue}", "failed": (ue, step) == (7, 3)}
        for step in range(80)
        for ue in range(1, 11)
    ]
    note, left_out, *lines = journal_lines(entries, failure)
    assert ("of 10 UEs" in note, left_out) == (True, "(30 earlier entries are left out)")
    assert ({each.split()[1] for each in lines}, len(lines)) == (shown, 50)
