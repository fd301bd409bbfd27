"""Work on other threads, so that the calling one stays free for Ctrl-C and for progress.

Unlike those of concurrent.futures they are daemons: one that is stuck on a pipe must not keep the process alive.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from threading import Event, Thread
from typing import Generic, TypeVar

from sql_stream.stop_signals import holding_signals, raise_held_signal

T = TypeVar("T")
TICK_SECONDS = 0.1
# How long work may take to end after Ctrl-C.
GRACE_SECONDS = 0.4
# On a busy machine the work may not get that much processor time, so it may go on for this long by the clock.
_GRACE_SECONDS_UNDER_LOAD = 2.0


def start_grace() -> Callable[[], bool]:
    """Gives a test of whether the work that follows Ctrl-C may still go on."""
    started, cpu_at_start = time.monotonic(), time.process_time()

    def has_time_left() -> bool:
        elapsed, cpu = time.monotonic() - started, time.process_time() - cpu_at_start
        return min(elapsed, cpu) < GRACE_SECONDS and elapsed < _GRACE_SECONDS_UNDER_LOAD

    return has_time_left


class Busy(KeyboardInterrupt):
    """Ctrl-C came during work that would not end soon, so what it was changing cannot be read."""


class Task(Generic[T]):
    """Work that starts at once on a thread of its own."""

    def __init__(self, work: Callable[[], T]) -> None:
        self.error: BaseException | None = None
        self._done = Event()
        # numpy looks up its allocator in the context, and the memory guard sets it there.
        Thread(target=copy_context().run, args=(self._run, work), daemon=True).start()

    def wait(self, timeout: float | None) -> bool:
        """Whether it has ended."""
        return self._done.wait(timeout)

    def result(self) -> T:
        self._done.wait()
        if self.error:
            raise self.error
        return self._value

    def _run(self, work: Callable[[], T]) -> None:
        try:
            self._value = work()
        except BaseException as error:
            self.error = error
        self._done.set()


def run_shielded(
    work: Callable[[], T], tick: Callable[[], None] = lambda: None, grace: float | None = GRACE_SECONDS
) -> T:
    """Run work that Ctrl-C cannot interrupt. If it then fails, or does not end within `grace`, `Busy` is raised."""
    task = None
    try:
        with holding_signals():
            task = Task(work)
            while not task.wait(TICK_SECONDS):
                raise_held_signal()
                tick()
            raise_held_signal()
    except KeyboardInterrupt:
        # A second Ctrl-C ends the wait.
        with suppress(KeyboardInterrupt):
            if task:
                task.wait(grace)
        if not (task and task.wait(0)) or task.error:
            raise Busy from None
        raise
    return task.result()
