import gzip
import json
import re
import tracemalloc

import pytest

from tests.support.traces import read, refusal, samples
from tsctsf.base.errors import UserError
from tsctsf.traces.reading import read_trace

EXPECTED = [
    (0, {"capacityDl": "1.2005 Gbps", "delayDlMs": 2.5}),
    (1.5, {"capacityDl": "8 Mbps", "delayDlMs": 30}),
]
PLAIN = "time,capacityDl,delayDlMs\n0,1200.5 Mbps,2.5\n1.5,8 Mbps,30"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        gzip.compress(PLAIN.encode(), mtime=0),
        "t;capacityDl;delayDlMs\n2030-01-01T08:00:00;1200,5 Mbps;2,5\n"
        "2030/01/01 08:00:01,5;8 Mbps;30",
        "Time [s];Capacity DL (Mbit/s);Delay DL (ms)\r\n0;1.200,5;2,5\r\n;;\r\n1,5;8;30\r\n",
        'Drive test\n\n TIME , capacity_dl_mbps ,Downlink delay\n10,"1,200.5",2.5\n\n11.5,8,30\n',
        "sep=;\nt_ms;rsrp;capacityDl (kbps);delayDl (µs)\n0;-80;1 200 500;2500\n1500;;8000;30000",
        "t;capacityDl (kbps);delayDl (µs)\n0;1\xa0200\xa0500;2500\n1,5;8000;30000".encode("cp1252"),
        "time\tcapacityDl\tdelayDlMs\n8:00:00\t1.2005 Gbps\t2.5\n8:00:01.5\t8Mbps\t30".encode(
            "utf-16"
        ),
        "Tournée\ntimestamp,capacityDl (Mbps),delayDlMs\n2030-01-01 08:00:00,1200.5,2.5\n"
        "2030-01-01T09:00:01.5+01:00,8,30\n".encode("cp1252"),
        "The time is UTC\ntime (s)  capacityDl   delayDl [ms]\n 0  1200.5 Mbps 2.5\n1.5 8M  30\n",
        "time capacityDl delayDl\n2030-01-01 08:00:00 1200.5M 2.5\n2030-01-01 08:00:01.5 8M 30",
        '# a 5" drive\n# time capacityDl_mbps delayDl\n0 1200.5 2.5\n# pause\n1.5 8 30\n',
        "time,capacityDl,delayDl\nms,Mbit/s,usec\n0,1200.5,2500\n1500,8,30000",
        "| time | capacityDl | delayDl |\n|----|----|----|\n| 0 | 1200.5M | 2.5 |\n|1.5|8M|30|",
        "time,capacityDl (MB/s),delayDl_msec\n0,150.0625,2.5\n"
        "time,capacityDl (MB/s),delayDl_msec\n1.5,1,30",
        "time,capacityDl,delayDl\n0,1200.5 Mbits/sec,2500 µs,ok\n1.5,8000 kbit/s,0.03 s,late",
    ],
    ids=lambda content: repr(content[:30]),
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert samples(read(tmp_path, content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("0 1200.5 2.5\n1.5 8 30\n", {"time": 1, "capacityDl": "2:Mbps", "delayDl": 3}),
        ("0;1200,5;2,5\n1,5;8;30\n", {"time": "1", "capacityDl": "2:Mbps", "delayDlMs": "3"}),
        (
            "2030-01-01 23:59:59 1200.5 2.5\n2030-01-02 00:00:00.5 8 30\n",
            {"time": 1, "capacityDl": "3:Mbps", "delayDl": 4},
        ),
        (
            "Run 7\nAt,DL rate Mbps,owd_us\n0,1200.5,2500\n1.5,8,30000",
            {"time": "at", "capacityDl": "DL rate Mbps", "delayDl": "owd_us"},
        ),
        (
            "at,a:b,delayDl\n0,1200500000,2.5,1,2\n1500,8e6,30,1,2",
            {"time": "at:ms", "capacityDl": "a:b:bps"},
        ),
        ("t,capacityDl,delayDl,per\n0,1200.5M,2.5,x\n1.5,8M,30,y", {"per": None}),
    ],
)
def test_any_table_loads_once_it_is_mapped(tmp_path, content, columns):
    assert samples(read(tmp_path, content, **columns)) == EXPECTED


@pytest.mark.parametrize("nothing", ["", "-", "NaN", "n/a", "#N/A", "null"])
def test_a_column_with_no_direction_sets_both_and_no_value_nothing(tmp_path, nothing):
    trace = read(tmp_path, f"t,delay,per (%)\n0,3,{nothing}\n{nothing},,\n1,{nothing},2")
    assert samples(trace) == [(0, {"delayDlMs": 3, "delayUlMs": 3}), (1, {"packetErrorRate": 0.02})]


def test_a_round_trip_gives_half_to_each_direction_and_a_cell_hands_over(tmp_path):
    trace = read(tmp_path, "time,ping,pci\n0,21,hall\n1,8,-\n", rtt="ping", cell="pci")
    assert samples(trace) == [
        (0, {"delayDlMs": 10.5, "delayUlMs": 10.5, "cell": "hall"}),
        (1, {"delayDlMs": 4, "delayUlMs": 4}),
    ]


