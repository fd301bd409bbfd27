"""A made-up sketch whose intervals always hold, so that a bound that misses the truth is a fault and never bad luck."""

import random

import polars as pl

import sql_stream
from sql_stream.plugin import NUMBER, Answer, Method, Plan, State

RISK = 0.0001
# `a` and `b` are estimates. `k` and `w` are certain.
ESTIMATES = "(SELECT id, k, w, GUESS(2 * id) AS a, GUESS(2 * id + 1) AS b FROM stream GROUP BY id, k, w)"
TRUTHS = "stream"


class Place(State):
    saved = ("place",)

    def __init__(self):
        self.place = 0

    def update(self, batch):
        self.place = int(batch.values[0])

    def merge(self, other):
        self.place = max(self.place, other.place)


class World:
    """Some rows of true values, and a session in which GUESS estimates them."""

    def __init__(self, seed, rows, odd=True):
        draw = random.Random(seed)
        pairs = [_draw_estimate(draw, odd) for _ in range(2 * rows)]
        self.answers = answers = [answer for _, answer in pairs]
        truths = pl.Series([truth for truth, _ in pairs], dtype=pl.Float64)
        columns = {"id": range(rows), "k": [draw.randrange(4) for _ in range(rows)]}
        columns |= {"w": [draw.choice([0.25, 1.0, 3.0]) for _ in range(rows)], "a": truths[::2], "b": truths[1::2]}
        self.frame = pl.DataFrame(columns)

        class Guess(Method):
            inputs, merges = NUMBER, True

            def plan(self):
                return Plan(Place, bytes=8, guarantee="it always holds")

            def answer(self, state):
                return answers[state.place]

        self.session = sql_stream.Session(self.frame, threads=1)
        self.session.register("guess.listed", Guess)

    def estimate(self, sql):
        return self.session.query(sql.format(ESTIMATES))

    def truth(self, sql):
        return self.session.query(sql.format(TRUTHS)).rows()


def _draw_estimate(draw, odd):
    """Ends are often the truth itself, or zero. If `odd`, some are unknown and some truths are NULL."""
    truth, kind = draw.randint(-12, 12) / 2, draw.random()
    if kind < 0.15:
        truth = None if odd and kind < 0.05 else truth
        return truth, Answer.exactly(truth)
    lower, upper = truth - draw.choice([0, 0.5, 2]), truth + draw.choice([0, 0.5, 3])
    value = draw.choice([lower, upper, (lower + upper) / 2])
    if odd and kind > 0.9:
        lower, upper = draw.choice([(None, upper), (lower, None), (None, None)])
    return truth, Answer(value, lower, upper, 1 - RISK)


def encloses(lower, truth, upper):
    """Two known ends also promise that the truth is neither NULL nor NaN, unless they are NaN too."""
    if truth is None or truth != truth:
        return lower is None or upper is None or (truth is not None and lower != lower and upper != upper)
    return (lower is None or lower <= truth) and (upper is None or truth <= upper)
