"""The residence times that the PCF has reported (TS 29.514 4.2.5.16)."""

import ipaddress
import re
from decimal import Decimal
from typing import NamedTuple

import msgspec

from tsctsf.errors import incorrect, missing
from tsctsf.models.ts29514 import PduSessionTsnBridge
from tsctsf.models.ts29571 import Snssai
from tsctsf.network.addresses import canonical_address, is_ipv6
from tsctsf.sbi.settings import ResidenceTimeUnit
from tsctsf.store.table import Rows, Table

# An IEEE 1588 correctionField counts nanoseconds times 2^16 (TS 24.501 9.11.4.26).
_PER_NANOSECOND = {"scaledNs": 2**16, "ns": 1}
# For a report with no residence time, which still overrules one that fits less well.
_UNREPORTED = -1
# TS 23.003 9.1.2.
_OPERATOR_IDENTIFIER = re.compile(r"\.mnc\d{3}\.mcc\d{3}\.gprs$")


class _Scope(NamedTuple):
    """What tells apart the PDU sessions that share an address. None is unstated."""

    ip_domain: str | None = None
    dnn: str | None = None
    snssai: str | None = None


class Bridges:
    """Keyed by an IPv4 address, a MAC address or an IPv6 prefix, and then by scope."""

    def __init__(self, table: Table, unit: ResidenceTimeUnit, limit: int) -> None:
        self._table = table
        self._per_nanosecond = _PER_NANOSECOND[unit]
        self._limit = limit
        self._nanoseconds: dict[str, dict[_Scope, int]] = {}
        self._count = 0
        self._prefix_lengths: set[int] = set()

    def restore(self, rows: Rows) -> None:
        self._nanoseconds, self._count = {}, 0
        for row_key, data in rows:
            key, _, scope = row_key.partition(" ")
            stored = msgspec.json.decode(data, type=int)
            self._hold(key, msgspec.json.decode(scope or "[]", type=_Scope), stored)

    def residence_time(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> Decimal | None:
        """Of reports that fit equally well the longest counts, so the PDB is never too generous."""
        found = self._best_fits(ue, _scope(ip_domain, dnn, snssai))
        longest = max((self._nanoseconds[key][scope] for key, scope in found), default=_UNREPORTED)
        return None if longest == _UNREPORTED else _milliseconds(longest)

    def take(self, bridge: PduSessionTsnBridge) -> str:
        """Returns what was learnt, in words."""
        keys, reported = _keys(bridge), bridge.tsn_bridge_info.dstt_resid_time
        scope = _scope(bridge.ip_domain, bridge.dnn, bridge.snssai)
        # Rounded up, so that the PDB is never too generous.
        nanoseconds = _UNREPORTED if reported is None else -(-reported // self._per_nanosecond)
        for key in keys:
            self._drop(key, scope)
            self._hold(key, scope, nanoseconds)
            self._table.put(_row_key(key, scope), nanoseconds)
        while self._count > self._limit:
            oldest, scopes = next(iter(self._nanoseconds.items()))
            self._drop(oldest, next(iter(scopes)))
        about = " and ".join(keys) + (f" in {', '.join(filter(None, scope))}" * any(scope))
        if reported is None:
            return f"{about}: no residence time, so the configured one applies"
        return f"{about}: a residence time of {_milliseconds(nanoseconds):f} ms"

    def forget(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> None:
        """The address may go to another device next."""
        for key, scope in self._best_fits(ue, _scope(ip_domain, dnn, snssai)):
            self._drop(key, scope)

    def _best_fits(self, ue: str, wanted: _Scope) -> list[tuple[str, _Scope]]:
        """The reports that do not contradict `wanted`, and agree with it in most."""
        keys = [ue]
        if is_ipv6(ue):
            lengths = sorted(self._prefix_lengths, reverse=True)
            keys = [str(ipaddress.IPv6Network((ue, bits), strict=False)) for bits in lengths]
        for key in keys:
            fits = {}
            for scope in self._nanoseconds.get(key, ()):
                stated = [a == b for a, b in zip(scope, wanted, strict=True) if a and b]
                if all(stated):
                    fits[scope] = scope.ip_domain == wanted.ip_domain, len(stated)
            if fits:
                best = max(fits.values())
                return [(key, scope) for scope, fit in fits.items() if fit == best]
        return []

    def _hold(self, key: str, scope: _Scope, nanoseconds: int) -> None:
        self._nanoseconds.setdefault(key, {})[scope] = nanoseconds
        self._count += 1
        if "/" in key:
            self._prefix_lengths.add(int(key.partition("/")[2]))

    def _drop(self, key: str, scope: _Scope) -> None:
        scopes = self._nanoseconds.get(key, {})
        if scopes.pop(scope, None) is not None:
            self._count -= 1
            self._table.delete(_row_key(key, scope))
            if not scopes:
                del self._nanoseconds[key]


def _scope(ip_domain: str | None, dnn: str | None, snssai: Snssai | None) -> _Scope:
    network = dnn and _OPERATOR_IDENTIFIER.sub("", dnn.lower())
    in_slice = snssai and f"{snssai.sst}-{snssai.sd or ''}".lower().removesuffix("ffffff").strip(
        "-"
    )
    return _Scope(ip_domain or None, network or None, in_slice or None)


def _row_key(key: str, scope: _Scope) -> str:
    return f"{key} {msgspec.json.encode(scope).decode()}" if any(scope) else key


def _milliseconds(nanoseconds: int) -> Decimal:
    return Decimal(nanoseconds) / 1_000_000


def _keys(bridge: PduSessionTsnBridge) -> list[str]:
    keys = []
    for pointer, text, read in (
        ("/ueIpv4Addr", bridge.ue_ipv4_addr, canonical_address),
        ("/ueIpv6AddrPrefix", bridge.ue_ipv6_addr_prefix, _canonical_prefix),
        ("/tsnBridgeInfo/dsttAddr", bridge.tsn_bridge_info.dstt_addr, canonical_address),
    ):
        try:
            keys += [read(text)] if text else []
        except ValueError:
            raise incorrect(pointer, "is not an address") from None
    if not keys:
        raise missing("/ueIpv4Addr", "is required, or else ueIpv6AddrPrefix or a dsttAddr")
    return keys


def _canonical_prefix(text: str) -> str:
    return str(ipaddress.IPv6Network(text, strict=False))
