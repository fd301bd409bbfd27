"""Files saved by earlier releases must open for ever, with the answers that they gave then.

Never rewrite one. `python -m tests.saved.test_fixtures` adds those that are missing, as for a new method.
"""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import sql_stream
from sql_stream.sketch_registry import Registry
from sql_stream_plugins.graphs.graph_methods import CLIQUE
from tests.running import rows

FIXTURES = Path(__file__).parent / "fixtures"
ITEMS = "(SELECT 'page ' || item AS x, item AS n FROM ZIPF(rows=4000, universe=2000, s=0.9))"
GRAPH = "(SELECT item % 23 AS u, 30 + item * item % 31 AS v, 1 + item % 5 AS w FROM RANGE(150))"
DENSE = "(SELECT item % 2 AS u, item AS v FROM RANGE(1500))"
POINTS = "(SELECT sin(item) * (item % 7) AS x, cos(item) + item % 3 AS y FROM RANGE(500))"
CALLS = {
    "bipartite": "u, v",
    "cdf": "n, of=10, eps=0.1",
    "components": "u, v",
    "connected": "u, v",
    "coreset": "x, y",
    "distance": "u, v, source=1, target=2",
    "distinct": "x, eps=0.3",
    "distinct.ams": "x",
    "enclosing_ball": "x, y",
    "fingerprint": "x",
    "forest": "u, v",
    "frequency": "x, of=['page 1'], eps=0.2",
    "heavy": "x, k=10",
    "heavy.count_min": "n % 50, k=10",
    "histogram": "n, bins=3, eps=0.1",
    "kcenter": "x, y, k=3",
    "majority": "n > 9",
    "matching": "u, v",
    "matching.weighted": "u, v, w",
    "matching.augmenting": "u, v, eps=0.5",
    "median": "n, eps=0.1",
    "median.munro_paterson": "n",
    "member": "x, of=['page 1', 'none'], capacity=2000",
    "moment": "x, k=2, eps=0.5, delta=0.2",
    "moment.ams": "n % 9, k=2, eps=0.5, delta=0.2, universe=9",
    "moment.l2_sample": "n % 9, k=3, eps=0.9, delta=0.4, universe=9",
    "norm": "x, p=2, eps=0.5, delta=0.2",
    "norm.ams": "n % 9, p=2, eps=0.5, delta=0.2, universe=9",
    "norm.l2_sample": "n % 9, p=3, eps=0.5, delta=0.4, universe=9",
    "overlap": "x, n % 2 = 0, n % 3 = 0, eps=0.3",
    "quantile": "n, q=0.9, eps=0.1",
    "quantile.munro_paterson": "n, q=0.9",
    "sample": "x, n=2",
    "sample.l0": "x, n=2, p=0",
    "sample.lp": "n % 9, n=1, p=2, eps=0.5, delta=0.3",
    "spanner": "u, v",
    "sparse": "n, k=2, eps=0.5, delta=0.2",
    "sparsify": "u, v",
    "top": "x, n=2, eps=0.05",
    "triangles": "u, v, edges=100",
    "triangles.edge_vertex": "u, v, eps=0.5, at_least=100",
    "triangles.moments": "u, v, eps=0.5, at_least=100",
}
EXACT = f"""SELECT n % 2 AS odd, DATE '2024-03-01' AS day, COUNT(*), SUM(n), AVG(n / 7), MIN(x), MAX(n), STDDEV(n),
    COUNT(DISTINCT n % 50) FROM {ITEMS} GROUP BY odd, day"""
FURTHER_EXACT = f"""SELECT n % 2 AS odd, ARG_MAX(x, n), ARG_MIN(n, x), ANY_VALUE(n % 2), MODE(x), BOOL_AND(n < 1999),
    BOOL_OR(n = 2), MODE() WITHIN GROUP (ORDER BY n % 7), MODE() WITHIN GROUP (ORDER BY n % 7 DESC),
    SUM(DISTINCT n % 50), AVG(DISTINCT n % 50), VAR_SAMP(n), VAR_POP(n), STDDEV_POP(n), COVAR_SAMP(n, n % 9),
    COVAR_POP(n, n % 9), CORR(n, n % 9), REGR_SLOPE(n, n % 9), REGR_INTERCEPT(n, n % 9), COUNT_IF(n > 5)
    FROM {ITEMS} WHERE n < 90 GROUP BY odd"""
