"""The residence times that the PCF has reported (TS 29.514 4.2.5.16)."""

import ipaddress
from decimal import Decimal

import msgspec

from tsctsf.errors import incorrect, missing
from tsctsf.models.ts29514 import PduSessionTsnBridge
from tsctsf.network.addresses import canonical_address, is_ipv6
from tsctsf.sbi.settings import ResidenceTimeUnit
from tsctsf.store.table import Rows, Table

# An IEEE 1588 correctionField counts nanoseconds times 2^16 (TS 24.501 9.11.4.26).
_PER_NANOSECOND = {"scaledNs": 2**16, "ns": 1}


class Bridges:
    """Keyed by an IPv4 address, a MAC address or an IPv6 prefix."""

    def __init__(self, table: Table, unit: ResidenceTimeUnit, limit: int) -> None:
        self._table = table
        self._per_nanosecond = _PER_NANOSECOND[unit]
        self._limit = limit
        self._nanoseconds: dict[str, int] = {}
        self._prefix_lengths: set[int] = set()

    def restore(self, rows: Rows) -> None:
        self._nanoseconds = {}
        for key, data in rows:
            self._hold(key, msgspec.json.decode(data, type=int))

    def residence_time(self, ue: str) -> Decimal | None:
        key = self._key_of(ue)
        return None if key is None else _milliseconds(self._nanoseconds[key])

    def take(self, bridge: PduSessionTsnBridge) -> str:
        """Returns what was learnt, in words."""
        keys, reported = _keys(bridge), bridge.tsn_bridge_info.dstt_resid_time
        for key in keys:
            self._drop(key)
        if reported is None:
            return f"{' and '.join(keys)}: no residence time, so the configured one applies"
        # Rounded up, so that the PDB is never too generous.
        nanoseconds = -(-reported // self._per_nanosecond)
        for key in keys:
            self._hold(key, nanoseconds)
            self._table.put(key, nanoseconds)
        while len(self._nanoseconds) > self._limit:
            self._drop(next(iter(self._nanoseconds)))
        return f"{' and '.join(keys)}: a residence time of {_milliseconds(nanoseconds):f} ms"

    def forget(self, ue: str) -> None:
        """The address may go to another device next."""
        if key := self._key_of(ue):
            self._drop(key)

    def _key_of(self, ue: str) -> str | None:
        keys = [ue]
        if is_ipv6(ue):
            lengths = sorted(self._prefix_lengths, reverse=True)
            keys = [str(ipaddress.IPv6Network((ue, bits), strict=False)) for bits in lengths]
        return next((key for key in keys if key in self._nanoseconds), None)

    def _hold(self, key: str, nanoseconds: int) -> None:
        self._nanoseconds[key] = nanoseconds
        if "/" in key:
            self._prefix_lengths.add(int(key.partition("/")[2]))

    def _drop(self, key: str) -> None:
        if self._nanoseconds.pop(key, None) is not None:
            self._table.delete(key)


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
