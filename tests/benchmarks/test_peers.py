"""The race against the peers must notice a wrong answer."""

import json

import pytest

from benchmarks import datasets
from benchmarks.peers import our_command
from benchmarks.processes import measure
from benchmarks.scale import cluster_traffic
from benchmarks.truth import Truth
from benchmarks.works import WORKS, our_query

ROWS = 8000


@pytest.fixture(scope="module", autouse=True)
def small_data(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(datasets, "FOLDER", tmp_path_factory.mktemp("data"))
        patch.setattr(datasets, "UNIVERSE", 3000)
        yield


def answer_and_truth(name):
    work = WORKS[name]
    return measure(our_command(name, ROWS)).output, Truth(work, datasets.hits(work.rows(ROWS), "parquet"))


@pytest.mark.parametrize("name", WORKS)
def test_our_answers_are_right(name):
    answer, truth = answer_and_truth(name)
    assert truth.judge(answer).is_right, truth.judge(answer).text


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("totals", lambda rows: rows.pop()),
        ("totals", lambda rows: rows[3].update(m1=rows[3]["m1"] + 0.01)),
        ("lines", lambda rows: rows[0]["m0"]["value"].pop()),
        ("csv", lambda rows: rows[0]["m1"].update(lower=1, upper=2)),
        ("csv", lambda rows: rows[0]["m2"].update(lower=1, upper=2)),
        ("csv", lambda rows: [entry.update(upper=0) for entry in rows[0]["m0"]["value"]]),
    ],
)
def test_a_spoiled_answer_is_wrong(name, spoil):
    answer, truth = answer_and_truth(name)
    rows = [json.loads(line) for line in answer.splitlines()]
    spoil(rows)
    assert not truth.judge("\n".join(map(json.dumps, rows))).is_right


def test_a_clusters_traffic_is_worked_out_from_a_real_task(capsys):
    cluster_traffic("main", our_query(WORKS["csv"]), ROWS)
    assert capsys.readouterr().out.startswith("| main | ")
