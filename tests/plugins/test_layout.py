import re
import subprocess
import sys
from pathlib import Path

PLUGINS = Path(__file__).parents[2] / "plugins"


def test_no_family_imports_another():
    for path in PLUGINS.glob("*/**/*.py"):
        imported = set(re.findall(r"sql_stream_plugins\.(\w+)", path.read_text()))
        assert imported <= {path.relative_to(PLUGINS).parts[0], "shared"}, path


def test_the_everyday_sketches_run_without_slow_imports():
    script = """
import sys
import numpy as np
from importlib.metadata import entry_points
from sql_stream.plugin import Batch, Context

before = set(sys.modules)
points = entry_points(group="sql_stream.sketches")
methods = {each.name: each.load() for each in points if each.name.split(".")[0] in ("top", "distinct", "quantile")}
methods["distinct.hll"]({}, Context((), ("x",))).plan()
plan = methods["quantile.kll"]({"q": 0.5}, Context((), ("x",))).plan()
plan.state(**plan.shape).update(Batch({"x": np.arange(100_000)}))
print(*set(sys.modules) - before)
"""
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "sql_stream_plugins.order.kll.kll" in loaded and not {"scipy", "numpy.random", "statistics"} & set(loaded)