@pytest.mark.parametrize(
    "other",
    ["peer", "delay_std", "delay_min", "delay95", "relay", "T", "timer", "cell", "rtt", "Date"],
)
def test_an_unrelated_column_is_named_and_never_refused(tmp_path, other):
    trace = read(tmp_path, f"time,{other},delay\n0,7,1\n0,x,2\n1,7,3")
    assert (trace.ignored, trace.series["delayDlMs"]) == ([other], [1, 2, 3])


def test_an_ignored_column_that_looks_like_a_condition_gets_its_mapping(tmp_path):
    trace = read(tmp_path, "time,capacity (Mbps),latency,speed\n0,5,7,30")
    assert trace.remarks[0] == "ignored: latency, speed"
    assert "--column delay=latency" in trace.remarks[1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0,1,2\n", ":1: has no header row"),
        ("time,rsrp\n0,1\n", ":1: has no column for capacity, delay"),
        ("time,capcity (Mbps)\n0,1\n", "did you mean capacity"),
        ("time,capacity (MBps)\n0,1\n", "may mean bytes or bits"),
        ("time,capacity\n0,1 KBps\n", "may mean bytes or bits"),
        ("time,delay,delayUlMs\n0,1,1\n", "mean the same"),
        ("time,delay\n", ":1: has 0 rows"),
        ("time,capacity\n0,20\n", ':2: capacity: "20" has no unit'),
        ("time,delay\n0,20 Mbps\n", ':2: delay: "20 Mbps" must have one of the units'),
        ("time;delay\n0;1\n1;1,250\n", ':3: delay: "1,250" may be a fraction or thousands'),
        ("time;delay\n0;1,5\n1;2.5\n", ':3: delay: "2.5" is not a number with a decimal comma'),
        ("time,delay\n0,1,5\n", ":2: has more cells than the header"),
        ("time,delay\n0,-1\n", ':2: delay: "-1" is not a number of 0 or more'),
        ("time,delay\n5,1\n4,1\n", ":3: the time is earlier"),
        ("", "is empty"),
        (b"PK\x03\x04\0\0", "save the table as CSV"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "cannot be read"),
        ('{"a": 1}', "is JSON, but not iperf3's or irtt's"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(tmp_path, content, cause):
    assert cause in refusal(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        "seq_num,radio,throughput_mbps\n1,4G,92.1\n2,5G,150",
        "0 4.03\n0.79 3.2\n",
        "time,capacity\n0,20\n",
        "time,per\n0,20\n",
        "time,delay\n0,1,5\n",
        "time,timestamp,delay\n0,5,1\n",
        "time,delay,delay\n0,5,1\n",
        "time,capacity (MBps)\n0,1\n",
        "time,delay\n47484.33333,1\n",
        "time,delay\n12:10,1\n",
        "time (s),delay\n1604109585310,1\n",
        "time,delay\n03/04/2030 23:59:59,1\n04/04/2030 00:00:01,1\n",
    ],
)
def test_a_refusal_lists_the_columns_and_a_mapping_that_loads(tmp_path, content):
    message = refusal(tmp_path, content)
    assert "Columns found: 1 " in message
    columns = json.loads(re.search(r"columns: (\{.*?\})", message)[1])
    assert read(tmp_path, content, **columns).series


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"capasity": "a"}, "did you mean capacity?"),
        ({"delay": "latancy"}, 'has no column "latancy" for delay; did you mean latency?'),
        ({"delay": 3}, 'has no column "3"'),
        ({"delay": "latency:Mbps"}, '"Mbps" is not a unit for delay'),
        ({"delay": 2, "rtt": 2}, "set the same condition"),
    ],
)
def test_a_wrong_mapping_is_refused(tmp_path, columns, cause):
    assert cause in refusal(tmp_path, "time,latency\n0,1", **columns)


@pytest.mark.parametrize("header", ["ue", "IMSI", "ue_id", "rnti"])
def test_two_ues_do_not_run_into_one(tmp_path, header):
    content = f"time,{header},delay\n0,a,1\n0,b,50\n1,a,2\n1,b,60\n"
    assert f"--where {header}=" in refusal(tmp_path, content)
    assert read(tmp_path, content, where={header: "b"}).series["delayDlMs"] == [50, 60]
    assert read(tmp_path, content, ue="").rows == 4
    assert "has 0 rows that are chosen" in refusal(tmp_path, content, where={header: "c"})


def test_one_ue_may_change_its_rnti(tmp_path):
    assert read(tmp_path, "time,rnti,delay\n0,a,1\n1,a,2\n2,b,3\n").rows == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"time,delay\n" + b"0,1\n" * 1_000_000, "more than 200000 rows"),
        (lambda: gzip.compress(b"0,1\n" * (2**24 + 1), 1), "larger than the limit of 64 MiB"),
        (lambda: b"time,delay\n0," + b"1" * 2**21, "characters in a line"),
    ],
)
def test_a_file_over_a_limit_is_refused_without_being_loaded(tmp_path, content, cause):
    (tmp_path / "big.csv").write_bytes(content())
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match=cause):
            read_trace(tmp_path / "big.csv")
        assert tracemalloc.get_traced_memory()[1] < 8 * 2**20
    finally:
        tracemalloc.stop()
