"""The file to be read, line by line and as often as needed, with what its user says of it."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, cast

from tsctsf.documents.text_file import encoding_of
from tsctsf.traces.trace import MAX_ROWS

MAX_BYTES = 64 * 2**20
_LONGEST_LINE = 2**20
_HEAD = 2**18
_ENCODING_SAMPLE = 1024
_GZIP_MARK = b"\x1f\x8b"
_OTHER_FORMATS = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "is a workbook or an archive; save the table as CSV",
    (b"\xd4\xc3\xb2\xa1", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n\x00"): "is a packet capture, not text",
}
_TEXT = re.compile(r"\w")
_WAYS = {"Dl": {"down", "downlink", "dl", "download"}, "Ul": {"up", "uplink", "ul", "upload"}}


class Unreadable(Exception):
    """The message continues a sentence that starts with the file, and the line if there is one."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


def too_long(what: str = "rows", limit: int = MAX_ROWS) -> Unreadable:
    return Unreadable(f"has more than {limit} {what}, which is the limit for a trace")


class Source:
    def __init__(self, path: Path, columns: Mapping[str, str], where: Mapping[str, str]) -> None:
        self.path = path
        self.columns = columns
        self.where = where
        with path.open("rb") as file:
            start = file.read(8)
        for marks, cause in _OTHER_FORMATS.items():
            if start.startswith(marks):
                raise Unreadable(cause)
        self._zipped = start.startswith(_GZIP_MARK)
        self._encoding, self.most_lines = self._survey()
        with self._text() as file:
            # The start of the text, by which a family is recognised.
            self.head = file.read(_HEAD).lstrip("\ufeff").rstrip("\x1a")

    def lines(self) -> Iterator[str]:
        with self._text() as file:
            while line := file.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE:
                    raise too_long("characters in a line", _LONGEST_LINE)
                yield line.strip("\ufeff\x1a")

    def count_lines_with_text(self) -> int:
        return sum(1 for line in self.lines() if _TEXT.search(line))

    def utf8(self) -> bytes:
        with self._bytes() as file:
            content = file.read(MAX_BYTES)
        if self._encoding != "utf-8":
            content = content.decode(self._encoding, "replace").encode()
        return content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")

    def named_direction(self) -> str:
        """The direction that the file's name gives: "Dl", "Ul", or "" for none."""
        words = {
            word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", self.path.name)
        }
        named = [way for way, names in _WAYS.items() if words & names]
        return named[0] if len(named) == 1 else ""

    def _survey(self) -> tuple[str, int]:
        """The encoding and a bound on the lines, found without holding the file."""
        size = feeds = returns = 0
        utf8 = codecs.getincrementaldecoder("utf-8")()
        with self._bytes() as file:
            encoding = encoding_of(file.read(_ENCODING_SAMPLE))
            file.seek(0)
            while chunk := file.read(2**20):
                if (size := size + len(chunk)) > MAX_BYTES:
                    raise Unreadable(f"is larger than the limit of {MAX_BYTES // 2**20} MiB")
                feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
                try:
                    if encoding == "utf-8":
                        utf8.decode(chunk)
                except UnicodeDecodeError:
                    # The code page cannot be told. Beyond ASCII a table needs only µ and the
                    # no-break space, on which most agree, and ping is read by its ASCII alone.
                    encoding = "cp1252"
        return encoding, feeds + returns + 1

    def _bytes(self) -> IO[bytes]:
        return cast(IO[bytes], gzip.open(self.path)) if self._zipped else self.path.open("rb")

    def _text(self) -> IO[str]:
        return io.TextIOWrapper(self._bytes(), self._encoding, "replace")
