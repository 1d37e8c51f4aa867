"""`tsctsf exec`: this process attaches to a host, and then becomes the command.

1. It asks the control API for the host, which starts the relays' process if need be.
2. It connects to that process's Unix socket, and is told to make the namespace or to join it.
3. It listens on the published ports outside, enters, and listens on the host ports inside.
4. It hands those sockets over, with a new host's device (`attachment.py`).
5. `execvp` replaces it. So no process stands between the command and its terminal, its signals
   or its exit status, and a failure before this point runs nothing.
"""

import contextlib
import errno
import json
import os
import signal
import socket
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from tsctsf.base.errors import UserError
from tsctsf.base.text import printable
from tsctsf.traffic import sockets
from tsctsf.traffic.hosts import attachment
from tsctsf.traffic.hosts.control_request import post
from tsctsf.version import __version__

# As a shell has them.
_NOT_EXECUTABLE, _NOT_FOUND = 126, 127
_ATTEMPTS = 5
_ANSWER_SECONDS = 30
_ELSEWHERE = (
    "exec must run where the simulator does: on its machine, in its container, and not inside"
    " another exec. A relay works from anywhere"
)


class Launch(NamedTuple):
    url: str
    token: str | None
    # "ue" or "server".
    role: str
    # In its one spelling.
    address: str
    host_ports: Sequence[int]
    publish: Sequence[int]
    command: Sequence[str]
    names: Sequence[str] = ()


class _HostGone(Exception):
    """It ended, or the relays' process did, just as this command was about to attach."""


def attach(launch: Launch) -> None:
    """When it returns, this process is inside the host. Raises UserError."""
    if sys.platform != "linux":
        raise UserError("exec needs Linux's network namespaces: use a Linux machine, or relays")
    for _ in range(_ATTEMPTS):
        try:
            _attach_once(launch)
        except _HostGone as gone:
            reason = str(gone)
        else:
            return
    raise UserError(reason)


def become(command: Sequence[str], variables: Mapping[str, str] | None = None) -> NoReturn:
    # Python ignores these two, and a command would inherit that.
    for each in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(each, signal.SIG_DFL)
    # As it was at the start: Python may have added a locale.
    pairs = (each.partition(b"=") for each in Path("/proc/self/environ").read_bytes().split(b"\0"))
    environment = {name: value for name, _, value in pairs if name}
    environment |= {os.fsencode(k): os.fsencode(v) for k, v in (variables or {}).items()}
    try:
        if not command[0]:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        _execute(command, environment)
    except OSError as error:
        reason = f"{printable(command[0])}: {error.strerror}"
        raise CannotRun(
            reason, _NOT_FOUND if error.errno == errno.ENOENT else _NOT_EXECUTABLE
        ) from None


def _execute(command: Sequence[str], environment: dict[bytes, bytes]) -> NoReturn:
    """As POSIX has it for execvp, a file with no #! line is run by the shell."""
    try:
        os.execvpe(command[0], list(command), environment)
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
        import shutil

        script = shutil.which(command[0], path=os.pathsep.join(os.get_exec_path(environment)))  # type: ignore[arg-type]
        os.execve("/bin/sh", ["/bin/sh", script or command[0], *command[1:]], environment)


class CannotRun(UserError):
    def __init__(self, reason: str, status: int) -> None:
        super().__init__(reason)
        self.status = status


def _attach_once(launch: Launch) -> None:
    host_ports, publish = (
        list(dict.fromkeys(launch.host_ports)),
        list(dict.fromkeys(launch.publish)),
    )
    request: dict[str, Any] = {"address": launch.address, "role": launch.role}
    if launch.names:
        request["names"] = launch.names
    invitation, peer = post(
        launch.url, launch.token, "/hosts", request | {"hostPorts": host_ports, "publish": publish}
    )
    if invitation.get("version") != __version__:
        theirs = invitation.get("version", "unknown")
        raise UserError(
            f"the simulator's version is {theirs}, and exec needs its own, {__version__}"
        )
    own_key, *keys = invitation["ports"]
    with _connected(invitation["socket"]) as channel, contextlib.ExitStack() as opened:
        try:
            answer, namespaces = _ask(
                channel, {"host": invitation["host"], "ports": invitation["ports"]}
            )
        except OSError:
            raise _HostGone("the relays' process keeps ending; the journal says why") from None
        files: dict[str, int] = {}

        def listen(ports: dict[str, int], flag: str) -> None:
            for key in ports.keys() & answer["ports"]:
                with _listening(f"{flag} {ports[key]}"):
                    udp, tcp = map(opened.enter_context, sockets.listen("127.0.0.1", ports[key]))
                files.update({f"{key}/udp": udp.fileno(), f"{key}/tcp": tcp.fileno()})

        listen(dict(zip(keys[len(host_ports) :], publish, strict=True)), "--publish")
        host_files = _enter(launch, namespaces)
        for each in host_files.values():
            opened.callback(os.close, each)
        files |= host_files
        if own_key in answer["ports"]:
            with _listening("the simulator's own port"):
                files[f"{own_key}/tcp"] = opened.enter_context(_listen_as(peer)).fileno()
        listen(dict(zip(keys, host_ports, strict=False)), "--host-port")
        try:
            _ask(channel, {"files": list(files)}, list(files.values()))
        except (OSError, _HostGone):
            # Too late to begin again: the simulator cannot be reached from in here.
            raise UserError("the relays' process ended while the command was attaching") from None


