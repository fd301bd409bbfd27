"""Provoke every function to refuse, then do what its error says. The advice must not be refused in turn."""

import re
from dataclasses import dataclass, replace

import pytest

import sql_stream
from sql_stream.sketch_registry import Registry
from tests.saved.test_fixtures import CALLS

PLUGINS = [plugin for plugin in Registry().plugins() if plugin.built_in]
FUNCTIONS = sorted({plugin.function for plugin in PLUGINS})
ROW = (
    "(SELECT item AS x, item AS y, item AS n, item AS u, item AS v, item AS w, DATE '2024-03-01' AS day FROM RANGE(9))"
)
EXACT_CALLS = ["COUNT(DISTINCT x)", "COUNT(*)", "COUNT(x)"]
# Calls that one method refuses for a reason of its own.
PECULIAR = [
    "quantile(day, q=0.5, method='ddsketch')",
    "quantile(day, q=0.5, delta=0, method='ddsketch')",
    "histogram(day, method='kll_ddsketch')",
    "median(n, method='munro_paterson')",
    "moment(x, k=0.001)",
    "moment(x, k=0.001, method='stable')",
    "norm(x, p=0.001, method='stable')",
    "sample(x, p=0.001)",
    "sample(x, p=0.001, method='lp')",
    "sample(x, p=1, method='l0')",
    "coreset(x, y, n, u, v, w, x + 1, y + 1, eps=0.01)",
    "enclosing_ball(x, y, n, u, v, w, x + 1, y + 1)",
]


@dataclass(frozen=True)
class Attempt:
    call: str
    deletions: bool = False
    passes: int | None = None
    memory: int = 1 << 30

    def error(self):
        sql = f"EXPLAIN SELECT {self.call} FROM {ROW}" + " WEIGHT BY w WITH DELETIONS" * self.deletions
        try:
            sql_stream.query(sql, passes=self.passes, memory=self.memory)
        except sql_stream.SqlStreamError as error:
            return error
        return None

    def setting(self, name, value):
        call = re.sub(rf", {name}=[^,)]+", "", self.call)
        return replace(self, call=call if value is None else f"{call[:-1]}, {name}={value})")

    def follow(self, error):
        """An attempt for each thing that the error recommends."""
        function, hint = self.call.partition("(")[0], error.hint or ""
        # A lower bound gives its advice after a semicolon.
        advice = f"{hint} {'' if error.message.startswith('no method') else error.message.partition(';')[2]}"
        start = self.setting("method", None) if "name no method" in hint else self
        yield from (self.setting("method", name) for name in re.findall(r"method=('\w+')", hint))
        yield from (start.setting(*pair) for pair in re.findall(r"\b(eps)=([\d.]+) would fit", hint))
        if "give an eps" in hint:
            yield start.setting("eps", 0.1)
        if "in two passes" in advice:
            start = replace(start, passes=None)
        if "without deletions" in advice:
            start = replace(start, deletions=False)
        start = replace(start, memory=1 << 30)
        if "write p=0" in hint:
            yield start.setting("p", 0)
        named = {word.lower() for word in re.findall(r"\b[A-Z_]{3,}\b(?! x\))", advice)} & set(FUNCTIONS) - {function}
        yield from (replace(start, call=f"{name}({CALLS[name]})") for name in named)
        yield from (replace(start, call=call) for call in EXACT_CALLS if call in advice)


def provoke(call):
    plain = Attempt(call)
    for limited in (plain, replace(plain, passes=1), replace(plain, memory=20_000)):
        yield from (limited, replace(limited, deletions=True))


def attempts():
    for function in FUNCTIONS:
        for attempt in provoke(f"{function}({CALLS[function]})"):
            yield attempt
            if attempt.memory == Attempt.memory:
                yield from (attempt.setting("eps", 0), attempt.setting("delta", 0))
    for plugin in PLUGINS:
        inputs = CALLS.get(str(plugin), CALLS[plugin.function])
        named = Attempt(f"{plugin.function}({inputs}, method='{plugin.method}')")
        yield from (replace(named, deletions=True), replace(named, passes=1), named.setting("delta", 0))
    for call in PECULIAR:
        yield from provoke(call)


def test_no_error_recommends_what_would_be_refused():
    errors = {attempt: error for attempt in dict.fromkeys(attempts()) if (error := attempt.error())}
    advised = {next_try: (attempt, error) for attempt, error in errors.items() for next_try in attempt.follow(error)}
    failed = [f"{attempt}: {error} -> {again}" for each, (attempt, error) in advised.items() if (again := each.error())]
    assert len(advised) > 60
    assert not failed, "\n".join(failed)


@pytest.mark.parametrize("deletions", [False, True])
@pytest.mark.parametrize("repeats", [1, 2])
def test_advice_given_after_reading_a_graph_can_be_followed(deletions, repeats):
    edges = (
        f"(SELECT item // 80 % 80 AS u, item % 80 AS v FROM RANGE({6400 * repeats}) WHERE item // 80 % 80 < item % 80)"
    )
    source = edges + " WEIGHT BY 1 WITH DELETIONS" * deletions
    with pytest.raises(sql_stream.SqlStreamError, match="leave out eps and at_least, and use method='edge_sample'"):
        sql_stream.query(f"SELECT TRIANGLES(u, v, eps=0.01, at_least=3, method='moments') FROM {source}")
    (row,) = sql_stream.query(f"SELECT TRIANGLES(u, v, method='edge_sample') AS t FROM {source}").rows()
    assert row["t"].value == 80 * 79 * 78 // 6


@pytest.mark.parametrize(
    ("call", "method"),
    [("median(n, method='kll')", "uddsketch"), ("top(x, method='misra_gries')", "count_min")],
)
def test_a_named_method_that_cannot_serve_names_one_that_can(call, method):
    assert Attempt(call, deletions=True).error().hint == f"method='{method}' can serve this call"


def test_distinct_with_a_space_before_its_bracket_gets_a_note():
    notes = [sql_stream.query(f"SELECT DISTINCT{space}(item) FROM RANGE(3)").notes for space in ("", " ")]
    assert notes[0] == [] and "without brackets" in notes[1][0]
