"""Every built-in method passes every check that applies to it."""

import ast
import re
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from sql_stream.plugin_tools.checks import CHECKS, CheckFailed
from sql_stream.plugin_tools.example_call import example_call
from sql_stream.plugin_tools.subject import Subject
from sql_stream.sketch_registry import Registry

BUILT_IN = [plugin for plugin in Registry().plugins() if plugin.built_in]
PLUGINS = Path(__file__).parents[2] / "plugins"
# The same checks on a smaller state, where the example's is slow to fill.
COARSER = {"triangles.moments": {"eps": 0.9, "delta": 0.2}}
RANK_ARGS = {"quantile": {"q": [0.25, 0.75]}, "median": {}, "cdf": {"of": 1.5}}


def counts(args, items):
    return Counter(items.tolist())


def graph(u, v):
    return nx.Graph(zip(u.tolist(), v.tolist(), strict=True))


def moment(items, power):
    return sum(count**power for count in Counter(items.tolist()).values())


def quantile(args, values):
    found = np.quantile(values, args["q"], method="inverted_cdf").tolist()
    return dict(zip(args["q"], found, strict=True)) if isinstance(found, list) else found


TRUTHS = {
    **dict.fromkeys(["heavy", "top", "frequency", "sparse"], counts),
    "distinct": lambda args, items: len(set(items)),
    "moment": lambda args, items: moment(items, args.get("k", 2)),
    "norm": lambda args, items: moment(items, args.get("p", 2)) ** (1 / args.get("p", 2)),
    "quantile": quantile,
    "median": lambda args, values: float(np.median(values)),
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
    forms = subject.forms()
    for check in CHECKS:
        if check.applies(subject):
            for form in forms:
                check.run(form)
    assert subject.can_be_saved or not subject.has_one_pass_form


@pytest.mark.parametrize("plugin", [each for each in BUILT_IN if each.function in RANK_ARGS], ids=str)
def test_rank_intervals_cover_the_truth_once_rows_are_dropped(plugin):
    """On the kit's own few rows, these sketches keep every value."""
    method = plugin.load()
    args = RANK_ARGS[plugin.function] | {each.name: 0.05 for each in method.parameters if each.name == "eps"}
    values = np.random.default_rng(1).lognormal(size=30_000)
    subject = Subject(method, args, [values], TRUTHS[plugin.function](args, values))
    (coverage,) = (check for check in CHECKS if check.name == "intervals_cover_the_truth")
    coverage.run(subject)
    with pytest.raises(CheckFailed, match="miss the truth"):
        coverage.run(replace(subject, exact=TRUTHS[plugin.function](args, values * 3)))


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
