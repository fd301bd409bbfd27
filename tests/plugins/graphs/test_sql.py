from tests.running import refusal, row, tuples, write_csv

SIGNED = "WEIGHT BY d WITH DELETIONS"


def test_the_planner_picks_each_method(tmp_path):
    path = write_csv(tmp_path / "g.csv", "u,v,d", [("a", "b", 1), ("b", "c", 2), ("c", "a", 1)])
    cells = row("SELECT COMPONENTS(), MATCHING(), MATCHING(u, v, d), MATCHING(eps=0.1), TRIANGLES() FROM stream", path)
    assert [cell.method for cell in cells.values()] == ["union_find", "greedy", "weighted", "augmenting", "edge_sample"]
    assert row(f"SELECT COMPONENTS(u, v) AS n FROM stream {SIGNED}", path)["n"].method == "agm"
    assert "deletions" in refusal(f"SELECT SPANNER(u, v) FROM stream {SIGNED}", path).lower()


def test_a_null_end_skips_the_row_and_ids_are_compared_as_written(tmp_path):
    path = write_csv(tmp_path / "g.csv", "u,v", [("007", "x"), ("7", "y"), ("lonely", None)])
    query = "SELECT COMPONENTS(u, v), CONNECTED(u, v, source=007, target='x'), FOREST(u, v) FROM stream"
    assert tuples(query, path) == [(2, True, [{"u": 7, "v": "y"}, {"u": "007", "v": "x"}])]


def test_a_positive_weight_only_means_that_the_edge_is_there(tmp_path):
    path = write_csv(tmp_path / "g.csv", "u,v,d", [(1, 2, 0.5), (2, 3, 7), (3, 1, 2), (4, 5, 0)])
    assert tuples("SELECT COMPONENTS(u, v), TRIANGLES(u, v) FROM stream WEIGHT BY d", path) == [(1, 1)]
    for method in ("edge_vertex", "moments"):
        query = f"SELECT TRIANGLES(u, v, at_least=1, method='{method}') FROM stream WEIGHT BY d"
        assert tuples(query, path) == [(1,)]


def test_deletions_in_one_saved_sketch_cancel_insertions_in_another(tmp_path):
    days = {"one": [(1, 2, 1), (2, 3, 0.1), (3, 4, 1), (2, 3, 0.2)], "two": [(4, 5, 1), (3, 2, -0.3)]}
    for day, updates in days.items():
        path = write_csv(tmp_path / f"{day}.csv", "u,v,d", updates)
        tuples(f"SAVE SKETCH '{tmp_path / day}.sketch' AS SELECT COMPONENTS(u, v) FROM stream {SIGNED}", path)
    query = f"SELECT COMPONENTS(u, v), CONNECTED(u, v, source=3, target=5) FROM '{tmp_path}/*.sketch'"
    assert tuples(query) == [(2, True)]


def test_a_graph_for_each_group(tmp_path):
    path = write_csv(tmp_path / "g.csv", "g,u,v", [("a", 1, 2), ("b", 1, 2), ("a", 2, 3), ("b", 3, 4), ("a", 3, 1)])
    query = "SELECT g, COMPONENTS(u, v), BIPARTITE(u, v), TRIANGLES(u, v) FROM stream GROUP BY g ORDER BY g"
    assert tuples(query, path) == [("a", 1, False, 1), ("b", 2, True, 0)]
