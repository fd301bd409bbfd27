from importlib.metadata import entry_points

import pytest

from sql_stream.plugin.trial import Trial
from sql_stream.saved.codec import decode, encode
from tests.plugins.frequency.streams import zipf

METHODS = {
    point.name: point.load()
    for point in entry_points(group="sql_stream.sketches")
    if point.module.startswith("sql_stream_plugins.frequency.")
}
ONE_PASS = [name for name in METHODS if not name.startswith("sparse.")]
WITH_EPS = [name for name, method in METHODS.items() if any(each.name == "eps" for each in method.parameters)]


def trial(name, eps=0.05, capacity=5_000, **context):
    args = {"of": [1, 2, 10**6], "eps": eps, "capacity": capacity}
    known = {parameter.name for parameter in METHODS[name].parameters}
    return Trial(METHODS[name], [zipf(10_000)], {key: args[key] for key in known & args.keys()}, **context)


@pytest.mark.parametrize("name", METHODS)
def test_no_rows(name):
    call = trial(name)
    state = call.new_state()
    state.merge(call.new_state())
    expected = {
        "frequency": [{"item": item, "count": 0, "lower": 0, "upper": 0} for item in (1, 2, 10**6)],
        "member": [{"item": item, "present": False} for item in (1, 2, 10**6)],
        "majority": None,
        "fingerprint": None,
    }
    assert state.next_pass() is None
    assert call.method.answer(state).value == expected.get(name.partition(".")[0], [])


@pytest.mark.parametrize("name", ONE_PASS)
def test_a_loaded_state_goes_on_as_the_saved_one_would(name):
    call = trial(name, passes=1)
    state, loaded = call.final_state(), call.new_state()
    loaded.load(decode(encode(state.save())))
    for each in (state, loaded):
        each.update(call.rows)
    assert call.method.answer(loaded) == call.method.answer(state)


@pytest.mark.parametrize("name", METHODS)
def test_the_state_stays_within_the_plan(name):
    call = trial(name)
    assert 0 < call.final_state(2_000, splits=2).size() <= call.plan.bytes


@pytest.mark.parametrize("name", WITH_EPS)
def test_an_absurd_eps_is_planned_without_being_built(name):
    assert trial(name, eps=1e-9).plan.bytes > 10**11


@pytest.mark.parametrize("name", ["frequency.count_min", "frequency.cr_precis", "member.bloom"])
def test_contents_of_another_size_never_reach_a_kernel(name):
    call, smaller = trial(name, passes=1), trial(name, eps=0.5, capacity=10, passes=1)
    state = call.new_state()
    with pytest.raises(ValueError):
        state.load(smaller.new_state().save())
        state.update(call.rows)
