"""What a header says: for certain, or as a guess to put before the user."""

import difflib
import re
from functools import lru_cache
from typing import NamedTuple

from tsctsf.traces.mapping import KEYS
from tsctsf.traces.units import BytesOrBits, Measure, scale_of

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[/%]")
# The sign, the Greek letter in either case, and the sign in a DOS code page.
_MICRO = re.compile("(?i)[µμæ]s")
_LONGEST = 200
_WAYS = {"dl": "Dl", "downlink": "Dl", "ul": "Ul", "uplink": "Ul"}
# In lower-case letters, and without the unit.
_RANKS = {"time": 0, "timestamp": 0, "t": 4, "datetime": 8, "epoch": 8, "unixtime": 8}
# These beat other spellings, so `time` is not in doubt beside `time_usec`.
_PLAIN_UNIT = re.compile(r"(?i)|[um]?s|sec|seconds|min|%|[kmgt]?(?:bps|bit/s)")
_FACTOR = re.compile(r"[(\[] *(?!1 ?[a-zµμ]{1,6}[)\]])[x\xd7*]? ?[0-9][-0-9.,^e]* ?|[_ ][0-9]+")
_NAMES = dict.fromkeys(_RANKS, "time")
_NAMES |= {"packeterrorrate": "packetErrorRate", "per": "packetErrorRate", "rtt": "rtt"}
for _what in ("capacity", "delay"):
    _NAMES[_what] = _what
    for _word, _way in _WAYS.items():
        _NAMES[_what + _word] = _NAMES[_word + _what] = _what + _way

_LIKELY = {
    "rtt": "rtt|ping|roundtrip",
    "delay": "delay|latency|owd",
    "capacity": "capacity|throughput|tput|thr?pt|goodput|bandwidth|bitrate|brate|bps|bit/s|^bw"
    "|^download$|^upload$",
    "packetErrorRate": "loss|bler|errorrate",
    "time": "time|^seq|^sec|elapsed|epoch|date|^ts$",
}
_STATISTICS = {"std", "stdev", "stddev", "sd", "var", "min", "max", "mdev", "p", "count", "jitter"}


class Meaning(NamedTuple):
    key: str
    # Of two headers with one key, the lower rank is taken: `delay` before `delay95`.
    rank: int


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    letters = "".join(_words(header))
    for name, key in _NAMES.items():
        if not letters.lower().startswith(name):
            continue
        rest = re.sub("(?i)^in|^/", "", letters[len(name) :])
        if not rest or _is_unit(rest, KEYS[key].measure, header):
            rank = 6 * bool(re.search("[0-9]", header)) + 5 * (not _PLAIN_UNIT.fullmatch(rest))
            # A bare T is as often a temperature.
            rank += 3 * (header == "T")
            return Meaning(key, _RANKS.get(name, 0) + rank)
    return None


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


def guess(header: str) -> str | None:
    """The key that an unknown header may stand for."""
    words = [word.lower() for word in _words(header)]
    letters = "".join(words)
    if _STATISTICS.intersection(words) or letters.endswith(("std", "stdev", "min", "max")):
        return None
    for key, pattern in _LIKELY.items():
        if re.search(pattern, letters):
            down = {"dl", "down", "downlink", "download", "rx"}.intersection(words)
            up = {"ul", "up", "uplink", "upload", "tx"}.intersection(words)
            way = "Dl" if down else "Ul" if up else ""
            return key + way if key + way in KEYS else key
    stem = "".join(_words(re.split(r"[(\[]", header)[0])).lower()
    near = difflib.get_close_matches(stem, [name for name in _NAMES if len(name) > 4], 1, 0.8)
    return _NAMES[near[0]] if near and stem[:1] == near[0][0] else None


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
