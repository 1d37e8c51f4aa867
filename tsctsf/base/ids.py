"""Version 4 UUIDs, made in bulk: uuid.uuid4 costs a system call and a class instance for each."""

import os
from collections.abc import Iterator

_PER_CALL = 256
_VARIANT = dict(zip("0123456789abcdef", "89ab" * 4, strict=True))


def random_ids() -> Iterator[str]:
    while True:
        for block in os.urandom(16 * _PER_CALL).hex(" ", 16).split():
            variant = _VARIANT[block[16]]
            yield f"{block[:8]}-{block[8:12]}-4{block[13:16]}-{variant}{block[17:20]}-{block[20:]}"
