"""What a header says: for certain, or as a guess to put before the user.

A header is split into words, whatever its style: `delayDlMs`, `delay_dl_ms` and `Delay DL (ms)` are
all "delay", "dl", "ms". It is *known* if those spell a key and at most a unit, and then its column
is used. Otherwise `guess` may name a key, as `latency` suggests `delay`. A guess is only ever shown
as a mapping to write, and never against a word of the header: `bandwidth (MHz)` is no capacity.
"""

import difflib
import re
from functools import lru_cache
from typing import NamedTuple

from tsctsf.traces.mapping import KEYS
from tsctsf.traces.units import BytesOrBits, Measure, scale_of

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[/%]")
# Microseconds: with the micro sign, the Greek letter, or the sign as a DOS code page garbles it.
_MICRO = re.compile("(?i)[µμæ]s")
_LONGEST = 200
_WAYS = {"dl": "Dl", "downlink": "Dl", "ul": "Ul", "uplink": "Ul"}
# The headers of a time, in lower case and without the unit, and the rank of each.
_RANKS = {"time": 0, "timestamp": 0, "t": 4, "datetime": 8, "epoch": 8, "unixtime": 8}
# A header with one of these units outranks one with another: `time` is taken before `time_usec`.
_PLAIN_UNIT = re.compile(r"(?i)|[um]?s|sec|seconds|min|%|[kmgt]?(?:bps|bit/s)")
# A number before a unit, as in `(100 us)` or `_5s`. A plain `(1 ms)` is none.
_FACTOR = re.compile(r"[(\[] *(?!1 ?[a-zµμ]{1,6}[)\]])[x\xd7*]? ?[0-9][-0-9.,^e]* ?|[_ ][0-9]+")
# Each header that is known for certain, with its key.
_NAMES = dict.fromkeys(_RANKS, "time")
_NAMES |= {"packeterrorrate": "packetErrorRate", "per": "packetErrorRate", "rtt": "rtt"}
for _what in ("capacity", "delay"):
    _NAMES[_what] = _what
    for _word, _way in _WAYS.items():
        _NAMES[_what + _word] = _NAMES[_word + _what] = _what + _way

# For each key, what an unknown header contains if it may stand for that key.
_LIKELY = {
    "rtt": "rtt|ping|roundtrip",
    "delay": "delay|latency|owd",
    "capacity": "capacity|throughput|tput|thr?pt|goodput|bandwidth|bitrate|brate|bps|bit/s|^bw"
    "|^download$|^upload$",
    "packetErrorRate": "loss|bler|errorrate",
    "time": "time|^seq|^sec|elapsed|epoch|date|^ts$",
}
_STATISTICS = {"std", "stdev", "stddev", "sd", "var", "min", "max", "mdev", "p", "count", "jitter"}

# Words for what is counted or measured in other units than any condition.
_OTHER_QUANTITIES = {
    "packets",
    "pkts",
    "pps",
    "datagrams",
    "frames",
    "fps",
    "segments",
    "messages",
    "samples",
    "count",
    "counter",
    "errors",
    "retransmits",
    "retr",
    "bytes",
    "octets",
    "bits",
    "slots",
    "symbols",
    "subframes",
    "tti",
    "ttis",
    "ticks",
    "cycles",
    "hops",
    "db",
    "dbm",
    "hz",
    "khz",
    "mhz",
    "ghz",
    "km",
    "kmh",
    "mph",
    "prb",
    "prbs",
    "rbs",
    "rsrp",
    "rsrq",
    "rssi",
    "sinr",
    "snr",
    "cqi",
    "mcs",
}
# "packet delay" is a delay, but "packet rate" is no bit rate.
_NO_BIT_RATE = {"packet", "pkt", "frame", "sample", "symbol", "error", "loss", "code", "size"}
_RATE_WORDS = {"rate", "speed", "dl", "ul", "down", "up", "downlink", "uplink", "value"}
_IN_BRACKETS = re.compile(r"[(\[]([^)\]]+)")
_NO_UNITS = {*_WAYS, "down", "up", "avg", "mean", "median", "utc"}


class KnownHeader(NamedTuple):
    key: str
    # Of two headers with one key, the lower rank is taken: `delay` before `delay95`.
    rank: int


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> KnownHeader | None:
    letters = "".join(_words(header))
    for name, key in _NAMES.items():
        if not letters.lower().startswith(name):
            continue
        rest = re.sub("(?i)^in|^/", "", letters[len(name) :])
        if not rest or _is_unit(rest, KEYS[key].measure, header):
            return KnownHeader(key, _rank(header, name, rest))
    return None


def _rank(header: str, name: str, unit: str) -> int:
    rank = _RANKS.get(name, 0)
    if re.search("[0-9]", header):
        rank += 6
    if not _PLAIN_UNIT.fullmatch(unit):
        rank += 5
    # A bare T is as often a temperature.
    if header == "T":
        rank += 3
    return rank


