"""Reads a text file however an editor saved it, and writes one as UTF-8."""

import codecs
import os
from pathlib import Path

from tsctsf.base.errors import UserError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLED_BYTES = 1024


def in_home(path: str | Path) -> Path:
    """Expands a leading ~, which only a shell would have done. An unknown ~user is kept."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def read_text(path: Path, max_bytes: int, *, only_ascii_matters: bool = False) -> str:
    """The file's text, with no byte-order mark and with line feeds as line ends."""
    try:
        with in_home(path).open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > max_bytes:
        raise UserError(f"{path}: is larger than the limit of {max_bytes // 2**20} MiB")
    encoding = encoding_of(content)
    try:
        text = content.decode(encoding, "replace" if only_ascii_matters else "strict")
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise UserError(
            f"{path}:{line}: byte 0x{content[error.start]:02X} is not {encoding.upper()}, and the"
            " code page cannot be told from the file; save it as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(content: bytes) -> str:
    for mark, encoding in _ENCODING_BY_MARK.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 is recognized by the zero byte in each ASCII character.
    start = content[:_SAMPLED_BYTES]
    zeros_before = start[::2].count(0)
    zeros_after = start[1::2].count(0)
    if 0 not in start[:2] and max(zeros_before, zeros_after) <= len(start) // 8:
        return "utf-8"
    return "utf-16-be" if zeros_before > zeros_after else "utf-16-le"


def write_text(path: Path, text: str) -> None:
    try:
        in_home(path).parent.mkdir(parents=True, exist_ok=True)
        in_home(path).write_text(text, "utf-8", "replace", newline="\n")
    except OSError as error:
        raise UserError(f"{path}: cannot be written: {error.strerror}") from None
