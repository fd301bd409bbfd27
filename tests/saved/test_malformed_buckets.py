"""The states for tails and deletions refuse saved parts that do not fit each other."""

import numpy as np
import pytest

from sql_stream.plugin.trial import Trial
from sql_stream_plugins.frequency.top_with_deletions import TopSignedMisraGries
from sql_stream_plugins.graphs.triangles.edge_sample_triangles import TrianglesEdgeSample
from sql_stream_plugins.order.ddsketch.uddsketch_methods import MedianUddSketch
from sql_stream_plugins.order.kll.kll_ddsketch_methods import MedianKllDdSketch

VALUES = np.arange(3000)
TRIALS = {
    "tails": Trial(MedianKllDdSketch, [VALUES], {"eps": 0.1}),
    "buckets": Trial(MedianUddSketch, [VALUES], {"eps": 0.1}, deletions=True),
    "top": Trial(TopSignedMisraGries, [VALUES], {"eps": 0.1}, deletions=True),
    "edges": Trial(TrianglesEdgeSample, [VALUES, VALUES + 1], {"edges": 50}, deletions=True),
}
DAMAGE = [
    ("tails", "keys", lambda keys: keys[::-1]),
    ("tails", "keys", lambda keys: keys + 2**40),
    ("tails", "weights", lambda weights: weights[1:]),
    ("tails", "weights", lambda weights: weights * 2),
    ("buckets", "shift", lambda _: 64),
    ("buckets", "keys", lambda keys: keys + 2**40),
    ("buckets", "keys", np.zeros_like),
    ("buckets", "units", lambda units: units[:, :1]),
    ("top", "items", lambda items: items[1:]),
    ("top", "tallies", lambda tallies: tallies[:, 1:]),
    ("top", "decrement", lambda _: -1),
    ("edges", "edges", lambda part: part | {"threshold": 0}),
    ("edges", "edges", lambda part: part | {"edges": part["edges"][:, :3]}),
    ("edges", "edges", lambda part: part | {"edges": part["edges"][:, [0, 0, 2, 3]]}),
]


@pytest.mark.parametrize(("state", "name", "damage"), DAMAGE)
def test_a_damaged_part_is_refused(state, name, damage):
    saved = TRIALS[state].final_state().save()
    TRIALS[state].new_state().load(saved)
    with pytest.raises(ValueError, match="saved"):
        TRIALS[state].new_state().load(saved | {name: damage(saved[name])})


@pytest.mark.parametrize("places", [[-1, -1], [1, -1], [0, 0]])
def test_a_large_group_must_have_its_own_buckets(places):
    trial = TRIALS["tails"]
    full, loaded = (trial.new_state().for_groups() for _ in range(2))
    full.grow(2)
    full.update(trial.rows, (VALUES < 5).astype(np.int64))
    loaded.grow(2)
    with pytest.raises(ValueError, match="places"):
        loaded.load(full.save() | {"places": np.array(places)})
