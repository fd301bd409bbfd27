"""ZIPF and RANGE: streams made up on the spot, for trying things out."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import Column, Frame
from sql_stream.errors import QueryError, did_you_mean
from sql_stream.schema import Field, Kind, Type
from sql_stream.sources.request import Request
from sql_stream.sources.source import Piece, Rows, Scan, Source, Split, locate_by_number

# Rows are drawn in runs of this many, each from a seed of its own, so that they do not depend on the piece size.
_RUN = 1 << 16
_SPLIT_ROWS = 1 << 23
_DEFAULTS: dict[str, dict[str, object]] = {
    "zipf": {"rows": 1_000_000, "universe": 1_000_000, "s": 1.1},
    "range": {"n": None},
}
# The items from one row number up to another.
Items = Callable[[int, int], NDArray[np.int64]]


def generate(name: str, positional: Sequence[object], named: Mapping[str, object], request: Request) -> Source:
    title, arguments = name.upper(), _bind_arguments(name.lower(), positional, named)
    if title == "RANGE":
        return Generated(title, _check_integer(title, "n", arguments["n"], 0, 63), _count_up, request.batch_rows)
    rows, universe = (
        _check_integer(title, "rows", arguments["rows"], 0, 63),
        _check_integer(title, "universe", arguments["universe"], 1, 53),
    )
    s = arguments["s"]
    if isinstance(s, bool) or not isinstance(s, int | float) or not 0 <= s <= 100:
        raise QueryError(f"ZIPF's s must be a number from 0 to 100, not {s!r}")
    return Generated(title, rows, partial(_zipf_between, request.seed, universe, s, rows), request.batch_rows)


class Generated(Source):
    def __init__(self, name: str, rows: int, items: Items, batch_rows: int) -> None:
        self.name = name
        self.columns = [Field("item", Type(Kind.INTEGER))]
        self.size = self.estimated_rows = self._rows = rows
        self._items = items
        self._step = batch_rows

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        return self._pieces_between(0, self._rows, bool(scan.columns))

    def splits(self, scan: Scan) -> list[Split]:
        step = max(_SPLIT_ROWS, self._rows // 100_000)
        starts = range(0, self._rows, step)
        return [
            partial(self._pieces_between, start, min(start + step, self._rows), bool(scan.columns)) for start in starts
        ]

    def _pieces_between(self, first: int, last: int, wanted: bool) -> Iterator[Piece]:
        for start in range(first, last, self._step):
            end = min(start + self._step, last)
            yield partial(self._decode, start, end, wanted)

    def _decode(self, start: int, end: int, wanted: bool) -> Iterator[Rows]:
        frame = Frame({"item": Column.of(self._items(start, end))} if wanted else {}, end - start)
        yield Rows(frame, locate_by_number(self.name, start), size=end - start)


def _bind_arguments(name: str, positional: Sequence[object], named: Mapping[str, object]) -> dict[str, object]:
    if name not in _DEFAULTS:
        raise QueryError(f"there is no source called {name}", hint=did_you_mean(name, ["ZIPF", "RANGE", "READ"]))
    defaults = _DEFAULTS[name]
    takes = f"{name.upper()} takes " + ", ".join(defaults)
    if len(positional) > len(defaults):
        raise QueryError(f"too many arguments: {takes}")
    given = dict(zip(defaults, positional, strict=False))
    for key, value in named.items():
        if key.lower() not in defaults:
            raise QueryError(f"{name.upper()} has no parameter {key}", hint=did_you_mean(key, defaults) or takes)
        if key.lower() in given:
            raise QueryError(f"{name.upper()}'s {key} is given twice")
        given[key.lower()] = value
    return defaults | given


def _check_integer(source: str, name: str, value: object, least: int, bits: int) -> int:
    if isinstance(value, int | float) and not isinstance(value, bool) and least <= value < 2**bits and value % 1 == 0:
        return int(value)
    given = "" if value is None else f", not {value!r}"
    raise QueryError(f"{source}'s {name} must be a whole number from {least} to 2^{bits} - 1{given}")


def _count_up(start: int, end: int) -> NDArray[np.int64]:
    return np.arange(start, end, dtype=np.int64)


def _zipf_between(seed: int, universe: int, s: float, rows: int, start: int, end: int) -> NDArray[np.int64]:
    runs = [
        _draw_zipf(np.random.default_rng([seed, run]), universe, s, min(_RUN, rows - run * _RUN))
        for run in range(start // _RUN, (end - 1) // _RUN + 1)
    ]
    return np.concatenate(runs)[start % _RUN :][: end - start]


def _draw_zipf(random: np.random.Generator, universe: int, s: float, count: int) -> NDArray[np.int64]:
    """Item k of 1 to `universe` with chance proportional to k^-s, in memory that does not depend on the universe.

    Hörmann and Derflinger, "Rejection-inversion to generate variates from monotone discrete distributions" (1996):
    invert the integral of x^-s, round, and accept if the draw lies in the last k^-s of that item's stretch.
    """
    power = 1 - s

    def integral(x: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.expm1(power * np.log(x)) / power if power else np.log(x)

    low, high = integral(np.array([1.5, universe + 0.5])) - [1, 0]
    drawn = np.empty(0)
    while len(drawn) < count:
        areas = random.uniform(low, high, math.ceil(1.02 * (count - len(drawn))))
        with np.errstate(divide="ignore"):
            points = np.exp(np.log1p(np.maximum(power * areas, -1)) / power if power else areas)
        items = np.clip(np.floor(points + 0.5), 1, universe)
        # Far out, the two sides of the test differ by less than rounding does, and nearly every draw would pass.
        accepted = (items > 1e6) | (areas >= integral(items + 0.5) - items**-s)
        drawn = np.concatenate([drawn, items[accepted]])
    return drawn[:count].astype(np.int64)
