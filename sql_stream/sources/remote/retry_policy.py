"""How long a server is waited for, and how often it is asked again."""

import random

ATTEMPTS = 5
CONNECT_SECONDS = 5.0
SILENCE_SECONDS = 30.0
FIRST_PAUSE_SECONDS = 0.2
LONGEST_PAUSE_SECONDS = 10.0


def pause_after(attempt: int, asked_for: float) -> float:
    """The pauses double, and vary so that requests which failed together are not sent again together."""
    pause = FIRST_PAUSE_SECONDS * 2.0 ** (attempt - 1) * random.SystemRandom().uniform(0.5, 1.5)
    return min(max(pause, asked_for), LONGEST_PAUSE_SECONDS)
