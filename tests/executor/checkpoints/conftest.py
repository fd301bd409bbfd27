import pytest

import sql_stream


@pytest.fixture
def mark(tmp_path):
    return tmp_path / "mark"


@pytest.fixture
def logs(tmp_path):
    (tmp_path / "logs").mkdir()
    return tmp_path / "logs"


@pytest.fixture
def ask(logs, mark):
    """Runs a query from the checkpoint, on the folder unless another stream is given."""

    def run(sql="SELECT COUNT(*) AS n, SUM(x) AS total FROM stream", stream=logs, **settings):
        run.result = sql_stream.query(sql, stream=stream, checkpoint=mark, **settings)
        run.notes = "\n".join(run.result.notes)
        return [tuple(getattr(cell, "value", cell) for cell in row.values()) for row in run.result.rows()]

    return run
