"""The residence times that the PCF has reported (TS 29.514 4.2.5.16)."""

import ipaddress
from decimal import Decimal
from typing import NamedTuple

import msgspec

from tsctsf.base.errors import incorrect, missing
from tsctsf.models.ts29514 import PduSessionTsnBridge
from tsctsf.models.ts29571 import Snssai
from tsctsf.network.addresses import canonical_address, is_ipv6
from tsctsf.network.names import same_dnn, same_slice
from tsctsf.sbi.settings import ResidenceTimeUnit
from tsctsf.store.table import Rows, Table

# An IEEE 1588 correctionField counts nanoseconds times 2^16 (TS 24.501 9.11.4.26).
_PER_NANOSECOND = {"scaledNs": 2**16, "ns": 1}
# For a report with no residence time, which still overrules one that fits less well.
_UNREPORTED = -1


class _Scope(NamedTuple):
    """What tells apart the PDU sessions that share an address. None is unstated."""

    ip_domain: str | None = None
    dnn: str | None = None
    snssai: tuple[int, str | None] | None = None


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
            for earlier in [e for e in self._nanoseconds.get(key, ()) if _replaces(scope, e)]:
                self._drop(key, earlier)
            self._hold(key, scope, nanoseconds)
            self._table.put(_row_key(key, scope), nanoseconds)
        while self._count > self._limit:
            oldest, scopes = next(iter(self._nanoseconds.items()))
            self._drop(oldest, next(iter(scopes)))
        about = " and ".join(keys) + "".join(f", {name}" for name in scope[:2] if name)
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
                stated = _agreements(scope, wanted)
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
    return _Scope(ip_domain or None, dnn or None, (snssai.sst, snssai.sd) if snssai else None)


def _agreements(one: _Scope, other: _Scope) -> list[bool]:
    """For each part that both state, whether it is the same."""
    agreements = []
    if one.ip_domain and other.ip_domain:
        agreements.append(one.ip_domain == other.ip_domain)
    if one.dnn and other.dnn:
        agreements.append(same_dnn(one.dnn, other.dnn))
    if one.snssai and other.snssai:
        agreements.append(same_slice(Snssai(*one.snssai), Snssai(*other.snssai)))
    return agreements


def _replaces(new: _Scope, old: _Scope) -> bool:
    """A report that adds a DNN or a slice is still about the same PDU session."""
    agreements = _agreements(new, old)
    return new.ip_domain == old.ip_domain and sum(agreements) == sum(map(bool, old))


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
