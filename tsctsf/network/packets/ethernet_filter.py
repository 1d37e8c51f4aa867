"""Holds an Ethernet flow description (TS 29.514, EthFlowDescription) against a frame's header."""

import re
from typing import NamedTuple

# How TS 29.514 writes an ethType, a VLAN tag and a tosTC.
TWO_OCTETS = re.compile("[0-9A-Fa-f]{4}")

# The first and the last MAC address, in lower case and with hyphens, so that they sort as text.
MacRange = tuple[str, str]


class EthernetHeader(NamedTuple):
    source: str
    destination: str
    # The one behind the VLAN tags.
    eth_type: int
    # Each is the PCP, the DEI and the VID, in 16 bits.
    customer_tag: int | None = None
    service_tag: int | None = None


class EthernetFilter(NamedTuple):
    eth_type: str
    source: MacRange | None = None
    destination: MacRange | None = None
    # The customer's tag and then the service's. An empty one is any.
    vlan_tags: tuple[str, ...] = ()
    # For the IP packet in the frame.
    ip_filter: str | None = None
    # It is for both directions, so its source in one is its destination in the other.
    both_ways: bool = False


def two_octets(text: str) -> int | None:
    """None if the text is malformed. A leading "0x" and surrounding spaces are tolerated."""
    digits = text.strip().lower().removeprefix("0x")
    return int(digits, 16) if TWO_OCTETS.fullmatch(digits) else None


def frame_mismatch(frame: EthernetHeader | None, wanted: EthernetFilter) -> str | None:
    """The reason completes a sentence about the flow."""
    if frame is None:
        return "is for Ethernet frames, and these are IP packets"
    eth_type = two_octets(wanted.eth_type)
    if eth_type is None:
        return "matches nothing: an ethType is four hexadecimal digits"
    if eth_type != frame.eth_type:
        return f"is not for these frames, whose ethType is {frame.eth_type:04X}"
    reason = _address_mismatch(frame.source, frame.destination, wanted)
    if reason and (
        not wanted.both_ways or _address_mismatch(frame.destination, frame.source, wanted)
    ):
        return reason
    tags = ("customer", frame.customer_tag), ("service", frame.service_tag)
    for text, (kind, tag) in zip(wanted.vlan_tags, tags, strict=False):
        if text and two_octets(text) is None:
            return f'has the VLAN tag "{text}", which is not four hexadecimal digits'
        if text and two_octets(text) != tag:
            found = "none" if tag is None else f"{tag:04X}"
            return f"has the {kind} VLAN tag {text}, and the frames have {found}"
    return None


def _address_mismatch(source: str, destination: str, wanted: EthernetFilter) -> str | None:
    for role, span, address in (
        ("source", wanted.source, source),
        ("destination", wanted.destination, destination),
    ):
        if span and not span[0] <= address <= span[1]:
            named = " to ".join(dict.fromkeys(span))
            return f"has the {role} MAC address {named}, and the frames' is {address}"
    return None
