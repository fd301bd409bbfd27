import pytest

import sql_stream
from sql_stream.repl.topics import TOPICS

EXAMPLES = {topic.names[0]: topic.example for topic in TOPICS if not topic.example.startswith("sql-stream")}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_of_a_topic_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = sql_stream.query(EXAMPLES[name])
    assert len(result) or not result.columns
