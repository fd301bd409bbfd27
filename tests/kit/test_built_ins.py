"""Every built-in method passes every check that applies to it."""

import ast
import re
from collections import Counter
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from sql_stream.kit.checks import CHECKS
from sql_stream.kit.example_call import example_call
from sql_stream.kit.subject import Subject
from sql_stream.registry import Registry

BUILT_IN = [plugin for plugin in Registry().plugins() if plugin.built_in]
PLUGINS = Path(__file__).parents[2] / "plugins"
# The same checks on a smaller state, where the example's is slow to fill.
COARSER = {"triangles.moments": {"eps": 0.9, "delta": 0.2}}


def counts(args, items):
    return Counter(items.tolist())


def graph(u, v):
    return nx.Graph(zip(u.tolist(), v.tolist(), strict=True))


def moment(items, power):
    return sum(count**power for count in Counter(items.tolist()).values())


TRUTHS = {
    **dict.fromkeys(["heavy", "top", "frequency", "sparse"], counts),
    "distinct": lambda args, items: len(set(items)),
    "moment": lambda args, items: moment(items, args.get("k", 2)),
    "norm": lambda args, items: moment(items, args.get("p", 2)) ** (1 / args.get("p", 2)),
    "cdf": lambda args, values: float(np.mean(values <= args["of"])),
    "components": lambda args, u, v: nx.number_connected_components(graph(u, v)),
    "triangles": lambda args, u, v: sum(nx.triangles(graph(u, v)).values()) // 3,
    "distance": lambda args, u, v: nx.shortest_path_length(graph(u, v), args["source"], args["target"]),
}


@pytest.mark.parametrize("plugin", BUILT_IN, ids=str)
def test_a_built_in_passes(plugin):
    method, truth = plugin.load(), TRUTHS.get(plugin.function)
    args = example_call(method).args | COARSER.get(str(plugin), {})
    subject = Subject(method, args, exact=truth and partial(truth, args))
    for check in CHECKS:
        if check.applies(subject):
            check.run(subject)
    assert subject.can_be_saved or not subject.has_one_pass_form


def imported_by(path):
    if path.suffix != ".py" and path.suffix != ".pyi":
        return re.findall(r"^\s*(?:from|c?import)\s+([\w.]+)", path.read_text(), re.MULTILINE)
    nodes = list(ast.walk(ast.parse(path.read_text())))
    plain = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return plain + [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]


def is_allowed(module, path):
    if module.partition(".")[0] not in ("sql_stream", "polars") or module == "sql_stream.plugin":
        return True
    header = PLUGINS.parent.joinpath(*module.split(".")).with_suffix(".pxd")
    return path.suffix not in (".py", ".pyi") and module.startswith("sql_stream.plugin.") and header.exists()


def test_built_ins_import_only_the_public_module():
    paths = [path for path in PLUGINS.rglob("*") if path.suffix in (".py", ".pyi", ".pyx", ".pxi", ".pxd")]
    assert paths
    assert [(path.name, module) for path in paths for module in imported_by(path) if not is_allowed(module, path)] == []
