"""A 5G TSCTSF simulator. Its modules are internal; only the names in `__all__` are public."""

from tsctsf.version import __version__

__all__ = ["__version__"]
