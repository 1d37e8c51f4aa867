"""The Unix socket at which commands attach to their hosts. `attachment.py` has the messages.

The commands of one host take turns, so that only the first makes its namespace.
"""

import contextlib
import os
import socket
from collections.abc import Mapping
from functools import partial
from io import FileIO
from typing import Any

from tsctsf.traffic.hosts.attachment import other_user, peer_of, receive, send
from tsctsf.traffic.hosts.open_host import OpenHost
from tsctsf.traffic.messages import now
from tsctsf.traffic.poller import READ, Poller
from tsctsf.traffic.sockets import describe

_TIMEOUT_SECONDS = 10
# A host that is leaving has this long to finish, once a new command wants its address.
_GIVING_WAY_SECONDS = 1


class _Caller:
    def __init__(self, sock: socket.socket, pid: int) -> None:
        self.sock = sock
        self.pid = pid
        self.deadline = now() + _TIMEOUT_SECONDS
        self.host: OpenHost | None = None
        self.ports: list[str] = []
        self.has_turn = False


class AttachSocket:
    def __init__(self, poller: Poller, hosts: Mapping[str, OpenHost]) -> None:
        self.name = f"tsctsf-{os.urandom(12).hex()}"
        self._poller = poller
        self._hosts = hosts
        # In the order of their coming.
        self._callers: list[_Caller] = []
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._listener.setblocking(False)
        self._listener.bind(f"\0{self.name}")
        self._listener.listen(1024)
        self.do_housekeeping()

    def is_wanted(self, host: OpenHost) -> bool:
        return any(each.host is host for each in self._callers)

    def do_housekeeping(self) -> None:
        self._poller.watch(self._listener, READ, self._accept)
        for caller in [each for each in self._callers if now() > each.deadline]:
            self._refuse(caller, f"it took over {_TIMEOUT_SECONDS} s to attach")

    def give_turn(self, host: OpenHost) -> None:
        """Call when the host's state has changed."""
        callers = [each for each in self._callers if each.host is host]
        if host.state == "ended":
            for caller in callers:
                self._finish(caller, {"answer": "gone"})
        elif callers and host.state == "leaving":
            host.deadline = min(host.deadline, now() + _GIVING_WAY_SECONDS)
        elif callers and not any(each.has_turn for each in callers):
            self._begin_turn(callers[0], host)

    def _accept(self, _events: int) -> None:
        try:
            sock, _ = self._listener.accept()
        except OSError:
            # Out of descriptors, most likely. It would stay ready until the next housekeeping.
            self._poller.forget(self._listener)
            return
        sock.setblocking(False)
        pid, uid = peer_of(sock)
        self._callers.append(caller := _Caller(sock, pid))
        if uid != os.geteuid():
            self._refuse(caller, other_user(os.geteuid(), uid))
        elif not pid:
            self._refuse(
                caller, "the simulator cannot see this process, which is in another container"
            )
        else:
            self._poller.watch(sock, READ, partial(self._hear, caller))

    def _hear(self, caller: _Caller, _events: int) -> None:
        try:
            message, descriptors = receive(caller.sock)
        except OSError:
            message, descriptors = {}, []
        # What the host does not keep is closed when the last reference to it goes.
        received = [FileIO(each, "r+") for each in descriptors]
        if caller.host and caller.has_turn and "files" in message:
            files = dict(zip(_texts(message, "files"), received, strict=False))
            self._attach(caller, caller.host, files)
        elif not caller.host and (host := self._hosts.get(str(message.get("host")))):
            caller.host, caller.ports = host, _texts(message, "ports")
            self.give_turn(host)
        else:
            self._finish(caller, {"answer": "gone"})

    def _begin_turn(self, caller: _Caller, host: OpenHost) -> None:
        caller.has_turn = True
        ports = host.missing_ports(caller.ports)
        try:
            if host.state == "waiting":
                send(caller.sock, {"answer": "create", "ports": ports})
            else:
                # From now on, so that the host cannot leave while the command is on its way in.
                host.processes.watch(caller.pid)
                send(caller.sock, {"answer": "join", "ports": ports}, host.namespaces)
        except OSError as error:
            self._refuse(caller, describe(error))

    def _attach(self, caller: _Caller, host: OpenHost, files: dict[str, FileIO]) -> None:
        try:
            host.attach(caller.pid, files)
        except OSError as error:
            self._refuse(caller, describe(error))
        except KeyError:
            self._refuse(caller, "not all of its descriptors came; too many files may be open")
        else:
            self._finish(caller, {"answer": "attached"})

    def _refuse(self, caller: _Caller, reason: str) -> None:
        self._finish(caller, {"answer": "refused", "reason": reason})

    def _finish(self, caller: _Caller, answer: dict[str, Any]) -> None:
        if caller not in self._callers:
            return
        self._callers.remove(caller)
        with contextlib.suppress(OSError):
            send(caller.sock, answer)
        self._poller.discard(caller.sock)
        if host := caller.host:
            if host.state == "waiting" and not self.is_wanted(host):
                host.end()
            self.give_turn(host)


def _texts(message: dict[str, Any], key: str) -> list[str]:
    value = message.get(key)
    return [str(each) for each in value] if isinstance(value, list) else []
