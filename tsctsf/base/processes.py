"""Ends a command together with everything that it has started."""

import contextlib
import os
import signal
from pathlib import Path


def signal_group(leader: int, number: int) -> None:
    """To the process group or the session that this process began, even if it has ended itself."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, number)
    for process, group in _members(leader):
        if group != leader:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.kill(process, number)


def group_is_running(leader: int) -> bool:
    if Path("/proc/self/stat").exists():
        return bool(_members(leader))
    try:
        os.killpg(leader, 0)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def kill_group(leader: int) -> None:
    signal_group(leader, signal.SIGKILL)


def _members(leader: int) -> list[tuple[int, int]]:
    """Each with its group. Only Linux lists them. One that waits to be reaped does not count."""
    members = []
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            process = int(folder.name)
            group = os.getpgid(process)
            if leader in (group, os.getsid(process)):
                state = (folder / "stat").read_bytes().rpartition(b")")[2].split()[0]
                if state != b"Z":
                    members.append((process, group))
    return members
