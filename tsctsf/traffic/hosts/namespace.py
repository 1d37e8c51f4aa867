"""Enters a host's namespaces with no privileges, and says what is in the way where it cannot.

A new user namespace gives its maker every capability inside it, and so the right to make a network
namespace and a device there. The user keeps their own id, and so their files.

The kernel allows none of this to a process that has a second thread.
"""

import contextlib
import ctypes
import errno
import os
import resource
import signal
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from tsctsf.base.errors import UserError

_CLONE_NEWNS, _CLONE_NEWUSER, _CLONE_NEWNET = 0x20000, 0x10000000, 0x40000000
_MS_BIND, _MS_NOSUID_NODEV_NOEXEC = 0x1000, 0xE
_MNT_DETACH = 2
_PR_SET_PDEATHSIG, _PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE = 1, 47, 2
_CAPABILITY_VERSION_3 = 0x20080522
# CAP_NET_BIND_SERVICE, CAP_NET_ADMIN and CAP_NET_RAW. They hold only inside the namespace.
_NETWORK_CAPABILITIES = (10, 12, 13)

_APPARMOR = (
    "AppArmor restricts user namespaces here, as on Ubuntu 24.04 and GitHub's runners; allow them"
    " with `sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0`, or with a profile"
)
_DOCKER_DEVICE = "in Docker, add `--device /dev/net/tun`"
# By the step that failed, and its error.
_REMEDIES = {
    ("unshare", errno.EPERM): (
        "user namespaces are forbidden here. Docker's default seccomp profile does that: give it"
        " another with `--security-opt seccomp=...`, and `--device /dev/net/tun`. On older Debian,"
        " `sudo sysctl kernel.unprivileged_userns_clone=1`"
    ),
    ("unshare", errno.ENOSPC): (
        "no more namespaces are allowed; raise `sysctl user.max_user_namespaces` and"
        " `user.max_net_namespaces`"
    ),
    ("unshare", errno.EINVAL): (
        "the kernel lacks user or network namespaces, or a start-up hook of this Python has"
        " started a thread; use another kernel, or do without the hook"
    ),
    ("unshare", errno.EACCES): _APPARMOR,
    ("id map", errno.EACCES): _APPARMOR,
    ("id map", errno.EPERM): _APPARMOR,
    ("device", errno.EPERM): _APPARMOR,
    ("tun", errno.ENOENT): f"there is no TUN driver; `sudo modprobe tun`, or {_DOCKER_DEVICE}",
    ("tun", errno.ENODEV): "the TUN driver is not loaded; `sudo modprobe tun`",
    ("tun", errno.EPERM): f"this container may not use the TUN driver; {_DOCKER_DEVICE}",
    ("tun", errno.EACCES): (
        "this user may not open it; `sudo chmod 666 /dev/net/tun`, as most distributions have it"
    ),
}

_libc = ctypes.CDLL(None, use_errno=True)


@contextlib.contextmanager
def explained(step: str, failure: str) -> Iterator[None]:
    """Turns an OSError into a UserError with its cause and its remedy."""
    try:
        yield
    except OSError as error:
        code = error.errno or 0
        cause = f"{errno.errorcode.get(code, code)}, {os.strerror(code)}"
        remedy = f": {_REMEDIES[step, code]}" if (step, code) in _REMEDIES else ""
        raise UserError(f"{failure} ({cause}){remedy}. Relays need none of this") from None


def create() -> None:
    """Move this process into a new user and network namespace. Raises UserError."""
    uid, gid = os.geteuid(), os.getegid()
    with (
        _mapping_every_id() if uid == 0 else contextlib.nullcontext(),
        explained("unshare", "a network namespace cannot be made"),
    ):
        _check(_libc.unshare(_CLONE_NEWUSER | _CLONE_NEWNET))
    with explained("id map", "a user namespace cannot be set up"):
        if not Path("/proc/self/gid_map").read_text():
            Path("/proc/self/setgroups").write_text("deny")
            Path("/proc/self/gid_map").write_text(f"{gid} {gid} 1")
        if not Path("/proc/self/uid_map").read_text():
            Path("/proc/self/uid_map").write_text(f"{uid} {uid} 1")


