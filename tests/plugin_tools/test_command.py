import importlib
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from sql_stream.plugin.testing import checks
from sql_stream.plugin_tools.command import main

ROOT = Path(__file__).parents[2]


def run_with(package, *arguments):
    """Run Python as if the package were installed."""
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    info = package / f"{project['name'].replace('-', '_')}-0.1.0.dist-info"
    info.mkdir(exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 0.1.0\n")
    ((name, target),) = project["entry-points"]["sql_stream.sketches"].items()
    (info / "entry_points.txt").write_text(f"[sql_stream.sketches]\n{name} = {target}\n")
    environment = os.environ | {"PYTHONPATH": str(package), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(
        [sys.executable, "-m", *arguments], cwd=package, env=environment, capture_output=True, text=True
    )


@pytest.fixture
def package(tmp_path):
    assert main(["new", str(tmp_path / "my-count")]) == 0
    return tmp_path / "my-count"


def test_a_new_package_works(package):
    assert tomllib.loads((package / "pyproject.toml").read_text())["project"]["dependencies"] == ["numpy"]
    assert run_with(package, "pytest", "-q").returncode == 0
    query = run_with(package, "sql_stream", "--format", "csv", "-c", "SELECT MY_COUNT(item) FROM RANGE(50)")
    assert query.stdout.splitlines()[1] == "50,50,50"
    check = run_with(package, "sql_stream", "plugin", "check", "sql-stream-my-count", "--exact", "test_my_count:exact")
    assert check.returncode == 0
    assert "ok    intervals_cover_the_truth" in check.stdout


def test_check_reports_a_crash_and_goes_on(package):
    module = package / "sql_stream_my_count.py"
    module.write_text(module.read_text().replace("other.hashes", "other.typo"))
    check = run_with(package, "sql_stream", "plugin", "check", "my_count.basic")
    assert check.returncode == 1
    assert re.search(r"FAIL  merge_agrees_with_one_stream: AttributeError.*sql_stream_my_count.py, line", check.stdout)
    assert "ok    saving_round_trips" in check.stdout


@pytest.mark.parametrize(
    ("name", "cause"), [("my-count", "exists"), ("9lives", "cannot name"), ("lower", "taken"), ("heavy", "already")]
)
def test_new_refuses(package, name, cause, capsys):
    assert main(["new", str(package.with_name(name))]) == 1
    assert cause in capsys.readouterr().err
    assert list(package.parent.iterdir()) == [package]


def test_check_suggests_a_name(capsys):
    assert main(["check", "distinct.hl"]) == 1
    assert "did you mean distinct.hll?" in capsys.readouterr().err


def test_the_entropy_example_passes(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/entropy")
    example = importlib.import_module("test_entropy")
    for check in checks(example.Entropy, exact=example.exact):
        check()


def test_the_tutorial_builds_the_entropy_example():
    tutorial = (ROOT / "docs/plugins.md").read_text()
    module = (ROOT / "examples/entropy/sql_stream_entropy.py").read_text()
    test = (ROOT / "examples/entropy/test_entropy.py").read_text()
    assert "".join(re.findall(r"```python\n(.*?)```", tutorial, re.DOTALL)).split() == (module + test).split()