@contextlib.contextmanager
def _connected(name: str) -> Iterator[socket.socket]:
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as channel:
        try:
            channel.connect(f"\0{name}")
        except OSError:
            raise _HostGone(_ELSEWHERE) from None
        channel.settimeout(_ANSWER_SECONDS)
        _, uid = attachment.peer_of(channel)
        if uid != os.geteuid():
            raise UserError(attachment.other_user(uid, os.geteuid()))
        yield channel


def _ask(
    channel: socket.socket, message: dict[str, Any], files: Sequence[int] = ()
) -> tuple[dict[str, Any], list[int]]:
    # A refusal may be waiting already, and says more than the failure to send.
    with contextlib.suppress(BrokenPipeError):
        attachment.send(channel, message, files)
    answer, descriptors = attachment.receive(channel)
    if answer.get("answer") == "refused":
        raise UserError(f"the command cannot be attached: {answer['reason']}")
    if answer.get("answer", "gone") == "gone":
        raise _HostGone("the host ends each time before the command has attached")
    return answer, descriptors


def _enter(launch: Launch, namespaces: list[int]) -> dict[str, int]:
    """Joins these namespaces or, with none, makes new ones. Returns a new host's files."""
    from tsctsf.traffic.hosts import device, namespace, resolver  # Only Linux can load them.

    files = {}
    namespace.keep_real_time_rights()
    if namespaces:
        namespace.join(namespaces)
    else:
        namespace.create()
        files[attachment.DEVICE] = device.make_device(launch.address)
        for name in (*attachment.NAMESPACES, *attachment.SOCKET_COUNTS, attachment.DEVICE_COUNTS):
            with contextlib.suppress(FileNotFoundError):  # The kernel may have no IPv6.
                files[name] = os.open(f"/proc/self/{name}", os.O_RDONLY)
    try:
        namespace.keep_mounts_to_itself()
        namespace.show_own_devices()
        resolver.use_simulators_dns(launch.address)
    except OSError as error:
        if launch.names:
            raise UserError(
                f"names cannot be set up ({os.strerror(error.errno or 0)}): that needs"
                " /etc/resolv.conf, and a container that allows mounts"
            ) from None
    namespace.keep_network_capabilities()
    return files


def _listen_as(simulator: tuple[str, int]) -> socket.socket:
    """At the simulator's own address, so that its URL needs no change, and its `Host` is known."""
    from tsctsf.traffic.hosts.device import add_to_loopback

    if not simulator[0].startswith("127.") and simulator[0] != "::1":
        add_to_loopback(simulator[0])
    listener = sockets.tcp_socket(simulator[0])
    listener.bind(simulator)
    listener.listen(1024)
    return listener


@contextlib.contextmanager
def _listening(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"{what} cannot be listened on: {sockets.describe(error)}") from None


def _launch_for_runner(channel: int) -> NoReturn:
    """For a scenario, which must tell a command that failed from one that never ran.

    The runner sends a `Launch` and variables. It gets a reason, or only the close that `execvp`
    brings.
    """
    from tsctsf.traffic.hosts.namespace import end_with_parent

    os.set_inheritable(channel, False)
    runner, parent = socket.socket(fileno=channel), os.getppid()
    fields, variables = json.loads(runner.makefile("rb").readline())
    launch = Launch(*fields)
    try:
        attach(launch)
        end_with_parent()
        if os.getppid() == parent:
            become(launch.command, variables)
    except UserError as error:
        runner.sendall(str(error).encode(errors="replace"))
    sys.exit(1)


if __name__ == "__main__":
    _launch_for_runner(int(sys.argv[1]))
