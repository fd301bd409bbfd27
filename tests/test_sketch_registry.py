"""Packages that are really on the path, some of them broken."""

import os

import pytest

from tests.running import command, json_lines

WORKING = """
from sql_stream.plugin import *

class Nothing(State):
    def update(self, batch): pass

class Seven(Method):
    priority = 1000
    def plan(self): return Plan(Nothing, bytes=0, guarantee="none")
    def answer(self, state): return Answer(7)

class FromTheFuture(Seven):
    api_version = 99
"""
PACKAGES = {
    "acme": "distinct.seven = acme:Seven\ndistinct.hll = acme:Seven\n"
    "lucky.basic = acme:Seven\nlater.basic = acme:FromTheFuture",
    "rival": "lucky.basic = acme:Seven\nwobble.basic = missing_module:Wobble\ntop.wobbly = missing_module:Wobble",
    "garbled": "not an entry point",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "acme.py").write_text(WORKING)
    for name, points in PACKAGES.items():
        info = folder / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[sql_stream.sketches]\n{points}\n")
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    return lambda sql: command("--keep-going", "--format", "jsonl", "-c", sql, stdin="a\nb\n", env=environment)


def test_other_packages_add_methods_but_change_no_default(run):
    done = run("SELECT DISTINCT() AS ours, DISTINCT(method='seven') AS theirs, TOP() FROM stream")
    (got,) = json_lines(done.stdout)
    assert (got["ours"]["value"], got["theirs"]["value"], done.returncode) == (2, 7, 0)
    assert "distinct.hll of the package acme has the same name" in done.stderr and "garbled" in done.stderr


def test_a_broken_plugin_is_named_with_the_cause_and_breaks_nothing_else(run):
    done = run("SELECT WOBBLE() FROM stream; SELECT LATER() FROM stream; SELECT LUCKY() FROM stream; SHOW SKETCHES")
    assert "wobble.basic of the package rival could not be imported: ModuleNotFoundError" in done.stderr
    assert "later.basic of the package acme wants plugin API version 99" in done.stderr
    assert "lucky.basic of the package" in done.stderr and "Traceback" not in done.stderr
    assert {"hll", "seven"} <= {each["method"] for each in json_lines(done.stdout)}
