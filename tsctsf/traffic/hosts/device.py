"""Makes a new host's TUN or TAP device, and its addresses and routes, by netlink (rtnetlink(7))."""

import contextlib
import fcntl
import os
import socket
import struct
from pathlib import Path

from tsctsf.network.addresses import is_ipv6, is_mac
from tsctsf.traffic.hosts.addresses import device_name, packed
from tsctsf.traffic.hosts.namespace import explained

_TUNSETIFF, _IFF_TUN, _IFF_TAP, _IFF_NO_PI, _IFF_UP = 0x400454CA, 1, 2, 0x1000, 1
# Each packet has a header in front, by which TCP segments can be written as one.
_IFF_VNET_HDR = 0x4000
_RTM_SETLINK, _RTM_NEWADDR, _RTM_NEWROUTE = 19, 20, 24
# NLM_F_REQUEST, NLM_F_ACK and NLM_F_CREATE.
_REQUEST_FLAGS = 0x405
_IFLA_ADDRESS, _IFLA_TXQLEN, _IFA_ADDRESS, _IFA_LOCAL, _IFA_F_NODAD, _RTA_OIF = 1, 13, 1, 2, 2, 4
_RT_TABLE_MAIN, _RTPROT_BOOT, _RT_SCOPE_LINK, _RTN_UNICAST = 254, 3, 253, 1
# With the usual 500, a burst overflows while the relays' process waits for a core.
_QUEUE_PACKETS = 10_000


def make_device(address: str) -> int:
    """Returns its descriptor. The device exists for as long as that is open. Raises UserError."""
    name, ethernet = device_name(address), is_mac(address)
    with explained("tun", "/dev/net/tun cannot be opened"):
        device = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    with explained("device", f"the device {name} cannot be set up"):
        kind = (_IFF_TAP if ethernet else _IFF_TUN) | _IFF_NO_PI | _IFF_VNET_HDR
        fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH22x", name.encode(), kind))
        index = socket.if_nametoindex(name)
        # With no link-local address, the kernel sends nothing of its own, and multicast has a
        # source that others can answer.
        _try_setting(f"ipv6/conf/{name}/addr_gen_mode", "1")
        _try_setting("ipv4/ping_group_range", f"{os.getegid()} {os.getegid()}")
        settings = _attribute(_IFLA_TXQLEN, struct.pack("I", _QUEUE_PACKETS))
        settings += _attribute(_IFLA_ADDRESS, packed(address)) if ethernet else b""
        _bring_up(socket.if_nametoindex("lo"), b"")
        _bring_up(index, settings)
        if not ethernet:
            _add_address(index, address)
            _add_default_route(index, address)
    return device


def add_to_loopback(address: str) -> None:
    """Raises OSError."""
    _add_address(socket.if_nametoindex("lo"), address)


def _bring_up(index: int, settings: bytes) -> None:
    _ask(_RTM_SETLINK, struct.pack("4xiII", index, _IFF_UP, _IFF_UP) + settings)


def _add_address(index: int, address: str) -> None:
    octets = packed(address)
    head = struct.pack("BBBxI", _family(address), 8 * len(octets), _IFA_F_NODAD, index)
    _ask(_RTM_NEWADDR, head + _attribute(_IFA_LOCAL, octets) + _attribute(_IFA_ADDRESS, octets))


def _add_default_route(index: int, address: str) -> None:
    kind = _RT_TABLE_MAIN, _RTPROT_BOOT, _RT_SCOPE_LINK, _RTN_UNICAST
    head = struct.pack("B3x4B4x", _family(address), *kind)
    _ask(_RTM_NEWROUTE, head + _attribute(_RTA_OIF, struct.pack("I", index)))


def _family(address: str) -> int:
    return socket.AF_INET6 if is_ipv6(address) else socket.AF_INET


def _attribute(kind: int, value: bytes) -> bytes:
    return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)


def _ask(kind: int, body: bytes) -> None:
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
        kernel.send(struct.pack("IHH8x", 16 + len(body), kind, _REQUEST_FLAGS) + body)
        (result,) = struct.unpack_from("16xi", kernel.recv(4096))
    if result:
        raise OSError(-result, "")


def _try_setting(name: str, value: str) -> None:
    """These belong to the namespace. A container may have them read-only, and can do without."""
    with contextlib.suppress(OSError):
        Path("/proc/sys/net", name).write_text(value)