def unit_in(header: str, measure: Measure) -> str | None:
    """The longest run of words that is a unit, and of those the last."""
    words = _words(header)
    for length in range(min(len(words), 5), 0, -1):
        for start in range(len(words) - length, -1, -1):
            if _is_unit(run := "".join(words[start : start + length]), measure, header):
                return run
    # With nothing to mark the word's start, as in "delayms". A lone s is a plural: "delays".
    letters = "".join(words)
    for name in sorted(_NAMES, key=len, reverse=True):
        rest = re.sub("(?i)^in", "", letters[len(name) :])
        is_plural = rest.lower() == "s" and (measure == "time" or name.endswith("delay"))
        if letters.lower().startswith(name) and not is_plural and _is_unit(rest, measure, header):
            return rest
    glued = re.search("(?i)[kmgt]?b(?:ps|it/s)$", letters)
    return glued[0] if glued and measure == "rate" else None


def has_factor(header: str, unit: str) -> bool:
    """As in `delay (100 us)` or `rtt_5s`: a multiple of the unit, or a window."""
    rests = (header[match.end() :] for match in _FACTOR.finditer(header[:_LONGEST]))
    return any(rest[:1].isalpha() and "".join(_words(rest)).startswith(unit) for rest in rests)


def other_quantity(header: str, measure: Measure) -> str | None:
    """The word by which the header says that its column is not of this measure, as "Packets"."""
    if measure == "text" or _unit_of_values(header, measure):
        return None
    if words := _words_of_other_quantities(header, measure):
        return words[0]
    others: list[Measure] = ["rate", "delay", "share"]
    if measure == "time":
        others.remove("delay")
    units = (_unit_of_values(header, other) for other in others if other != measure)
    return next(filter(None, units), None)


def has_unknown_unit(header: str, measure: Measure) -> bool:
    """As in `throughput (Mo/s)` or `delay [1/4 ms]`: a unit must not be assumed then."""
    if _unit_of_values(header, measure):
        return False
    in_brackets = _IN_BRACKETS.findall(header[:_LONGEST])
    return any(text.strip().lower() not in _NO_UNITS for text in in_brackets)


def unit_of_amount(header: str) -> str | None:
    """For a header like `Bytes` or `transferred (kB)`: its unit as a rate, if a row is a second."""
    others = {word.lower() for word in _words_of_other_quantities(header, "rate")}
    if unit_in(header, "rate") or others - {"bytes", "bits"}:
        return None
    return unit_in(f"{header}/s", "rate")


def may_be_a_bit_rate(header: str) -> bool:
    """Whether the header speaks of a rate, and of no other unit. An empty one says nothing."""
    if other_quantity(header, "rate") or has_unknown_unit(header, "rate") or unit_of_amount(header):
        return False
    words = {word.lower() for word in _words(header)}
    return not header or (guess(header) or "").startswith("capacity") or bool(words & _RATE_WORDS)


def guess(header: str) -> str | None:
    """The key that an unknown header may stand for."""
    words = [word.lower() for word in _words(header)]
    letters = "".join(words)
    if _STATISTICS.intersection(words) or letters.endswith(("std", "stdev", "min", "max")):
        return None
    for key, pattern in _LIKELY.items():
        if re.search(pattern, letters):
            way = _direction_in(words)
            return key + way if key + way in KEYS else key
    stem = "".join(_words(re.split(r"[(\[]", header)[0])).lower()
    near = difflib.get_close_matches(stem, [name for name in _NAMES if len(name) > 4], 1, 0.8)
    is_a_typo = near and stem[:1] == near[0][0] and abs(len(stem) - len(near[0])) <= 3
    return _NAMES[near[0]] if is_a_typo else None


def _unit_of_values(header: str, measure: Measure) -> str | None:
    """Unlike `unit_in`, it does not take the s of "Packets/s" for a unit of time."""
    unit = unit_in(header, measure)
    is_divisor = unit and re.search(f"(?i)(?:/|per){re.escape(unit)}$", "".join(_words(header)))
    return None if is_divisor else unit


def _words_of_other_quantities(header: str, measure: Measure) -> list[str]:
    others = _OTHER_QUANTITIES | _NO_BIT_RATE if measure == "rate" else _OTHER_QUANTITIES
    # `_words` splits "dBm" and "MHz" in two, so whole runs of letters are tried as well.
    words = [*_words(header), *re.findall("[A-Za-z]+", header[:_LONGEST])]
    return [word for word in words if word.lower() in others]


def _direction_in(words: list[str]) -> str:
    if {"dl", "down", "downlink", "download", "rx"}.intersection(words):
        return "Dl"
    if {"ul", "up", "uplink", "upload", "tx"}.intersection(words):
        return "Ul"
    return ""


def _words(header: str) -> list[str]:
    return _WORD.findall(_MICRO.sub(" us", header[:_LONGEST]))


def _is_unit(text: str, measure: Measure, header: str) -> bool:
    # `delay_min` is a minimum, and `t_d` not in days, unless brackets say so.
    doubtful = ("min", "mins") if measure == "delay" else ("h", "d", "hr", "hour")
    if not text or (text.lower() in doubtful and not re.search(rf"[(\[] *{text}", header)):
        return False
    try:
        return scale_of(text, measure) is not None
    except BytesOrBits:
        return True
