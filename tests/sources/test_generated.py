import numpy as np
import pytest
from scipy.stats import chisquare

from sql_stream.errors import QueryError
from sql_stream.sources.generated import generate
from sql_stream.sources.request import Request
from tests.sources.reading import decoded, names, records


@pytest.mark.parametrize("s", [0, 0.7, 1, 2.5])
def test_zipf_follows_its_law(s):
    source = generate("zipf", (100_000, 20), {"s": s}, Request())
    counts = np.bincount(np.concatenate([rows.frame["item"].values for rows in decoded(source)]), minlength=21)
    law = np.arange(1.0, 21) ** -s
    assert counts[0] == 0 and chisquare(counts[1:], 100_000 * law / law.sum()).pvalue > 0.001


def test_generated_rows_depend_on_the_seed_alone():
    def drawn(**request):
        return records(generate("zipf", (), {"rows": 500, "universe": 10**15}, Request(**request)))

    assert drawn() == drawn(piece_size=1000) != drawn(seed=1)
    source = generate("range", (3,), {}, Request(piece_size=32))
    assert (names(source), records(source)) == (["item"], [(0,), (1,), (2,)])
    with pytest.raises(QueryError, match="did you mean universe"):
        generate("zipf", (), {"univers": 5}, Request())
