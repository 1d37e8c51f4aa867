"""The simulator inside a test: `tsctsf.Simulator`, and the pytest fixture.

Read `controls.py` first.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tsctsf.journal.unread import Unread

# Told of each simulator that starts. This is how the plugin learns of those that a test makes
# itself, without importing the simulator for suites that have none.
start_observers: list[Callable[["Unread"], None]] = []
