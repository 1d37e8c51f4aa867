"""What a process of the simulator's own can spare, from its imports on."""

import contextlib
import gc
import sys
from collections.abc import Iterator

# Nearly all that a request allocates is freed by its reference count. Collecting at Python's
# default of 700 objects would walk the same modules and sessions again and again.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def collect_rarely() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


@contextlib.contextmanager
def lean_start() -> Iterator[None]:
    """Goes around the imports, whose objects all stay, and so need no collecting.

    structlog loads rich wherever it is installed, for tracebacks that the log does not use. That
    would cost every start 29 ms and 3 MB.
    """
    gc.disable()
    # None in the place of a module makes its import fail.
    sys.modules.setdefault("rich", None)  # type: ignore[arg-type]
    try:
        yield
    finally:
        gc.freeze()
        collect_rarely()
        gc.enable()
        if sys.modules["rich"] is None:
            del sys.modules["rich"]
