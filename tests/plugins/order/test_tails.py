"""The one-pass default: far tails within 1% in value, with nothing of KLL's promise lost."""

import shutil

import numpy as np
import pytest

import sql_stream
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.order.kll.kll import QuantileKll
from sql_stream_plugins.order.kll.kll_ddsketch_methods import CdfKllDdSketch, QuantileKllDdSketch
from tests.running import row, rows
from tests.saved.test_fixtures import FIXTURES

SHARES = [0.00001, 0.0001, 0.3, 0.5, 0.999, 0.9999]
RNG = np.random.default_rng(0)
STREAMS = {
    "log-normal": RNG.lognormal(3, 1.2, 100_000),
    "both signs": RNG.standard_cauchy(100_000),
    "many zeros": RNG.pareto(1, 100_000) * (RNG.random(100_000) < 0.4),
    "integers": RNG.zipf(1.5, 100_000),
    "long integers": RNG.integers(2**60, 2**60 + 2**55, 100_000),
    "infinities": np.append(RNG.normal(size=100_000), [np.inf] * 20 + [-np.inf] * 3),
}


def true_quantiles(values, shares):
    return np.sort(values)[[-(-round(q * 10**5) * len(values) // 10**5) - 1 for q in shares]].tolist()


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("batch_size", [150, 30_000])
def test_every_interval_is_within_one_percent_and_inside_klls(name, batch_size):
    values, args = STREAMS[name], {"q": SHARES, "eps": 0.05, "delta": 1e-6}
    found, plain = (Trial(each, [values], args).run(batch_size, 3).value for each in (QuantileKllDdSketch, QuantileKll))
    for entry, wide, truth in zip(found, plain, true_quantiles(values, SHARES), strict=True):
        assert wide["lower"] <= entry["lower"] <= truth <= entry["upper"] <= wide["upper"]
        assert entry["lower"] <= entry["value"] <= entry["upper"]
        assert entry["lower"] == entry["upper"] or entry["upper"] - entry["lower"] <= abs(truth) / 127


@pytest.mark.parametrize("name", STREAMS)
def test_only_the_rows_near_a_value_leave_its_share_in_doubt(name):
    values = STREAMS[name]
    cuts = [cut for cut in true_quantiles(values, SHARES) if np.isfinite(cut)]
    for entry in Trial(CdfKllDdSketch, [values], {"of": cuts, "eps": 0.05, "delta": 1e-6}).run(30_000, 2).value:
        near = np.abs(values - float(entry["of"])) <= abs(entry["of"]) / 127
        assert (
            entry["lower"] <= np.mean(values <= entry["of"]) <= entry["upper"] <= entry["lower"] + near.mean() + 1e-12
        )


def test_fractional_weights_reach_the_buckets():
    values, weights = STREAMS["log-normal"], np.random.default_rng(1).random(100_000)
    answer = Trial(QuantileKllDdSketch, [values], {"q": 0.9999, "eps": 0.05}, weights=weights).run(100, 2)
    truth = np.quantile(values, 0.9999, method="inverted_cdf", weights=weights)
    assert answer.lower <= truth <= answer.upper < 1.01 * answer.lower


@pytest.mark.parametrize(
    ("call", "method"),
    [
        ("QUANTILE(item, 0.95)", "kll_ddsketch"),
        ("QUANTILE(item, [0.5, 0.001])", "kll_ddsketch"),
        ("CDF(item, 5)", "kll_ddsketch"),
        ("QUANTILE(item, 0.9)", "kll"),
        ("MEDIAN(item)", "kll"),
        ("QUANTILE(item, 0.9999, eps=0.001)", "kll"),
        ("QUANTILE(TO_TIMESTAMP(item), 0.9999)", "kll"),
    ],
)
def test_it_is_the_one_pass_default_for_tails_of_numbers_without_eps(call, method):
    cell = row(f"SELECT {call} AS c FROM RANGE(100)", passes=1)["c"]
    assert cell.method == method and cell.exact


def query_with_notes(sql):
    result = sql_stream.query(sql)
    return result.rows(), result.notes


def save_days(folder, calls, values, groups):
    for day, call in enumerate(calls):
        part = {"x": values[day :: len(calls)], "g": groups[day :: len(calls)]}
        rows(f"SAVE SKETCH '{folder}/{day}.sketch' AS SELECT g, {call} FROM stream GROUP BY g", part)


@pytest.mark.parametrize("count", [3, 1500], ids=["a state each", "in blocks"])
def test_a_saved_default_serves_tails_in_every_group_and_rolled_up(tmp_path, count):
    values = STREAMS["log-normal"]
    # Group 0 outgrows the exact rows in each file, and group 1 only once the files are merged.
    groups = np.random.default_rng(2).choice(count, len(values), p=[0.55, 0.25, *[0.2 / (count - 2)] * (count - 2)])
    save_days(tmp_path, ["MEDIAN(x)"] * 2, values, groups)
    ask = f"QUANTILE(x, 0.9999) AS p FROM '{tmp_path}/*.sketch'"
    found = [
        (each["p"], values[groups == each["g"]]) for each in rows(f"SELECT g, {ask} GROUP BY g ORDER BY g LIMIT 9")
    ]
    for cell, own in [*found, (row(f"SELECT {ask}")["p"], values)]:
        assert cell.lower <= true_quantiles(own, [0.9999])[0] <= cell.upper < 1.01 * cell.lower


@pytest.mark.parametrize("count", [2, 1500], ids=["a state each", "in blocks"])
@pytest.mark.parametrize("calls", [["MEDIAN(x)", "MEDIAN(x, method='kll')"], ["MEDIAN(x, eps=0.001)", "MEDIAN(x)"]])
def test_it_merges_with_a_plain_kll_sketch_and_says_so(tmp_path, calls, count):
    values = STREAMS["log-normal"]
    save_days(tmp_path, calls, values, np.arange(len(values)) // 2 % count)
    (found,), notes = query_with_notes(f"SELECT MEDIAN(x) AS m FROM '{tmp_path}/*.sketch'")
    assert found["m"].method == "kll" and found["m"].lower <= np.median(values) <= found["m"].upper
    assert notes == ["some files hold median(x) only as kll, so all are read that way"]
    rows(f"SAVE SKETCH '{tmp_path}/all.merged' AS SELECT MEDIAN(x) AS m FROM '{tmp_path}/*.sketch'")
    assert row(f"SELECT * FROM '{tmp_path}/all.merged'") == found


def test_it_merges_with_a_released_file(tmp_path):
    shutil.copy(FIXTURES / "quantile.kll.sketch", tmp_path / "old.sketch")
    call = "QUANTILE(n, q=0.9, eps=0.1, method='kll_ddsketch')"
    rows(f"SAVE SKETCH '{tmp_path}/new.sketch' AS SELECT {call} FROM (SELECT item + 5000 AS n FROM RANGE(4000))")
    cell = row(f"SELECT QUANTILE(n, 0.75) AS p FROM '{tmp_path}/*.sketch'")["p"]
    assert 5000 < cell.lower <= 6999 <= cell.upper


def test_a_saved_default_can_still_be_asked_as_kll(tmp_path):
    rows(f"SAVE SKETCH '{tmp_path}/a.sketch' AS SELECT MEDIAN(item) FROM RANGE(50000)")
    calls = "MEDIAN(item, method='kll') AS a, MEDIAN(item, eps=0.01) AS b"
    (found,), notes = query_with_notes(f"SELECT {calls} FROM '{tmp_path}/a.sketch'")
    assert [cell.method for cell in found.values()] == ["kll", "kll_ddsketch"] and not notes
    assert all(cell.lower <= 24_999.5 <= cell.upper for cell in found.values())
