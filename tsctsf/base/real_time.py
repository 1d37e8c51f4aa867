"""Time as it really passes, in a process whose tests may have frozen or replaced `time`."""

import asyncio
import time
from collections.abc import Callable
from importlib.machinery import BuiltinImporter
from importlib.util import module_from_spec
from types import ModuleType


def _own_time_module() -> ModuleType:
    """A second instance, which no patch finds, even one that is in force during this import."""
    spec = BuiltinImporter.find_spec(time.__name__)
    assert spec
    module = module_from_spec(spec)
    BuiltinImporter.exec_module(module)
    return module


_time = _own_time_module()
monotonic: Callable[[], float] = _time.monotonic
perf_counter: Callable[[], float] = _time.perf_counter
since_1970: Callable[[], float] = _time.time
monotonic_ns: Callable[[], int] = _time.monotonic_ns
sleep: Callable[[float], None] = _time.sleep


def passes() -> bool:
    """False when time is frozen below Python, as libfaketime can do."""
    start = monotonic_ns()
    # The clock of Windows ticks every 16 ms. A sleep would wait on the frozen clock for ever.
    return any(monotonic_ns() != start for _ in range(1_000_000))


class RealTimeLoop(asyncio.SelectorEventLoop):
    def time(self) -> float:
        return monotonic()
