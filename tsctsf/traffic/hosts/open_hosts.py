"""All hosts in the relays' process: follows the simulator's orders for them, and reports."""

import math
from collections.abc import Mapping, Sequence

from tsctsf.network.packets.classify import DetectionRule
from tsctsf.network.packets.user_plane import UserPlane
from tsctsf.traffic.hosts.addresses import packed
from tsctsf.traffic.hosts.attach_socket import AttachSocket
from tsctsf.traffic.hosts.open_host import OpenHost
from tsctsf.traffic.hosts.switch import Switch
from tsctsf.traffic.messages import HostEndpoint, HostStatus, ReportRequest, now
from tsctsf.traffic.open_relays import OpenRelays
from tsctsf.traffic.poller import Poller

_LEAVING_CHECK_SECONDS = 0.01


class OpenHosts:
    def __init__(self, user_plane: UserPlane, poller: Poller, relays: OpenRelays) -> None:
        self._user_plane = user_plane
        self._poller = poller
        self._relays = relays
        self._switch = Switch(relays.capture)
        self._hosts: dict[str, OpenHost] = {}
        self._socket = AttachSocket(poller, self._hosts)
        self.attach_at = self._socket.name
        # The keys of those that the next report must have.
        self._changed: set[str] = set()
        self._leaving: set[OpenHost] = set()
        self._check_at = 0.0

    def set_hosts(self, endpoints: Mapping[str, HostEndpoint]) -> None:
        """Call before the configuration that has their routes, or no longer has them."""
        self._switch.names = {
            name.encode(): packed(each.address)
            for each in endpoints.values()
            for name in each.names
        }
        for key in self._hosts.keys() - endpoints.keys():
            self._hosts.pop(key).end()
        for key, endpoint in endpoints.items():
            if key in self._hosts:
                self._hosts[key].change(endpoint)
            else:
                self._hosts[key] = OpenHost(
                    key,
                    endpoint,
                    user_plane=self._user_plane,
                    poller=self._poller,
                    relays=self._relays,
                    switch=self._switch,
                    on_change=self._note_change,
                )

    def reclassify(self, rules: Mapping[str, Sequence[DetectionRule]]) -> list[str]:
        """`rules` are by host. Returns the keys of the links whose flows may have moved."""
        known = rules.keys() & self._hosts.keys()
        return [link for key in known for link in self._hosts[key].reclassify(rules[key])]

    def end_those_that_have_left(self, at: float) -> float:
        """Returns when it is to be called again at the latest."""
        if self._leaving and at >= self._check_at:
            self._check_at = at + _LEAVING_CHECK_SECONDS
            for host in list(self._leaving):
                if host.has_left:
                    host.end()
                elif at > host.deadline:
                    host.note("it was removed before all that its last command sent had got out")
                    host.end()
        return self._check_at if self._leaving else math.inf

    def do_housekeeping(self) -> None:
        self._socket.do_housekeeping()
        for host in self._hosts.values():
            if (
                host.state == "waiting"
                and now() > host.deadline
                and not self._socket.is_wanted(host)
            ):
                host.end()

    def take_statuses(self, request: ReportRequest) -> dict[str, HostStatus]:
        unmatched = (key for key, each in self._hosts.items() if each.has_unmatched_packets)
        with_flows = {*request.flows_of, *unmatched}
        keys = self._hosts.keys() if request.everything else self._changed | with_flows
        self._changed = set()
        hosts = self._hosts
        return {k: hosts[k].take_status(with_flows=k in with_flows) for k in keys if k in hosts}

    def _note_change(self, host: OpenHost) -> None:
        self._changed.add(host.key)
        if host.state == "leaving":
            self._leaving.add(host)
        else:
            self._leaving.discard(host)
        self._socket.give_turn(host)
