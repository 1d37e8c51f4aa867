"""Requests that fill a cell with bursts: an ordinary factory, and mixes drawn at random."""

from datetime import UTC, datetime, timedelta

_START = datetime(2030, 1, 1, tzinfo=UTC)
# The period in microseconds, the bytes, and the delay in ms.
KINDS = [(4000, 100, 4), (8000, 200, 6), (10000, 250, 8), (16667, 1500, 10), (33333, 4000, 15)]
_PERIODS = [1000, 2000, 4000, 5000, 7001, 8000, 8333, 10000, 11111, 16667, 20000, 33333, 100_003]


def _time(microseconds):
    return (_START + timedelta(microseconds=microseconds)).isoformat().replace("+00:00", "Z")


def bursty(period, size, delay, *, arrival=0, window=1, reach=2, priority=None):
    """`window` and `reach` are in periods: how far the bursts may move, and the period grow."""
    pattern = {"periodicity": period, "burstArrivalTime": _time(arrival)}
    if window:
        stop = _time(arrival + int(window * period))
        pattern["burstArrivalTimeWnd"] = {"startTime": _time(arrival), "stopTime": stop}
        if reach > 1:
            pattern["periodicityRange"] = {"lowerBound": period, "upperBound": reach * period}
    qos = {"maxTscBurstSizeSmall": size, "req5Gsdelay": delay, "tscaiInputDl": pattern}
    qos |= {"tscaiInputUl": pattern} | ({"priority": priority} if priority else {})
    slow = {"altQosParamSetRef": "slow", "pdb": 100, "gbrDl": "10 Kbps", "gbrUl": "10 Kbps"}
    return {"tscQosReq": qos, "altQosReqs": [slow], "suppFeat": "1FF"}


def factory(choose, count=300):
    return [bursty(*choose.choice(KINDS)) for _ in range(count)]


def random_mix(choose, count):
    periods = choose.sample(_PERIODS, choose.randint(1, 8))
    load, has_arrivals = choose.choice([0.3, 1, 3]), choose.random() < 0.7
    windows, reaches = choose.choice([[0], [1], [0, 0.5, 1]]), choose.choice([[1], [2], [1, 4]])
    priorities = choose.choice([[None], [1, 2, 3]])

    def request():
        period = choose.choice(periods)
        size = int(load * period * 6 / count * choose.uniform(0.5, 1.5))
        return bursty(
            period,
            min(max(size, 20), 4095),
            choose.choice([4, 6, 10, 15]),
            arrival=choose.randrange(period) * has_arrivals,
            window=choose.choice(windows),
            reach=choose.choice(reaches),
            priority=choose.choice(priorities),
        )

    return [request() for _ in range(count)]
