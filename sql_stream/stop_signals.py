"""The signals that stop the command, and a way to make them wait until stopping is safe."""

import signal
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from threading import local
from time import monotonic
from types import FrameType

# `timeout` signals both the process and its group, and the second signal must not cut off the answer to the first.
_ECHO_SECONDS = 0.2


class _ThisThread(local):
    # Only the command's main thread has them. A program that uses the library keeps its own handlers.
    signals: "StopSignals | None" = None


_this_thread = _ThisThread()


class StopSignals:
    """Makes SIGTERM and SIGHUP act as Ctrl-C does: the answer so far is shown, and temporary files are removed."""

    def __init__(self) -> None:
        self.received: int = signal.SIGINT
        self._deaf_until = 0.0
        self._is_holding = self._has_had_one = self._is_one_waiting = False
        _this_thread.signals = self
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._handle)

    @contextmanager
    def hold(self) -> Iterator[None]:
        if self._is_holding:
            yield
            return
        self._has_had_one = self._is_one_waiting = False
        try:
            self._is_holding = True
            yield
        except Exception:
            # Ctrl-C stops a whole pipeline, so it may be the cause of the error.
            self.raise_held()
            raise
        finally:
            self._is_holding = False
        self.raise_held()

    def raise_held(self) -> None:
        if self._is_one_waiting:
            self._is_one_waiting = False
            raise KeyboardInterrupt

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if number == self.received and monotonic() < self._deaf_until:
            return
        self.received, self._deaf_until = number, monotonic() + _ECHO_SECONDS
        self._is_one_waiting = True
        if self._has_had_one or not self._is_holding:
            self.raise_held()
        self._has_had_one = True


def holding_signals() -> AbstractContextManager[None]:
    """A first signal waits for `raise_held_signal`, or for the end of the outermost block. A second acts at once."""
    return _this_thread.signals.hold() if _this_thread.signals else nullcontext()


def raise_held_signal() -> None:
    if _this_thread.signals:
        _this_thread.signals.raise_held()