def join(namespaces: Sequence[int]) -> None:
    """Raises UserError."""
    with explained("unshare", "the host's namespace cannot be joined"):
        for descriptor in namespaces:
            _check(_libc.setns(descriptor, 0))


def keep_real_time_rights() -> None:
    """Call before entering. Root's capabilities do not count inside, but these limits do."""
    if os.geteuid() == 0:
        for limit in (resource.RLIMIT_RTPRIO, resource.RLIMIT_NICE, resource.RLIMIT_MEMLOCK):
            with contextlib.suppress(OSError, ValueError):  # A container may forbid it.
                resource.setrlimit(limit, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))


def keep_mounts_to_itself() -> None:
    """Call before anything that mounts. Raises OSError, as those do: a container may forbid it."""
    _check(_libc.unshare(_CLONE_NEWNS))


def replace_files(contents: Mapping[Path, bytes]) -> None:
    # Any folder will do to hold the new files for a moment. They outlast its mount.
    folder = Path("/proc")
    hide_folder(folder)
    try:
        for path, content in contents.items():
            (folder / path.name).write_bytes(content)
            (folder / path.name).chmod(0o444)
            _mount(bytes(folder / path.name), bytes(path), None, _MS_BIND)
    finally:
        _check(_libc.umount2(bytes(folder), _MNT_DETACH))


def hide_folder(folder: Path) -> None:
    _mount(b"tmpfs", bytes(folder), b"tmpfs", _MS_NOSUID_NODEV_NOEXEC)


def show_own_devices() -> None:
    """/sys/class/net shows the devices of whoever mounted it."""
    devices, links = b"/sys/devices/virtual/net", b"/sys/class/net"
    with contextlib.suppress(OSError):
        # Only these two folders are replaced, so that the cgroups and all else in /sys stay.
        _mount(b"sysfs", devices, b"sysfs", _MS_NOSUID_NODEV_NOEXEC)
        _mount(devices + b"/class/net", links, None, _MS_BIND)
        _mount(devices + b"/devices/virtual/net", devices, None, _MS_BIND)


def keep_network_capabilities() -> None:
    """For the command, which would lose them: raw sockets, low ports and `ip`. Raises UserError."""
    header = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0)
    # The effective, permitted and inheritable sets: their low words, and then their high ones.
    sets = (ctypes.c_uint32 * 6)()
    with explained("device", "the command cannot be given raw sockets"):
        _check(_libc.capget(header, sets))
        sets[2] |= sum(1 << each for each in _NETWORK_CAPABILITIES)
        _check(_libc.capset(header, sets))
        for each in _NETWORK_CAPABILITIES:
            _prctl(_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE, each)


def end_with_parent() -> None:
    """Call last: entering a user namespace undoes it."""
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0)


@contextlib.contextmanager
def _mapping_every_id() -> Iterator[None]:
    """Goes around root's `unshare`. With only its own id, root would lose other users' files.

    Only a process that has stayed outside may map more. If it fails, the maps are left empty.
    """
    pid, (wait, release) = os.getpid(), os.pipe()
    helper = os.fork()
    if not helper:
        try:
            os.close(release)
            os.read(wait, 1)
            for name in ("uid_map", "gid_map"):
                ranges = map(str.split, Path("/proc/self", name).read_text().splitlines())
                same = "".join(f"{first} {first} {count}\n" for first, _, count in ranges)
                Path(f"/proc/{pid}", name).write_text(same)
        finally:
            os._exit(0)
    try:
        yield
    finally:
        os.close(release)
        os.close(wait)
        with contextlib.suppress(ChildProcessError):  # Whoever started us may ignore SIGCHLD.
            os.waitpid(helper, 0)


def _mount(source: bytes, target: bytes, kind: bytes | None, flags: int) -> None:
    _check(_libc.mount(source, target, kind, ctypes.c_ulong(flags), None))


def _prctl(option: int, first: int, second: int) -> None:
    _check(_libc.prctl(option, *map(ctypes.c_ulong, (first, second, 0, 0))))


def _check(result: int) -> None:
    if result < 0:
        raise OSError(ctypes.get_errno(), "")
