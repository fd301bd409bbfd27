"""The accuracy profile: how often each method's printed interval holds the truth, and how wide it is.

`python -m benchmarks.accuracy` runs it. Each module in `cases` lists one family's cases, as `CASES`.
"""

from benchmarks.accuracy.case import Case, SamplerCase
from benchmarks.accuracy.judges import Verdict, entries, interval, within
from benchmarks.accuracy.streams import Stream, giants, item_streams, with_deletions

__all__ = [
    "Case",
    "SamplerCase",
    "Stream",
    "Verdict",
    "entries",
    "giants",
    "interval",
    "item_streams",
    "with_deletions",
    "within",
]
