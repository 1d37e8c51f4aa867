"""`--url-file`: the file exists, whole, just while its server is ready."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from tsctsf.base.errors import UserError


class UrlFile:
    def __init__(self, path: Path) -> None:
        """Removes what a killed run has left, which would be taken for a sign of readiness."""
        # A pipe or a device, such as /dev/stdout, is written to and never replaced.
        self._is_stream = path.exists() and not (path.is_file() or path.is_dir())
        self._path = path if self._is_stream else path.resolve()
        self._draft = self._path.parent / f".{self._path.name}.{os.getpid()}"
        if self._is_stream:
            return
        try:
            self._path.unlink(missing_ok=True)
            self._draft.touch()
            self._draft.unlink()
        except OSError as error:
            raise self._unwritable(error) from None

    @contextlib.contextmanager
    def holding(self, url: str) -> Iterator[None]:
        try:
            if self._is_stream:
                self._path.write_text(url)
            else:
                self._draft.write_text(url)
                self._draft.replace(self._path)
        except OSError as error:
            raise self._unwritable(error) from None
        yield
        if not self._is_stream:
            with contextlib.suppress(OSError):
                self._path.unlink()

    def _unwritable(self, error: OSError) -> UserError:
        return UserError(f"--url-file {self._path} cannot be written: {error.strerror}")
