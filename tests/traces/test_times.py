import pytest

from tests.support.traces import read, refusal, seconds


def table(*times, header="time"):
    return f"{header}\tdelay\n" + "".join(f"{time}\t1\n" for time in times)


@pytest.mark.parametrize(
    ("first", "second", "span"),
    [
        ("1604109585.31", "1604109585.56", 0.25),
        ("1604109585310", "1604109585560", 0.25),
        ("1604109585310000", "1604109585560000", 0.25),
        ("1604109585310000000", "1604109585310000001", 1e-9),
        ("1.604109585310000000e+12", "1.604109585560000000e+12", 0.25),
        ("500ms", "2 min", 119.5),
        ("23:59:59", "00:00:01", 2),
        ("11:59:59 PM", "12:00:01 AM", 2),
        ("23:00:00", "25:00:00", 7200),
        ("08:00:00:250", "08:00:01:000", 0.75),
        ("59:59.5", "00:00.5", 1),
        ("2020-12-31", "2021-01-01 00:00", 86400),
        ("2020-01-16T12:10:03.123456789Z", "2020-01-16T13:10:04.123456789+0100", 1),
        ("2020.01.16_23.59.59", "2020.01.17_00.00.01", 2),
        ("2020-01-16-12-10-03", "2020-01-16-12-10-04.5", 1.5),
        ("20200116T235959", "20200117_000001", 2),
        ("20200116235959", "20200117000001", 2),
        ("31.01.2020 23:59:59,5", "01.02.2020 00:00:01", 1.5),
        ("31/01/2020 23:59", "01/02/2020 00:01", 120),
        ("1/31/20 11:59:59 PM", "2/1/20 12:00:01 AM", 2),
        ("01/02/2030 08:00:00", "01/02/2030 08:00:05", 5),
        ("16-Jan-2020 23:59:59", "17-Jan-2020 00:00:01", 2),
        ("Jan 31, 2020 23:59:59.000 CET", "Feb  1, 2020 00:00:01.000 CET", 2),
        ("Tue Dec 31 23:59:59 UTC 2019", "Wed Jan  1 00:00:01 UTC 2020", 2),
        ("Sun, 25 Oct 2020 02:59:59 CEST", "Sun, 25 Oct 2020 02:00:01 CET", 2),
        ("16/Jan/2020:12:10:03 +0000", "16/Jan/2020:12:10:05 +0000", 2),
        ("Jan 31 23:59:59", "Feb 1 00:00:01", 2),
    ],
)
def test_the_usual_spellings_of_a_time(tmp_path, first, second, span):
    assert seconds(read(tmp_path, table(first, second))) == [0, span]


@pytest.mark.parametrize(
    ("header", "span"),
    [("ts", 2), ("time_msec", 0.002), ("t [µs]", 2e-6), ("timeInNs", 2e-9), ("time (h)", 7200)],
)
def test_a_header_gives_the_unit(tmp_path, header, span):
    assert seconds(read(tmp_path, table(1, 3, header=header))) == [0, span]


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,delay\n2030-01-01,08:00:00,1\n2030-01-02,08:00:01,1",
        "Time;Datum;delay\n08:00:00;31.01.2030;1\n08:00:01;01.02.2030;1",
        "Date Time delay\n1/13/2030 8:00:00 AM 1\n1/14/2030 8:00:01 AM 1",
        "Date,Time,delay\n47497,08:00:00,1\n47498,08:00:01,1",
        "date,delay\n2030-01-01 08:00:00,1\n2030-01-02 08:00:01,1",
    ],
)
def test_a_date_column_counts(tmp_path, content):
    assert seconds(read(tmp_path, content)) == [0, 86401]


@pytest.mark.parametrize(("order", "days"), [("dmy", 0), ("mdy", 30)])
def test_a_mapping_settles_day_and_month(tmp_path, order, days):
    content = table("03/04/2030 23:59:59", "04/04/2030 00:00:01")
    assert "may have the day or the month first" in refusal(tmp_path, content)
    assert seconds(read(tmp_path, content, time=f"time:{order}")) == [0, days * 86400 + 2]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["1.60411E+12", "1.60411E+12"], ':3: time: "1.60411E+12" was rounded by a spreadsheet'),
        (["1.60411E+09", "1.60412E+09"], "was rounded by a spreadsheet"),
        (["47484.33333"], "may be a spreadsheet's date"),
        (["12:10"], "may be hours and minutes"),
        (["98765432109876"], "is too large for seconds"),
        (["0", "99999999999"], "more than 100 years"),
        (["08:00:01", "08:00:00"], ":3: the time is earlier"),
        (["2030-02-30 08:00:00"], "is not a date"),
        (["0", "-"], ':3: time: "-" must be seconds, hh:mm:ss, or a time like'),
    ],
)
def test_a_time_that_is_not_clear_is_refused(tmp_path, times, cause):
    assert cause in refusal(tmp_path, table(*times))
