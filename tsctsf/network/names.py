"""Whether two spellings name the same data network, slice, subscriber or group."""

import re

from tsctsf.models.ts29571 import Snssai

ANY_UE = "any UE"

# TS 23.003 9.1.2 and 19.4.2.2.
_OPERATOR = re.compile(
    r"(?:\.apn\.epc|\.5gc)?\.mnc([0-9]{2,3})\.mcc([0-9]{3})\.(?:gprs|3gppnetwork\.org)$"
)
_INTERNAL_GROUP = re.compile("[0-9A-Fa-f]{8}-[0-9]{3}-[0-9]{2,3}-[0-9A-Fa-f]+")


def same_dnn(one: str, other: str) -> bool:
    """The operator identifier counts only where both have one (TS 23.003 9A)."""
    (name, operator), (other_name, other_operator) = _split_dnn(one), _split_dnn(other)
    return name == other_name and (operator == other_operator or not (operator and other_operator))


def same_slice(one: Snssai, other: Snssai) -> bool:
    """The differentiator FFFFFF means none (TS 23.003 28.4.2)."""
    return len({(each.sst, (each.sd or "ffffff").lower()) for each in (one, other)}) == 1


def identity_key(identity: str) -> str:
    """Domains and hexadecimal digits have no case, and TS 29.122 writes a group with no prefix."""
    if _INTERNAL_GROUP.fullmatch(identity):
        return identity.lower()
    local, at, domain = identity.removeprefix("extgroupid-").partition("@")
    return local + at + domain.lower().removesuffix(".") if at else identity


def supi_key(supi: str) -> str:
    """A key that no GPSI can be."""
    return identity_key(f"supi\n{supi}")


def _split_dnn(dnn: str) -> tuple[str, tuple[int, str] | None]:
    dnn = dnn.lower().removesuffix(".")
    match = _OPERATOR.search(dnn)
    return (dnn[: match.start()], (int(match[1]), match[2])) if match else (dnn, None)
