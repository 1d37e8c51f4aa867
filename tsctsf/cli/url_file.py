"""`--url-file`: the file exists, whole, just while its server is ready."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from tsctsf.base.errors import UserError

# What a killed run leaves, or the empty file of `mktemp`.
_REPLACEABLE = re.compile(rb"(https?://\S+)?\s*")
_LONGEST_URL = 2048
# These may be redirected to a plain file, such as a log.
_OUTPUTS = {"/dev/stdout": 1, "/dev/stderr": 2}


class UrlFile:
    def __init__(self, path: Path) -> None:
        """Removes what a killed run has left, which would be taken for a sign of readiness."""
        # A pipe, a device or this process's own output is written to and never replaced.
        self._output = _OUTPUTS.get(str(path))
        is_special = path.exists() and not (path.is_file() or path.is_dir())
        self._is_stream = is_special or self._output is not None
        self._path = path if self._is_stream else path.resolve()
        self._draft = self._path.parent / f".{self._path.name}.{os.getpid()}"
        if self._is_stream:
            return
        try:
            if not _REPLACEABLE.fullmatch(self._content()):
                raise UserError(
                    f"--url-file would overwrite {self._path}, which holds more than a URL"
                )
            self._path.unlink(missing_ok=True)
            self._draft.touch()
            self._draft.unlink()
        except OSError as error:
            raise self._unwritable(error) from None

    @contextlib.contextmanager
    def holding(self, url: str) -> Iterator[None]:
        try:
            if self._output is not None:
                os.write(self._output, url.encode())
            elif self._is_stream:
                self._path.write_text(url)
            else:
                self._draft.write_text(url)
                self._draft.replace(self._path)
        except OSError as error:
            raise self._unwritable(error) from None
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                # A server that was started later may have put its own URL there.
                if not self._is_stream and self._content() == url.encode():
                    self._path.unlink()

    def _content(self) -> bytes:
        """Of a long file, its start and a mark that no URL has."""
        try:
            with self._path.open("rb") as file:
                return file.read(_LONGEST_URL) + (b" ..." if file.read(1) else b"")
        except FileNotFoundError:
            return b""

    def _unwritable(self, error: OSError) -> UserError:
        return UserError(f"--url-file {self._path} cannot be written: {error.strerror}")
