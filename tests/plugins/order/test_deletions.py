"""QUANTILE, MEDIAN, CDF and HISTOGRAM of the values that deletions leave."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sql_stream
from sql_stream.plugin import DataError
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.order.ddsketch.bit_buckets import FloatBuckets
from sql_stream_plugins.order.ddsketch.ddsketch import QuantileDdSketch
from sql_stream_plugins.order.ddsketch.uddsketch_methods import CdfUddSketch, HistogramUddSketch, QuantileUddSketch
from tests.plugins.order.test_tails import SHARES, STREAMS, true_quantiles
from tests.running import row, rows

CHANGES = "FROM stream WEIGHT BY w WITH DELETIONS"


def churn(values, seed=0):
    """The values, among as many others that come and go, some of them deleted before they are inserted."""
    rng = np.random.default_rng(seed)
    others = rng.permutation(values) * 3
    order = rng.permutation(3 * len(values))
    return np.concatenate([values, others, others])[order], np.repeat([1, 1, -1], len(values))[order]


def run(method, values, args, **context):
    column, weights = churn(values)
    return Trial(method, [column], args, weights=weights, deletions=True, **context).run(20_000, 3)


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=9), st.integers(0, 52), st.integers(0, 52))
@settings(derandomize=True, deadline=None)
def test_buckets_enclose_their_values_in_order_and_nest(values, shift, other):
    values, fine, coarse = np.sort(values), FloatBuckets(min(shift, other)), FloatBuckets(max(shift, other))
    keys = coarse.keys_of(values)
    middle, lower, upper = coarse.values_of(keys)
    assert ((lower <= values) & (values <= upper) & (lower <= middle) & (middle <= upper)).all()
    assert (keys[1:] >= keys[:-1]).all() and (fine.coarsen(fine.keys_of(values), coarse.shift) == keys).all()


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("method", [QuantileUddSketch, QuantileDdSketch])
def test_one_pass_is_within_eps_in_value(name, method):
    values = STREAMS[name][-30_000:]
    answer = run(method, values, {"q": SHARES, "eps": 0.01})
    for entry, truth in zip(answer.value, true_quantiles(values, SHARES), strict=True):
        assert entry["lower"] <= truth <= entry["upper"]
        assert entry["value"] == truth or abs(entry["value"] - truth) <= 0.01 * abs(truth)
    assert answer.confidence == 1


@pytest.mark.parametrize("name", [name for name in STREAMS if name != "long integers"])
def test_without_eps_further_passes_make_it_exact(name):
    values = STREAMS[name][-30_000:]
    answer = run(QuantileUddSketch, values, {"q": [0, *SHARES, 1]})
    assert answer.exact
    assert [entry["value"] for entry in answer.value] == [values.min(), *true_quantiles(values, SHARES), values.max()]


def test_a_crowded_bucket_takes_more_passes_and_fewer_leave_true_bounds():
    rng = np.random.default_rng(0)
    values = np.concatenate([rng.lognormal(0, 3, 20_000), 1 + rng.random(20_000) / 1e4, 1 + rng.random(30_000) / 1e10])
    (truth,) = true_quantiles(values, [0.3])
    hurried, exact = (run(QuantileUddSketch, values, {"q": 0.3}, passes=passes) for passes in (2, None))
    assert exact.exact and exact.value == truth
    assert not hurried.exact and hurried.lower <= truth <= hurried.upper


def test_long_integers_keep_true_bounds_and_say_that_they_were_rounded():
    values = STREAMS["long integers"][:5000]
    answer = run(QuantileUddSketch, values, {"q": 0.5})
    assert not answer.exact and "rounded" in answer.note
    assert answer.lower <= true_quantiles(values, [0.5])[0] <= answer.upper <= answer.lower + 1024


@pytest.mark.parametrize("name", STREAMS)
def test_shares_and_bins_are_within_certain_bounds(name):
    values = STREAMS[name][-30_000:]
    for entry in run(CdfUddSketch, values, {"of": true_quantiles(values, SHARES), "eps": 0.01}).value:
        assert entry["lower"] <= np.mean(values <= entry["of"]) <= entry["upper"]
    for options in ({"bins": 3000}, {"scale": "log"}, {"edges": "round"}):
        bins, ordered = run(HistogramUddSketch, values, {"eps": 0.01} | options).value, sorted(values.tolist())
        starts = np.searchsorted(np.array(ordered, object), np.array([entry["low"] for entry in bins], object))
        counts = np.diff([*starts, len(values)])
        assert all(entry["lower"] <= count <= entry["upper"] for entry, count in zip(bins, counts, strict=True))
        assert sum(entry["count"] for entry in bins) == len(values) and bins[0]["lower"] and bins[-1]["lower"]
        assert bins[0]["low"] <= ordered[0] and ordered[-1] <= bins[-1]["high"]


def test_times_are_within_eps_of_their_span():
    start = datetime(2024, 3, 1)
    source = "(SELECT TO_TIMESTAMP(1709251200 + item % 60000) AS t, 1 - 2 * (item // 60000) AS w FROM RANGE(80001))"
    exact, near = row(f"SELECT MEDIAN(t), MEDIAN(t, eps=0.01) FROM {source} WEIGHT BY w WITH DELETIONS").values()
    assert exact.exact and exact.value == start + timedelta(seconds=40_000)
    assert near.lower <= exact.value <= near.upper <= near.lower + timedelta(seconds=600)


def test_a_note_says_when_eps_in_value_is_more_in_rank():
    values = np.append(np.random.default_rng(0).lognormal(0, 3, 5000), 1 + np.arange(5000) / 1e9)
    assert "of the weight is as near" in run(QuantileUddSketch, values, {"q": 0.5, "eps": 0.01}).note
    assert run(QuantileUddSketch, values, {"q": 0.1, "eps": 0.01}).note is None


def test_fractions_cancel_exactly_and_rounded_ones_keep_true_bounds():
    changes = {"x": [9, 9, 9, 1, 2, 3], "w": [0.1, 0.2, -0.3, 0.5, 0.25, 0.25]}
    top, middle = row(f"SELECT QUANTILE(x, 1), MEDIAN(x) {CHANGES}", changes).values()
    assert (top.value, top.exact, middle.value, middle.exact) == (3, True, 1.5, True)
    changes = {"x": [9, 9, 1, 2], "w": [1 + 1e-11, -1, 1, 1]}
    top, share = row(f"SELECT QUANTILE(x, 1), CDF(x, 2) {CHANGES}", changes).values()
    assert top.lower <= 9 <= top.upper and "rounded" in top.note and not share.exact


def test_nothing_left_is_null_and_too_much_deleted_is_an_error():
    gone = row(f"SELECT MEDIAN(x), CDF(x, 1), HISTOGRAM(x) {CHANGES}", {"x": [5, 5], "w": [2, -2]})
    assert [(cell.value, cell.exact) for cell in gone.values()] == [(None, True), (None, True), ([], True)]
    with pytest.raises(DataError, match="more weight was deleted"):
        row(f"SELECT MEDIAN(x) {CHANGES}", {"x": [5, 6], "w": [2, -1]})


@pytest.mark.parametrize("emptied", [False, True])
def test_groups_large_and_small(emptied):
    rng = np.random.default_rng(0)
    values, groups = rng.normal(size=6000), np.minimum(rng.zipf(1.3, 6000), 60)
    is_gone = (rng.random(6000) < 0.3) & (groups < 9) | (emptied & (groups == 20))
    changes = {"x": np.append(values, values[is_gone]), "g": np.append(groups, groups[is_gone])}
    changes["w"] = np.repeat([1, -1], [6000, is_gone.sum()])
    for each in rows(f"SELECT g, MEDIAN(x) AS m {CHANGES} GROUP BY g", changes):
        left = values[(groups == each["g"]) & ~is_gone]
        assert each["m"].exact and each["m"].value == (np.median(left) if len(left) else None)


def test_a_file_of_deletions_takes_back_part_of_another(tmp_path):
    for name, count, weight in (("in", 100_000, 1), ("out", 50_000, -1)):
        source = f"RANGE({count}) WEIGHT BY {weight} WITH DELETIONS"
        rows(f"SAVE SKETCH '{tmp_path}/{name}.sketch' AS SELECT MEDIAN(item) FROM {source}")
    tail, share = row(f"SELECT QUANTILE(item, 0.9999), CDF(item, 60000) FROM '{tmp_path}/*.sketch'").values()
    assert tail.lower <= 99_994 <= tail.upper < tail.lower + 100 and share.lower <= 0.20002 <= share.upper < 0.201


@pytest.mark.parametrize(
    "call", ["MEDIAN(item // 2)", "MEDIAN(item // 2, method='ddsketch')", "CDF(item // 2, 0)", "HISTOGRAM(item // 2)"]
)
def test_rounding_leaves_it_open_whether_any_value_is_left(call):
    query = f"SELECT {call} AS a FROM RANGE(2) WEIGHT BY IF(item = 0, {{}}, -1) WITH DELETIONS"
    rounded_away = sql_stream.query(query.format("1.0000000003"))
    assert not rounded_away.rows()[0]["a"].exact and "rounded" in rounded_away.notes[0]
    assert sql_stream.query(query.format("1")).rows()[0]["a"].exact


def test_the_only_bin_allows_for_rounded_weights():
    (only,) = row("SELECT HISTOGRAM(item, bins=1) AS h FROM RANGE(300) WEIGHT BY 1 / 3 WITH DELETIONS")["h"].value
    assert only["lower"] <= 100 <= only["upper"] < 100.001
