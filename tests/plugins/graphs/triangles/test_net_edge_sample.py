"""TRIANGLES of the edges that deletions leave."""

import math

import networkx as nx
import numpy as np
import pytest

from sql_stream.plugin.trial import Trial
from sql_stream_plugins.graphs.triangles.edge_sample_triangles import TrianglesEdgeSample
from tests.running import row, rows

COUNT = "SELECT TRIANGLES(u, v) AS t FROM stream WEIGHT BY w WITH DELETIONS"


def shrunk_clique(n, kept):
    """A clique, and then the deletions, reversed, of every edge outside its last `kept` vertices."""
    u, v = np.triu_indices(n, 1)
    gone = u < n - kept
    return {"u": np.append(u, v[gone]), "v": np.append(v, u[gone]), "w": np.repeat([1, -1], [len(u), gone.sum()])}


def trial_on(changes, edges, seed=0):
    columns = [changes["u"], changes["v"]]
    return Trial(TrianglesEdgeSample, columns, {"edges": edges}, weights=changes["w"], deletions=True, seed=seed)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("scale", [1, 0.1, 2**60])
def test_an_edge_is_present_while_its_net_weight_is_not_zero(seed, scale):
    rng = np.random.default_rng(seed)
    u, v, signs = rng.integers(25, size=900), rng.integers(25, size=900), rng.choice([1, -1], 900)
    net = np.zeros((25, 25), int)
    np.add.at(net, (np.minimum(u, v), np.maximum(u, v)), signs * (u != v))
    truth = sum(nx.triangles(nx.Graph(list(zip(*net.nonzero(), strict=True)))).values()) // 3
    answer = trial_on({"u": u, "v": v, "w": signs * scale}, 300).run(100, splits=3)
    assert answer.exact and answer.value == truth


def test_a_sample_is_unbiased_and_its_interval_holds():
    answers = [trial_on(shrunk_clique(120, 90), 2000, seed).run(700, splits=1 + seed % 2) for seed in range(30)]
    truth = math.comb(90, 3)
    assert all(not each.exact and each.lower <= truth <= each.upper < 2.5 * each.lower for each in answers)
    assert np.mean([each.value for each in answers]) == pytest.approx(truth, rel=0.03)


def test_edges_that_come_and_go_take_no_room():
    steps = np.arange(30_000)
    u, w = np.column_stack([steps + 1, steps]).ravel()[:-2] + 10, np.tile([1, -1], 30_000)[:-2]
    changes = {"u": np.append([10, 0, 1, 2], u), "v": np.append([11, 1, 2, 0], u + 1), "w": np.append([1] * 4, w)}
    answer = trial_on(changes, 10).run(500)
    assert answer.exact and answer.value == 1


@pytest.mark.parametrize("kept", [0, 12])
def test_a_sample_that_deletions_emptied_says_so(kept):
    answer = trial_on(shrunk_clique(100, kept), 500).run(1000)
    assert not answer.exact and answer.lower <= math.comb(kept, 3) <= answer.upper and "raise edges" in answer.note


def test_a_file_of_deletions_takes_back_part_of_another(tmp_path):
    changes = shrunk_clique(40, 25)
    assert row(COUNT, changes)["t"].value == math.comb(25, 3)
    for sign in (1, -1):
        rows(f"SAVE SKETCH '{tmp_path}/{sign}.sketch' AS {COUNT} WHERE w = {sign}", changes)
    assert row(f"SELECT * FROM '{tmp_path}/*.sketch'") == row(COUNT, changes)
