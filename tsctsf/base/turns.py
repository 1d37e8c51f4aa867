"""Lets the changes to one resource take turns, and those to different ones overlap."""

import asyncio
from weakref import WeakValueDictionary


class Turns:
    """A lock exists only while someone holds it or waits for it."""

    def __init__(self) -> None:
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    def of(self, key: str) -> asyncio.Lock:
        return self._locks.setdefault(key, asyncio.Lock())
