"""Writes pcapng. A capture that cannot go on stops, and says why, and nothing else does."""

import contextlib
import os
import stat
import struct
from enum import IntEnum

from tsctsf.base.errors import UserError
from tsctsf.base.real_time import since_1970
from tsctsf.version import __version__

MAX_BYTES = 256 * 2**20

_SECTION, _INTERFACE, _PACKET = 0x0A0D0D0A, 1, 6
_COMMENT, _INTERFACE_NAME, _APPLICATION = 1, 2, 4
_RAW_IP, _ETHERNET = 101, 1
_LONGEST_OPTION = 4000
_BUFFER_BYTES = 2**18
# With no blocking, a pipe that nobody reads cannot hold the simulator up.
_FLAGS = os.O_WRONLY | os.O_APPEND | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)


class Interface(IntEnum):
    MESSAGES = 0
    PACKETS = 1
    FRAMES = 2


def create_empty(path: str) -> None:
    """It replaces only an earlier capture. Raises UserError."""
    try:
        if os.path.isfile(path):  # noqa: PTH113
            with open(path, "rb") as earlier:  # noqa: PTH123
                if earlier.read(4) not in (b"", _SECTION.to_bytes(4)):
                    raise UserError(f"{path}: exists, and is no pcapng file; choose another name")
        # The packets of hosts are as they were sent, with whatever secrets they hold.
        os.close(os.open(path, _FLAGS | os.O_CREAT | os.O_TRUNC, 0o600))
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise UserError(f"{path}: the capture cannot be written: {cause}") from None


class CaptureFile:
    """Whole blocks are appended, so two processes can write to one file."""

    def __init__(self, path: str) -> None:
        # Why it has stopped.
        self.failure: str | None = None
        self._buffer = bytearray()
        self._descriptor: int | None = None
        try:
            self._descriptor = os.open(path, _FLAGS)
        except OSError as error:
            self.failure = error.strerror

    def begin_section(self) -> None:
        """Once for each simulator."""
        application = _option(_APPLICATION, f"tsctsf {__version__}")
        self._buffer += _block(_SECTION, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1) + application)
        for interface in Interface:
            link_type = _ETHERNET if interface is Interface.FRAMES else _RAW_IP
            name = _option(_INTERFACE_NAME, interface.name.lower())
            self._buffer += _block(_INTERFACE, struct.pack("<HHI", link_type, 0, 0) + name)
        self.flush()

    def add(self, interface: Interface, packet: bytes, comment: str = "") -> None:
        if self.failure:
            return
        high, low = divmod(int(since_1970() * 1e6), 2**32)
        head = struct.pack("<5I", interface, high, low, len(packet), len(packet))
        options = _option(_COMMENT, comment) if comment else b""
        self._buffer += _block(_PACKET, head + _padded(packet) + options)
        if len(self._buffer) > _BUFFER_BYTES:
            self.flush()

    def flush(self) -> None:
        blocks, self._buffer = self._buffer, bytearray()
        if self.failure or self._descriptor is None or not blocks:
            return
        try:
            self._append(self._descriptor, blocks)
        except OSError as error:
            self.failure = error.strerror

    def close(self) -> None:
        self.flush()
        if self._descriptor is not None:
            with contextlib.suppress(OSError):
                os.close(self._descriptor)
            self._descriptor = None

    def _append(self, descriptor: int, blocks: bytearray) -> None:
        status = os.fstat(descriptor)
        if status.st_size + len(blocks) > MAX_BYTES:
            self.failure = f"it has reached its limit of {MAX_BYTES // 2**20} MiB"
        elif (written := os.write(descriptor, blocks)) < len(blocks):
            self.failure = "there is no room for more"
            # Half a block would make Wireshark call the file damaged.
            if stat.S_ISREG(status.st_mode):
                os.ftruncate(descriptor, os.lseek(descriptor, 0, os.SEEK_CUR) - written)


def _block(kind: int, body: bytes) -> bytes:
    length = struct.pack("<I", 12 + len(body))
    return struct.pack("<I", kind) + length + body + length


def _option(code: int, text: str) -> bytes:
    """With the end of the options after it."""
    value = text[:_LONGEST_OPTION].encode(errors="replace")
    return struct.pack("<HH", code, len(value)) + _padded(value) + bytes(4)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
