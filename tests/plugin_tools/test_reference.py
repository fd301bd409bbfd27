import inspect
import re
from pathlib import Path

import pytest

import sql_stream
from sql_stream.plugin_tools.reference import pages
from tests.plugin_tools.test_built_ins import BUILT_IN

DOCS = Path(__file__).parents[2] / "docs"


def test_the_pages_are_current():
    stored = {path.name: path.read_text(encoding="utf-8") for path in (DOCS / "functions").glob("*.md")}
    assert stored == pages(), "run: python -m sql_stream.plugin_tools.reference docs/functions"


@pytest.mark.parametrize("plugin", BUILT_IN, ids=str)
def test_the_example_runs_its_own_method(plugin):
    rows = sql_stream.query(plugin.load().example).rows()
    assert plugin.method in {getattr(cell, "method", None) for cell in rows[0].values()}


def test_every_public_name_is_documented():
    manual = (DOCS / "plugin-api.md").read_text(encoding="utf-8")
    assert [name for name in sql_stream.plugin.__all__ if f"`{name}" not in manual] == []


def test_the_shared_parts_have_the_signatures_that_are_documented():
    section = (DOCS / "plugin-api.md").read_text(encoding="utf-8").partition("## Shared parts")[2].partition("\n## ")[0]
    documented = re.findall(r"`(\w+)\(([\w*, ]*)\)`", section)
    assert len(documented) > 25
    for name, parameters in documented:
        actual = inspect.signature(getattr(sql_stream.plugin, name)).parameters
        assert parameters.replace("*", "").split(", ") == list(actual), name
