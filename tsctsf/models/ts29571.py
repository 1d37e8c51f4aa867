"""Common data types (TS 29.571)."""

from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any, Literal

from msgspec import Meta, field

from tsctsf.models.base import MAX_INTEGER, Model, Text, matching

OCTET = "(?:25[0-5]|2[0-4][0-9]|1[0-9]{2}|[1-9]?[0-9])"
_IPV6 = "(?!(?:.*:)?0[0-9a-f])[0-9a-f:]{2,39}"
_IPV6_FORM = "in lower case and without leading zeros"
_BPS_PER_UNIT = {"Tbps": 10**12, "Gbps": 10**9, "Mbps": 10**6, "Kbps": 10**3, "bps": 1}

Uinteger = Annotated[int, Meta(ge=0, le=MAX_INTEGER)]
Uri = Text
API_ROOT_PATTERN = (
    r"https?://(?:[A-Za-z0-9._-]{1,253}|\[[0-9A-Fa-f:.]{2,45}\])(?::[0-9]{1,5})?"
    "(?:/[A-Za-z0-9._~/-]{0,500})?"
)
ApiRoot = Annotated[str, matching(API_ROOT_PATTERN, 'a URL such as "http://127.0.0.1:7777"')]
Gpsi = Annotated[str, matching(r"[^\n\r\u2028\u2029]{1,256}", 'a GPSI such as "msisdn-491700001"')]
Supi = Annotated[
    str, matching(r"[^\n\r\u2028\u2029]{1,256}", 'a SUPI such as "imsi-001010000000001"')
]
ExternalGroupId = Annotated[
    str, matching("extgroupid-[^@]{1,256}@[^@]{1,256}", 'like "extgroupid-line1@example.com"')
]
GroupId = Annotated[
    str,
    matching(
        "[A-Fa-f0-9]{8}-[0-9]{3}-[0-9]{2,3}-(?:[A-Fa-f0-9]{2}){1,10}", 'like "0000000a-001-01-01"'
    ),
]
Tac = Annotated[str, matching("(?:[A-Fa-f0-9]{2}){2,3}", "four or six hexadecimal digits")]
Nid = Annotated[str, matching("[A-Fa-f0-9]{11}", "eleven hexadecimal digits")]
Ipv4Addr = Annotated[str, matching(rf"{OCTET}(?:\.{OCTET}){{3}}", "a dotted IPv4 address")]
Ipv6Addr = Annotated[str, matching(_IPV6, f"an IPv6 address {_IPV6_FORM}")]
Ipv6Prefix = Annotated[
    str, matching(f"{_IPV6}/(?:12[0-8]|1[01][0-9]|[0-9]{{1,2}})", f"an IPv6 prefix {_IPV6_FORM}")
]
MacAddr48 = Annotated[
    str, matching("[0-9a-fA-F]{2}(?:-[0-9a-fA-F]{2}){5}", 'a MAC address like "02-00-00-00-00-01"')
]
# The default of AverWindow.
DEFAULT_AVERAGING_WINDOW_MS = 2000
BitRate = Annotated[
    str,
    matching(
        r"[0-9]{1,20}(?:\.[0-9]{1,20})? [KMGT]?bps",
        'a bit rate such as "20 Mbps" (bps, Kbps, Mbps, Gbps or Tbps)',
    ),
]
PacketErrRate = Annotated[str, matching("[0-9]E-[0-9]", 'an error rate such as "1E-5"')]
PacketDelBudget = Annotated[int, Meta(ge=1, le=MAX_INTEGER)]
# In hundredths of a millisecond.
ExtPacketDelBudget = Annotated[int, Meta(ge=1, le=MAX_INTEGER)]
# In milliseconds.
AverWindow = Annotated[int, Meta(ge=1, le=4095)]
SupportedFeatures = Annotated[str, matching("[A-Fa-f0-9]{0,256}", "a string of hexadecimal digits")]
DateTime = Annotated[
    str,
    matching(
        r"[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt][0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]{1,2000})?"
        "(?:[Zz]|[+-][0-9]{2}:[0-9]{2})",
        'a date and time with a zone, such as "2030-01-01T08:00:00Z"',
    ),
]


class IpAddr(Model):
    ipv4_addr: Ipv4Addr | None = None
    ipv6_addr: Ipv6Addr | None = None
    ipv6_prefix: Ipv6Prefix | None = None


class Snssai(Model):
    sst: Annotated[int, Meta(ge=0, le=255)]
    sd: Annotated[str, matching("[A-Fa-f0-9]{6}", "six hexadecimal digits")] | None = None


class PlmnId(Model):
    mcc: Annotated[str, matching("[0-9]{3}", "three digits")]
    mnc: Annotated[str, matching("[0-9]{2,3}", "two or three digits")]


class PlmnIdNid(PlmnId):
    nid: Nid | None = None


class Tai(Model):
    plmn_id: PlmnId
    tac: Tac
    nid: Nid | None = None


class PduSetQosPara(Model):
    pdu_set_delay_budget: ExtPacketDelBudget | None = None
    pdu_set_err_rate: PacketErrRate | None = None
    pdu_set_handling_info: Text | None = None


class InvalidParam(Model):
    param: str
    reason: str | None = None


class ProblemDetails(Model):
    title: str | None = None
    status: int | None = None
    cause: str | None = None
    detail: str | None = None
    invalid_params: list[InvalidParam] | None = None


@lru_cache(maxsize=1024)
def parse_bit_rate(rate: str | None) -> int:
    """Bits per second of a valid BitRate, rounded up; 0 when there is none."""
    if rate is None:
        return 0
    number, unit = rate.split(" ")
    numerator, denominator = Decimal(number).as_integer_ratio()
    return -(-numerator * _BPS_PER_UNIT[unit] // denominator)


def format_bit_rate(bps: int) -> str:
    unit, scale = next((u, s) for u, s in _BPS_PER_UNIT.items() if bps >= s or s == 1)
    whole, rest = divmod(bps, scale)
    return f"{whole}.{str(scale + rest)[1:]}".rstrip("0").rstrip(".") + f" {unit}"


def feature_mask(*numbers: int) -> int:
    return sum(1 << (number - 1) for number in numbers)


@lru_cache(maxsize=128)
def parse_features(features: str | None) -> int:
    return int(features or "0", 16)


@lru_cache(maxsize=128)
def format_features(mask: int) -> str:
    return f"{mask:X}"


class PatchItem(Model):
    """One operation of a JSON Patch (RFC 6902)."""

    op: Literal["add", "copy", "move", "remove", "replace", "test"]
    path: Text
    source: Text | None = field(default=None, name="from")
    value: Any = None
