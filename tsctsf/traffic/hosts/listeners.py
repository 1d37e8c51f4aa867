"""Finds the address at which a program listens, so that a forwarded port can reach it."""

import contextlib
import ipaddress
import struct
from collections.abc import Iterator
from pathlib import Path

_LISTENING, _UNCONNECTED = "0A", "07"
_USUAL = "127.0.0.1"


def listening_address(process: int | str, port: int, protocol: str, *, loopback_only: bool) -> str:
    """In that process's network namespace. If nothing listens, it is 127.0.0.1 all the same."""
    found = []
    for address in _bound_to(process, port, protocol):
        if str(address) in (_USUAL, "0.0.0.0", f"::ffff:{_USUAL}", "::ffff:7f00:1"):
            return _USUAL
        found.append(address)
    for address in found:
        if address.is_unspecified:
            return "::1"
        if address.is_loopback or not (loopback_only or address.is_multicast):
            return str(getattr(address, "ipv4_mapped", None) or address)
    return _USUAL


def _bound_to(
    process: int | str, port: int, protocol: str
) -> Iterator[ipaddress.IPv4Address | ipaddress.IPv6Address]:
    for table in (protocol, f"{protocol}6"):
        with contextlib.suppress(OSError), Path(f"/proc/{process}/net/{table}").open() as lines:
            next(lines)
            for line in lines:
                _, local, _, state, *_ = line.split()
                if protocol == "tcp" and state != _LISTENING:
                    # The kernel lists those that listen first.
                    break
                written, _, own_port = local.partition(":")
                if int(own_port, 16) == port and state in (_LISTENING, _UNCONNECTED):
                    words = (int(written[at : at + 8], 16) for at in range(0, len(written), 8))
                    yield ipaddress.ip_address(b"".join(struct.pack("=I", w) for w in words))
