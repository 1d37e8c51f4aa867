from decimal import Decimal

import pytest

from tests.support.scenarios import play, verdict, write
from tsctsf.base.errors import UserError
from tsctsf.scenario.trace import read_trace

EXPECTED = [
    (0, {"capacityDl": "1.2005 Gbps", "delayDlMs": 2.5}),
    (Decimal("1.5"), {"capacityDl": "8 Mbps", "delayDlMs": 30}),
]


def read(tmp_path, content):
    path = tmp_path / "trace.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_trace(path)


@pytest.mark.parametrize(
    "content",
    [
        "t;capacityDl;delayDlMs\n2030-01-01T08:00:00;1200,5 Mbps;2,5\n"
        "2030/01/01 08:00:01,5;8 Mbps;30",
        "time,capacityDl,delayDlMs\n0,1200.5 Mbps,2.5\n1.5,8 Mbps,30",
        "Time [s];Capacity DL (Mbit/s);Delay DL (ms)\r\n0;1.200,5;2,5\r\n;;\r\n1,5;8;30\r\n",
        'Drive test\n\n TIME , capacity_dl_mbps ,Downlink delay\n10,"1,200.5",2.5\n\n11.5,8,30\n',
        "sep=;\nt_ms;rsrp;capacityDl (kbps);delayDl (µs)\n0;-80;1 200 500;2500\n1500;;8000;30000",
        "time\tcapacityDl\tdelayDlMs\n8:00:00\t1.2005 Gbps\t2.5\n8:00:01.5\t8Mbps\t30".encode(
            "utf-16"
        ),
        "Tournée\ntimestamp,capacityDl (Mbps),delayDlMs\n2030-01-01 08:00:00,1200.5,2.5\n"
        "2030-01-01T09:00:01.5+01:00,8,30\n".encode("cp1252"),
    ],
)
def test_a_trace_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


def test_a_column_with_no_direction_sets_both_and_an_empty_cell_nothing(tmp_path):
    assert [each.conditions for each in read(tmp_path, "t,delay,per (%)\n0,3,\n1,,2")] == [
        {"delayDlMs": 3, "delayUlMs": 3},
        {"packetErrorRate": 0.02},
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0,1,2\n", ":1: has no header row"),
        ("time,rsrp\n0,1\n", ":1: has no column for capacity, delay"),
        ("time,capcity (Mbps)\n0,1\n", "did you mean capacity"),
        ("time,capacity (MBps)\n0,1\n", "may mean bytes or bits"),
        ("time,delay,delayUlMs\n0,1,1\n", "mean the same"),
        ("time,delay\n", ":1: has 0 rows"),
        ("time,capacity\n0,20\n", ':2: capacity: "20" has no unit'),
        ("time;delay\n0;1\n1;1,250\n", ':3: delay: "1,250" may be a fraction or thousands'),
        ("time;delay\n0;1,5\n1;2.5\n", ':3: delay: "2.5" is not a number with a decimal comma'),
        ("time,delay\n0,1,5\n", ":2: has more cells than the header"),
        ("time,delay\n0,-1\n", ':2: delay: "-1" is not a number of 0 or more'),
        ("time,delay\n47484.33333,1\n", "may be a spreadsheet's date"),
        ("time,delay\n5,1\n4,1\n", ":3: the time is earlier"),
        ("time,delay\n01/02/2030 08:00,1\n", "must be seconds, hh:mm:ss, or a time like"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(tmp_path, content, cause):
    with pytest.raises(UserError) as error:
        read(tmp_path, content)
    assert cause in str(error.value)


@pytest.mark.parametrize("speed", ["", ", speed: 1000"])
async def test_simulated_time_follows_the_trace_at_any_speed(tmp_path, speed):
    (tmp_path / "t.csv").write_text("time,capacity\n0,50 Mbps\n12.5,8 Mbps\n")
    expectation = "expectEvent: {session: arm, event: QOS_NOT_GUARANTEED}"
    result = await play(write(tmp_path, f"trace: {{file: t.csv{speed}}}", expectation))
    assert verdict(result) == ("passed", None)
    assert result.played[1][1][-1]["time"] == "2030-01-01T00:00:12.500Z"
