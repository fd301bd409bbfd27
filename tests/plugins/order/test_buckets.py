"""The first pass of Munro-Paterson, on streams long enough to be counted into buckets."""

from copy import deepcopy
from fractions import Fraction

import numpy as np
import pytest

from sql_stream.plugin import Batch
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.order.exact.buckets import Buckets, Grid
from sql_stream_plugins.order.exact.exact_quantiles import MedianMunroPaterson, QuantileMunroPaterson
from tests.plugins.order.truth import streams

ROWS, BATCH = 400_000, 20_000
SHARES = [1e-5, 0.3, 0.5, 0.99999]


def awkward_streams(rows):
    rng = np.random.default_rng(3)
    reals = rng.normal(size=rows)
    # Every row that `Grid.fit` looks at lies far from all the others.
    misleading = reals * 1e-9
    misleading.reshape(-1, BATCH)[:, :: BATCH // 128 | 1] += rng.random((rows // BATCH, 1)) * 1e9
    return streams(rows) | {
        "drifting": reals + np.linspace(0, 5, rows),
        "late shift": np.where(np.arange(rows) < 0.45 * rows, reals, reals * 1e-6 + 1e6),
        "every magnitude": np.sign(reals) * 10 ** rng.uniform(-320, 308, rows),
        "signed zeros": np.round(reals) * 1.0,
        "rounded": np.exp(reals + 3).astype(np.int64),
        "mostly infinite": np.where(reals > -0.5, np.inf, reals),
        "misleading probes": misleading,
    }


STREAMS = awkward_streams(ROWS)
WEIGHTS = {"unweighted": None, "weighted": np.random.default_rng(4).zipf(2.0, ROWS)}
every_stream = pytest.mark.parametrize(("shape", "weighting"), [(s, w) for s in STREAMS for w in WEIGHTS])


def sort_with_sums(values, weights):
    order = np.argsort(values)
    return values[order], np.append(0, np.cumsum(np.ones(len(values), int) if weights is None else weights[order]))


@every_stream
def test_buckets_bound_the_ranks_within_their_gap(shape, weighting):
    values = STREAMS[shape][: 3 * BATCH]
    weights = None if WEIGHTS[weighting] is None else WEIGHTS[weighting][: len(values)].astype(float)
    ends = np.sort(values)[[20_000, 21_000]]
    buckets = Buckets(Grid.fit(values[:BATCH], 256), 256, values.dtype.name, {Fraction(1, 3): ends})
    everything, refused = sort_with_sums(values, weights), sort_with_sums(*buckets.count_rows(values, weights))

    def counted_weight(up_to, side):
        whole, part = (sums[ordered.searchsorted(up_to, side)] for ordered, sums in (everything, refused))
        return whole - part

    ranks = buckets.ranks()
    assert ranks.total == everything[1][-1] - refused[1][-1]
    assert (counted_weight(ranks.values, "left") <= ranks.before).all()
    assert (counted_weight(ranks.values, "right") >= ranks.through).all()
    assert ranks.widest_gap() <= everything[1][-1] / 256
    below = buckets.weights_below_reserved()[Fraction(1, 3)]
    assert below == counted_weight(ends[0], "left") == counted_weight(ends[1], "right")


@every_stream
def test_exact_in_two_passes_within_the_planned_memory(shape, weighting):
    values, weights = STREAMS[shape], WEIGHTS[weighting]
    trial = Trial(QuantileMunroPaterson, [values], {"q": SHARES}, weights=weights, estimated_rows=ROWS, passes=2)
    assert trial.plan.shape["resolution"]
    # Short runs and little room make this stream behave like one many times as long.
    trial.plan.shape.update(run_length=16_000, capacity=64_000)
    state, following = None, trial.new_state()
    for _ in range(2):
        if following is not None:
            state, other = following, deepcopy(following)
            for index, batch in enumerate(trial.batches(BATCH)):
                (state, other)[index % 2].update(batch)
                assert state.size() <= 16 * 64_000 + 16 * 24 * state.sample_size
            state.merge(other)
            following = state.next_pass()
    answer, (ordered, sums) = trial.method.answer(state), sort_with_sums(values, weights)
    ranks = [-(-Fraction(str(q)) * int(sums[-1]) // 1) for q in SHARES]
    assert answer.exact and [row["value"] for row in answer.value] == ordered[sums.searchsorted(ranks) - 1].tolist()


def test_few_rows_of_a_long_stream_are_sorted():
    values = np.random.default_rng(0).lognormal(size=4_000_000)
    trial = Trial(MedianMunroPaterson, [values])
    state = trial.final_state(65_536, splits=2)
    assert state.filters is None and trial.method.answer(state).value == np.median(values)
    buckets = Buckets(Grid.fit(values, 256), 256, "float64", {})
    assert len(buckets.count_rows(values, None)[0]) < 0.01 * len(values)


def test_equal_fractional_weights_still_tie():
    values = np.random.default_rng(0).permutation(2_000_000)
    answer = Trial(MedianMunroPaterson, [values], weights=np.full(len(values), 0.1)).run()
    assert answer.exact and answer.value == 999_999.5


def test_a_fraction_arrives_while_integers_are_in_buckets():
    values = np.random.default_rng(0).permutation(ROWS)
    batches = [*values.reshape(-1, BATCH), np.full(2001, ROWS / 2 - 0.25)]
    trial = Trial(MedianMunroPaterson, [[0.0]])
    state = trial.new_state()
    for batch in batches:
        state.update(Batch({"x": batch}))
    assert state.next_pass() is None and trial.method.answer(state).value == ROWS / 2 - 0.25
