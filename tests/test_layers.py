"""Imports run one way, from the first of these to the last."""

import ast
from pathlib import Path

import sql_stream

LAYERS = """
    __main__ __init__ command repl scripts kit session query_result output statements planner executor inputs
    expressions language grammar sources saved result registry plugin settings schema atomic_file errors frozen
""".split()  # noqa: SIM905
ROOT = Path(sql_stream.__file__).parent
# The public name for the plugin kit's checks.
FACADES = {ROOT / "plugin" / "testing.py"}


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("sql_stream"):
            package, *inside = node.module.split(".")
            assert package == "sql_stream", f"{path} names a plugin"
            yield from inside[:1]


def test_no_module_imports_from_a_layer_above_it():
    upward = [
        (str(path.relative_to(ROOT)), layer)
        for path in set(ROOT.rglob("*.py")) - FACADES
        for layer in imported_layers(path)
        if LAYERS.index(layer) < LAYERS.index(path.relative_to(ROOT).parts[0].removesuffix(".py"))
    ]
    assert not upward
