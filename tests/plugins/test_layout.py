import re
from pathlib import Path

PLUGINS = Path(__file__).parents[2] / "plugins"


def test_no_family_imports_another():
    for path in PLUGINS.glob("*/**/*.py"):
        imported = set(re.findall(r"sql_stream_plugins\.(\w+)", path.read_text()))
        assert imported <= {path.relative_to(PLUGINS).parts[0], "shared"}, path
