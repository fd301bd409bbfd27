"""HISTOGRAM's edges at round numbers and times, and on a log scale."""

import math
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import count

from sql_stream_plugins.order.positions import DAY, Value

_LARGEST_FLOAT = Fraction(sys.float_info.max)
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_SECOND, _MINUTE, _HOUR = 10**6, 60 * 10**6, 3600 * 10**6
_FIRST_MONDAY = 4 * DAY
_TIME_STEPS = [
    *(digit * 10**power for power in range(6) for digit in (1, 2, 5)),
    *(size * unit for unit in (_SECOND, _MINUTE) for size in (1, 2, 5, 10, 15, 30)),
    *(size * _HOUR for size in (1, 2, 3, 6, 12, 24, 48, 168)),
]
_MONTH_STEPS = [1, 3, 6, *(12 * digit * 10**power for power in range(4) for digit in (1, 2, 5))]
# The edges within each power of ten, from the finest to the coarsest.
_LADDERS = [tuple(range(1, 10)), (1, 2, 5), (1, 3), (1,)]


def find_round_numbers(first: Value, last: Value, bins: int) -> list[Value]:
    """Edges that enclose a range, at the finest step of 1, 2 or 5 times a power of ten that needs at most `bins`."""
    integers, low, high = isinstance(first, int), Fraction(str(first)), Fraction(str(last))
    power = _find_power((high - low) / bins)
    steps = (
        digit * Fraction(10) ** each for each in count(max(power, 0) if integers else power) for digit in (1, 2, 5)
    )
    # A range around zero always has an edge at zero.
    most = max(bins, 2) if low < 0 < high else bins
    spans = ((step, _enclose(low, high, step, integers and step == 1)) for step in steps)
    step, multiples = next(span for span in spans if span[1].stop - span[1].start <= most + 1)
    return [_as_edge(multiple * step, integers) for multiple in multiples]


def find_round_times(first: int, last: int, bins: int, dates: bool) -> list[Value]:
    """Edges that enclose a range, at the finest usual step of the clock or the calendar. Weeks start on Monday."""
    if first < _count_microseconds(datetime(2, 1, 1)) or last > _count_microseconds(datetime(9998, 1, 1)):
        return []
    for step in (each for each in _TIME_STEPS if each >= DAY or not dates):
        origin = _FIRST_MONDAY if step == 7 * DAY else 0
        multiples = _enclose(Fraction(first - origin), Fraction(last - origin), step, is_open=True)
        if multiples.stop - multiples.start <= bins + 1:
            return [origin + multiple * step for multiple in multiples]
    start, end = (_EPOCH + each * _MICROSECOND for each in (first, last))
    months = [Fraction(12 * each.year + each.month - 1) for each in (start, end)]
    for step in _MONTH_STEPS:
        multiples = _enclose(months[0], months[1], step, is_open=True)
        if len(multiples) <= bins + 1:
            starts = (divmod(min(max(multiple * step, 12), 12 * 9999), 12) for multiple in multiples)
            return [_count_microseconds(datetime(year, month + 1, 1)) for year, month in starts]
    return []


def find_log_edges(first: Value, last: Value, bins: int) -> list[Value]:
    """From one positive number to another, in equal ratios. Twelve digits are kept, so that 10 is not 9.99…8."""
    low, high = math.log(first), math.log(last)
    cuts = (float(f"{math.exp(low + (high - low) * step / bins):.12g}") for step in range(1, bins))
    inner = (int(cut) if isinstance(first, int) and cut.is_integer() else cut for cut in cuts if first < cut < last)
    return [first, *inner, last]


def find_round_log_edges(first: Value, last: Value, bins: int) -> list[Value]:
    """Edges that enclose a positive range, on the finest ladder such as 1, 2, 5, 10, 20 that needs at most `bins`."""
    low, high = Fraction(str(first)), Fraction(str(last))
    if high <= 2 * low:
        return find_round_numbers(first, last, bins)
    for rungs in _list_ladders(_find_power(low), _find_power(high) + 1):
        start = max(place for place, rung in enumerate(rungs) if rung <= low)
        end = min(place for place, rung in enumerate(rungs) if rung >= high)
        if end - start <= bins:
            break
    return [_as_edge(rung, isinstance(first, int)) for rung in rungs[start : end + 1]]


def _list_ladders(lowest: int, highest: int) -> Iterator[list[Fraction]]:
    """Ever coarser ladders from one power of ten to at least another. The last has only two rungs."""
    for digits in _LADDERS:
        yield [digit * Fraction(10) ** power for power in range(lowest, highest + 1) for digit in digits]
    for stride in range(2, highest - lowest + 1):
        yield [Fraction(10) ** power for power in range(lowest, highest + stride, stride)]


def _enclose(low: Fraction, high: Fraction, step: Fraction | int, is_open: bool) -> range:
    """The multiples of a step from `low` or below to `high` or above, or if `is_open` to strictly above."""
    return range(low // step, (high // step + 1 if is_open else -(-high // step)) + 1)


def _find_power(number: Fraction) -> int:
    """The exponent of the largest power of ten that is at most a positive number."""
    power = len(str(number.numerator)) - len(str(number.denominator))
    return power if Fraction(10) ** power <= number else power - 1


def _as_edge(edge: Fraction, integers: bool) -> Value:
    return int(edge) if integers else float(min(max(edge, -_LARGEST_FLOAT), _LARGEST_FLOAT))


def _count_microseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND
