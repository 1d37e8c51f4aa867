"""A 5G TSCTSF simulator. Its modules are internal; only the names in `__all__` are public.

Start with `app.py`, which builds the simulator.
"""

from typing import TYPE_CHECKING

from tsctsf.version import __version__

if TYPE_CHECKING:
    from tsctsf.testing.simulator import Simulator
else:

    def __getattr__(name: str) -> object:
        # pytest imports this package in every suite, most of which start no simulator.
        if name == "Simulator":
            from tsctsf.testing.simulator import Simulator

            return Simulator
        raise AttributeError(f"module 'tsctsf' has no attribute {name!r}")


__all__ = ["Simulator", "__version__"]
