"""The time of a statement. It is bound as a constant, so every pass and every worker sees the same one."""

from contextvars import ContextVar
from datetime import UTC, datetime

_STARTED: ContextVar[datetime] = ContextVar("started")


def start_statement() -> None:
    """Fix NOW() for what this thread binds from here on."""
    _STARTED.set(datetime.now(UTC))


def now() -> datetime:
    return _STARTED.get(datetime.now(UTC)).replace(tzinfo=None)
