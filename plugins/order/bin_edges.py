"""Where HISTOGRAM's bins meet."""

from datetime import datetime

from sql_stream.plugin import Context
from sql_stream_plugins.order.positions import LARGEST_COUNTABLE, Value

_DAY = 86_400_000_000


def cut_evenly(first: Value, last: Value, bins: int, context: Context) -> list[Value]:
    """The cuts that divide a finite range into equal parts, ascending. Each is found exactly, and rounded once."""
    (low, low_scale), (high, high_scale) = first.as_integer_ratio(), last.as_integer_ratio()
    low, high, scale = low * high_scale, high * low_scale, low_scale * high_scale * bins
    scaled = [low * bins + (high - low) * step for step in range(1, bins)]
    if context.types[0].temporal:
        unit = 1 if isinstance(context.as_input(0), datetime) else _DAY
        return sorted({-(-cut // (scale * unit)) * unit for cut in scaled})
    if isinstance(first, float):
        return sorted({cut / scale for cut in scaled})
    too_long_for_floats = max(-first, last) > LARGEST_COUNTABLE
    return sorted({-(-cut // scale) if too_long_for_floats or not cut % scale else cut / scale for cut in scaled})
