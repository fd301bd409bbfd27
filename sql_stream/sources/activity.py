"""Decide which partitions a live query's windows wait for."""

import time
from collections.abc import Iterable

IDLE_SECONDS = 5.0


class Activity:
    """A partition is awaited while it has unread rows, and for a few seconds after its last ones came."""

    def __init__(self) -> None:
        self._last_active: dict[str, float] = {}

    def awaited(self, unread: Iterable[str], arrived: Iterable[str] = ()) -> frozenset[str]:
        now, unread = time.monotonic(), frozenset(unread)
        self._last_active |= dict.fromkeys((*unread, *arrived), now)
        self._last_active = {name: at for name, at in self._last_active.items() if now - at < IDLE_SECONDS}
        return frozenset(self._last_active)
