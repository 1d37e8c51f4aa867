"""An AF in a process of its own, for the length of a `with` block."""

import contextlib
import os
import signal
import socket
import subprocess
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from tsctsf.base import real_time
from tsctsf.base.processes import group_is_running, signal_group

# After SIGTERM, for it to delete its sessions, with retries.
_GRACE_SECONDS = 10
_LOOK_UP_SECONDS = 0.01


class RunningAf(NamedTuple):
    # Such as http://127.0.0.1:41234.
    url: str
    port: int
    process: subprocess.Popen[bytes]


@contextlib.contextmanager
def running_af(
    command: Sequence[str | os.PathLike[str]],
    variables: Mapping[str, str],
    simulator_url: str,
    timeout: float,
) -> Iterator[RunningAf]:
    if isinstance(command, str) or not command:
        raise ValueError('the command must be a list of words, such as ["node", "af.js", "{port}"]')
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def filled(text: str) -> str:
        return text.replace("{url}", simulator_url).replace("{port}", str(port))

    words = [os.fspath(word) for word in command]
    added = {"TSCTSF_URL": "{url}", **variables}
    process = subprocess.Popen(
        [filled(word) for word in words],
        env={**os.environ, **{name: filled(value) for name, value in added.items()}},
        stdin=subprocess.DEVNULL,
        process_group=0,
    )
    try:
        if any("{port}" in text for text in (*words, *added.values())):
            _wait_until_listening(process, port, timeout)
        yield RunningAf(f"http://127.0.0.1:{port}", port, process)
    finally:
        _stop(process)


def _wait_until_listening(process: subprocess.Popen[bytes], port: int, timeout: float) -> None:
    deadline = real_time.monotonic() + timeout
    while process.poll() is None:
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
            return
        if real_time.monotonic() > deadline:
            raise TimeoutError(f"the AF did not listen on 127.0.0.1:{port} within {timeout:g} s")
        _pause()
    raise RuntimeError(f"the AF ended with the status {process.returncode} before it listened")


def _stop(process: subprocess.Popen[bytes]) -> None:
    for number in (signal.SIGTERM, signal.SIGKILL):
        signal_group(process.pid, number)
        deadline = real_time.monotonic() + _GRACE_SECONDS
        while real_time.monotonic() < deadline:
            if process.poll() is not None and not group_is_running(process.pid):
                return
            _pause()


def _pause() -> None:
    """The test may have replaced `time.sleep`."""
    threading.Event().wait(_LOOK_UP_SECONDS)
