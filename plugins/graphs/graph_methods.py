"""What the methods of each graph function have in common: inputs, parameters, examples and the shape of answers."""

from typing import ClassVar

import numpy as np

from sql_stream.plugin import (
    EDGE,
    Answer,
    BadRows,
    Batch,
    Floats,
    Input,
    Integers,
    ItemParameter,
    Method,
    Parameter,
    Refusal,
    Yields,
)
from sql_stream_plugins.graphs.vertices import Vertices

# The size of a state before its first edge.
EMPTY_BYTES = 4096
EDGE_COLUMNS = ("u", "v")
WEIGHTED_EDGE_COLUMNS = ("u", "v", "weight")

# For examples: each of 0 to 99 joined to the number ten further round, which makes ten rings of ten.
RINGS = "(SELECT item AS u, (item + 10) % 100 AS v FROM RANGE(100))"
# Every pair of 0 to 40, once: each is joined to the twenty that follow it round a circle.
CLIQUE = "(SELECT item % 41 AS u, (item + item % 20 + 1) % 41 AS v FROM RANGE(820))"


class GraphMethod(Method):
    inputs: ClassVar[tuple[Input, ...]] = EDGE
    # A positive weight says only that the edge is there.
    weights = True


class Components(GraphMethod):
    summary = "The number of connected components of an undirected graph"
    purpose = (
        "Use it to count the separate clusters in an edge list, such as accounts that are linked by shared devices. "
        "Each row is an edge between `u` and `v`."
    )
    example = f"SELECT COMPONENTS(u, v) FROM {RINGS}"


class Connected(GraphMethod):
    summary = "Whether a graph is connected, or whether a path joins two of its vertices"
    purpose = (
        "Use it to check that a network is in one piece, or that `source` can reach `target`. Each row is an edge "
        "between `u` and `v`, in both directions."
    )
    example = f"SELECT CONNECTED(u, v, source=3, target=53) FROM {RINGS}"
    parameters: ClassVar[tuple[Parameter, ...]] = (
        ItemParameter(
            "source", "one end of the path; leave out both ends to ask of the whole graph", None, read_time=True
        ),
        ItemParameter("target", "the other end of the path", None, read_time=True),
    )
    yields = Yields.BOOLEAN

    def check_ends(self) -> None:
        if (self.args["source"] is None) != (self.args["target"] is None):
            raise Refusal("it needs both source= and target=, or neither")

    def connected(self, vertices: Vertices, component_of: Integers) -> Answer:
        """The answer, given a label for each vertex that is the same throughout its component."""
        if not len(vertices):
            return Answer(None, exact=True)
        if self.args["source"] is None:
            return Answer(bool((component_of == component_of[0]).all()), exact=True)
        source, target = vertices.find(self.args["source"]), vertices.find(self.args["target"])
        if source is None or target is None:
            return Answer(False, exact=True, note=describe_missing_end(self, source))
        return Answer(bool(component_of[source] == component_of[target]), exact=True)


class Forest(GraphMethod):
    summary = "The edges of a spanning forest: a tree through each connected component"
    purpose = "Use it to shrink an edge list to the fewest edges that link the same vertices."
    example = f"SELECT FOREST(u, v) FROM {RINGS}"


class Bipartite(GraphMethod):
    summary = "Whether the vertices split into two sides with every edge between them"
    purpose = (
        "Use it to check that edges only ever join two kinds of thing, such as buyers and sellers. The answer is "
        "false if the graph has a cycle of odd length."
    )
    example = f"SELECT BIPARTITE(u, v) FROM {RINGS}"
    yields = Yields.BOOLEAN


class Matching(GraphMethod):
    summary = "A large set of edges of which no two share a vertex, with a bound on the best possible"
    purpose = (
        "Use it to pair things off, such as drivers with riders, where each edge is a possible pair and nothing may "
        "be used twice."
    )
    deterministic = True
    order_dependent = True
    lower_bound = (
        "a maximum matching in one pass needs memory for every edge; "
        "without weights, an eps below 1/vertices finds one in more passes"
    )


class Triangles(GraphMethod):
    summary = "The number of triangles in an undirected graph"
    purpose = (
        "Use it to measure how tightly a network is knit: a triangle is three vertices that are all joined to each "
        "other."
    )
    lower_bound = (
        "telling no triangle from one needs memory for every edge; "
        "TRIANGLES(edges=) is exact when the budget is at least the number of edges"
    )


def describe_missing_end(call: Method, source: int | None) -> str:
    """The note for a path that was asked of a vertex that no row names."""
    end = "source" if source is None else "target"
    return f"the {end} {call.args[end].item!r} is not a vertex of the graph"


def read_edge_weights(batch: Batch) -> Floats:
    """The input `w`, checked."""
    weights = batch.array_input("w")
    bad = np.flatnonzero((weights < 0) | np.isinf(weights))
    if len(bad):
        raise BadRows(f"an edge's weight must be finite and not negative, but is {weights[bad[0]]:g}", bad.tolist())
    return weights
