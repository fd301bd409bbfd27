import sys

import pytest

from sql_stream import QueryError, query

USERS = "DISTINCT(item, eps=0.2, method='theta') AS users"


def test_a_line_has_a_band_from_its_bounds():
    result = query(f"SELECT DATE '2024-03-01' + item % 5 AS day, {USERS} FROM RANGE(50000) GROUP BY day")
    (axes,) = result.plot().axes
    cells = [row["users"] for row in result]
    assert axes.lines[0].get_ydata().tolist() == [cell.value for cell in cells]
    band = set(axes.collections[0].get_paths()[0].vertices[:, 1])
    assert band == {end for cell in cells for end in (cell.lower, cell.upper)}


def test_bars_have_whiskers_and_each_measure_has_a_panel():
    result = query(f"SELECT 'g' || item % 2 AS g, {USERS}, COUNT(*) AS n FROM RANGE(50000) GROUP BY g")
    users, counts = result.plot().axes
    whiskers = [tuple(segment[:, 0]) for segment in users.collections[0].get_segments()]
    assert whiskers == [(row["users"].lower, row["users"].upper) for row in result]
    assert [bar.get_width() for bar in counts.patches] == [25000, 25000] and not counts.collections
    assert len(result.plot("n", by="g", kind="bars").axes) == 1


def test_labels_are_text_and_not_formulas():
    rows = [{"day": day, "$\\no$": name} for day in (1, 2) for name in ("$\\broken{$", "_hidden\x1b")]
    result = query('SELECT day, "$\\no$", COUNT(*) AS "$\\n$" FROM stream GROUP BY 1, 2', stream=rows)
    assert result.plot(kind="bars")._repr_png_().startswith(b"\x89PNG")
    figure = result.plot(kind="line")
    assert figure._repr_png_() and len(figure.axes[0].get_legend().get_texts()) == 2


def test_what_is_left_out_is_said():
    assert "40 of 99 bars" in query("SELECT TOP(item, n=99) FROM RANGE(200)").plot().get_supxlabel()


def test_a_missing_extra_names_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(QueryError) as caught:
        query("SELECT 1").plot()
    assert caught.value.hint == "pip install matplotlib"