MANY_GROUPS = """SELECT item % 1100 AS g, TOP(item % 3, n=1), DISTINCT(item, eps=0.5), MEDIAN(item, eps=0.4),
    QUANTILE(item, 0.9, eps=0.3, method='ddsketch') FROM ZIPF(rows=20000, universe=3000, s=0.9) GROUP BY g
    ORDER BY g LIMIT 12"""
# What these methods keep differs under deletions, or once rows outnumber what is held exactly.
OTHER_STATES = {
    "triangles.edge_sample.deletions": f"SELECT TRIANGLES(u, v, edges=400) FROM {CLIQUE} WEIGHT BY 1 WITH DELETIONS",
    "quantile.ddsketch.deletions": f"""SELECT QUANTILE(n, q=0.9, eps=0.1, method='ddsketch') FROM {ITEMS}
        WEIGHT BY 1 WITH DELETIONS""",
    "many_groups.kll_ddsketch": """SELECT item % 1100 AS g, QUANTILE(item, 0.99, eps=0.4, method='kll_ddsketch')
        FROM ZIPF(rows=8000, universe=5000, s=0.7) GROUP BY g ORDER BY g LIMIT 12""",
    "exact_counts": f"""SELECT n % 2 AS odd, MOMENT(x, k=2, eps=0.3), DISTINCT(x, eps=0.5), FREQUENCY(x, of=['page 1'])
        FROM {ITEMS} WEIGHT BY n % 5 - 1.5 WITH DELETIONS WHERE n < 40 OR n % 2 = 0 GROUP BY odd ORDER BY odd""",
}
# Their intervals lie within those that the release gave.
NARROWED = {"frequency.count_sketch"}
PLUGINS = [plugin for plugin in Registry().plugins() if plugin.built_in]


def query_for(plugin):
    inputs = CALLS.get(str(plugin), CALLS[plugin.function])
    source = POINTS if inputs.startswith("x, y") else GRAPH if inputs.startswith("u, v") else ITEMS
    source = DENSE if str(plugin) == "components.agm" else source
    return f"SELECT {plugin.function}({inputs}, method='{plugin.method}') AS answer FROM {source}"


def answers(path):
    def plain(value):
        return vars(replace(value, note=None)) if hasattr(value, "method") else str(value)

    return json.loads(
        json.dumps(rows("SELECT * FROM stream", path), default=plain),
        parse_float=lambda text: float(f"{float(text):.9g}"),
    )


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.sketch")), ids=lambda path: path.stem)
def test_a_saved_file_gives_its_old_answer(path):
    found, old = answers(path), json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
    if path.stem in NARROWED:
        for entry, old_entry in zip(found[0]["answer"]["value"], old[0]["answer"]["value"], strict=True):
            assert old_entry["lower"] <= entry["lower"] <= entry["upper"] <= old_entry["upper"]
            entry.update(lower=old_entry["lower"], upper=old_entry["upper"])
    assert found == old


@pytest.mark.parametrize("plugin", PLUGINS, ids=str)
def test_every_method_has_a_fixture_unless_it_needs_several_passes(plugin, tmp_path):
    if not (FIXTURES / f"{plugin}.sketch").exists():
        with pytest.raises(sql_stream.QueryError, match="pass"):
            sql_stream.query(f"SAVE SKETCH '{tmp_path}/x.sketch' AS {query_for(plugin)}")
    else:
        assert answers(FIXTURES / f"{plugin}.sketch")[0]["answer"]["method"] == plugin.method


if __name__ == "__main__":
    queries = {"exact": EXACT, "further_exact": FURTHER_EXACT, "many_groups": MANY_GROUPS} | OTHER_STATES
    queries |= {str(plugin): query_for(plugin) for plugin in PLUGINS}
    for name, sql in queries.items():
        path = FIXTURES / f"{name}.sketch"
        if not path.exists():
            try:
                sql_stream.query(f"SAVE SKETCH '{path}' AS {sql}")
                path.with_suffix(".json").write_text(json.dumps(answers(path)) + "\n", encoding="utf-8")
            except sql_stream.SqlStreamError as error:
                print(f"{name}: {error}")
