"""Requests that run in the background, on a fixed number of threads."""

import os
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any, Generic, TypeVar

T = TypeVar("T")
MOST_IN_FLIGHT = 32


class Fetch(Generic[T]):
    """It is dropped unsent if nothing refers to it by the time that its turn comes, as after a LIMIT or an error."""

    def __init__(self, request: Callable[[], T]) -> None:
        self._request = request
        self._outcome: Future[T] = Future()
        self._claim = Lock()
        _pool.submit(self)

    def result(self) -> T:
        """A request that is needed now does not wait for its turn."""
        if self._claim.acquire(blocking=False):
            # On a thread of its own, since Ctrl-C cannot interrupt a call into obstore.
            Thread(target=self._run, daemon=True).start()
        return self._outcome.result()

    def run_if_unclaimed(self) -> None:
        if self._claim.acquire(blocking=False):
            self._run()

    def _run(self) -> None:
        try:
            self._outcome.set_result(self._request())
        except BaseException as error:
            self._outcome.set_exception(error)


class _Pool:
    """ThreadPoolExecutor would make the process wait for stalled requests before it could end."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._queue: SimpleQueue[weakref.ref[Fetch[Any]]] = SimpleQueue()
        self._threads = 0

    def submit(self, fetch: Fetch[Any]) -> None:
        self._queue.put(weakref.ref(fetch))
        if self._threads < MOST_IN_FLIGHT:
            self._threads += 1
            Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        while True:
            if fetch := self._queue.get()():
                fetch.run_if_unclaimed()
            del fetch


_pool = _Pool()
os.register_at_fork(after_in_child=_pool.reset)
