"""Connectivity under edge deletions, read from the linear sketch of Ahn, Guha and McGregor (2012).

`graph_sketch` holds the algorithm, its guarantee and its state. Each function here reads the forest that it recovers.
"""

from dataclasses import replace
from typing import ClassVar

from sql_stream.plugin import Answer, Plan
from sql_stream_plugins.graphs.connectivity.cut_sketches import CutSketches
from sql_stream_plugins.graphs.connectivity.graph_sketch import (
    LISTED_DEGREE,
    DoubleCoverSketch,
    GraphSketch,
    NamedGraphSketch,
    Recovered,
    rounds_for,
)
from sql_stream_plugins.graphs.graph_methods import (
    EDGE_COLUMNS,
    EMPTY_BYTES,
    Bipartite,
    Components,
    Connected,
    Forest,
    GraphMethod,
)

# For examples: a ring of 99 vertices, two of whose edges are then deleted.
_CUT_RING = (
    "(SELECT item AS u, (item + 1) % 99 AS v, 1 AS change FROM RANGE(99) UNION ALL "
    "SELECT 50 * item AS u, 50 * item + 1 AS v, -1 AS change FROM RANGE(2)) WEIGHT BY change WITH DELETIONS"
)


class Agm(GraphMethod):
    merges = True
    deletions = True
    # Row order decides which vertices get sketches, so it can change the forest and whether it is marked exact.
    order_dependent = True
    priority = 10
    lower_bound = "with deletions, a certain answer needs memory for every edge; a tiny delta costs little"
    state: ClassVar[type[GraphSketch]] = GraphSketch

    def plan(self) -> Plan:
        delta = self.args["delta"]
        rounds = rounds_for(delta)
        guarantee = (
            f"right, or an error with probability at most {delta:g}; {rounds} rounds, in "
            f"{CutSketches.bytes_each(rounds):,} bytes for each vertex of degree above {LISTED_DEGREE}, "
            "and 16 for each edge of the others"
        )
        shape = {"rounds": rounds, "seed": self.context.seed}
        return Plan(self.state, shape, bytes=EMPTY_BYTES, grows=True, single_copy=True, guarantee=guarantee)

    def answer(self, state: GraphSketch) -> Answer:
        forest = state.recover()
        answer = self.answer_from_forest(state, forest)
        if len(state.sketches):
            answer = replace(answer, exact=False, confidence=1 - max(self.args["delta"], forest.risk))
        if not self.context.deletions:
            return answer
        count_within = (1, len(state.vertices)) if isinstance(self, Components) else None
        return state.weights.allow_for_cancelling(answer, count_within)

    def answer_from_forest(self, state: GraphSketch, forest: Recovered) -> Answer:
        """The answer, taking the forest as certain."""
        raise NotImplementedError


class ComponentsAgm(Agm, Components):
    """Counts components in one pass while edges are inserted and deleted, with a linear sketch of each vertex.

    An edge is present while its net weight, kept to 9 decimal places, is not zero. A vertex stays when its edges have
    gone. Vertices of degree up to 512 keep exact lists, and if all do the answer is exact. Each other vertex takes 512
    bytes for each of 2·ln(65536/delta) rounds, 16 kB by default, however dense the graph is. With probability at most
    delta the rounds run out, and the query then fails instead of giving a wrong answer. Weights that had to be rounded
    may not cancel as they should: they widen the bounds here, and leave CONNECTED, FOREST and BIPARTITE with a
    confidence of 0. Ahn, Guha and McGregor, "Analyzing graph structure via linear measurements", 2012.
    """

    example = f"SELECT COMPONENTS(u, v, method='agm') FROM {_CUT_RING}"

    def answer_from_forest(self, state: GraphSketch, forest: Recovered) -> Answer:
        return Answer.exactly(len(forest.components.sizes()))


class ConnectedAgm(Agm, Connected):
    """Connectivity in one pass while edges are inserted and deleted, from the sketch that COMPONENTS uses.

    If `source` or `target` appears in no row, the answer is false, with a note. With probability at most delta the
    sketch runs out of rounds, and the query then fails instead of giving a wrong answer. Ahn, Guha and McGregor,
    "Analyzing graph structure via linear measurements", 2012.
    """

    example = f"SELECT CONNECTED(u, v, source=0, target=1, method='agm') FROM {_CUT_RING}"

    def plan(self) -> Plan:
        self.check_ends()
        return super().plan()

    def answer_from_forest(self, state: GraphSketch, forest: Recovered) -> Answer:
        return self.connected(state.vertices, forest.components.roots())


class ForestAgm(Agm, Forest):
    """A spanning forest of the edges that are left after deletions, in one pass.

    Its memory is that of COMPONENTS with this method, and the vertices' names. With probability at most delta the
    sketch runs out of rounds, and the query then fails instead of giving part of a forest. Ahn, Guha and McGregor,
    "Analyzing graph structure via linear measurements", 2012.
    """

    example = f"SELECT FOREST(u, v, method='agm') FROM {_CUT_RING}"
    state = NamedGraphSketch

    def plan(self) -> Plan:
        return replace(super().plan(), columns=EDGE_COLUMNS)

    def answer_from_forest(self, state: GraphSketch, forest: Recovered) -> Answer:
        assert isinstance(state, NamedGraphSketch)
        return Answer(state.vertices.rows(forest.u, forest.v), exact=True)


class BipartiteAgm(Agm, Bipartite):
    """Bipartiteness in one pass while edges are inserted and deleted.

    It sketches the graph's double cover, in twice the memory of COMPONENTS with this method: there is an odd cycle
    exactly when the two copies of some vertex are connected. A self-loop adds only its vertex. With probability at most
    delta the sketch runs out of rounds, and the query then fails instead of giving a wrong answer. Ahn, Guha and
    McGregor, "Analyzing graph structure via linear measurements", 2012.
    """

    example = f"SELECT BIPARTITE(u, v, method='agm') FROM {_CUT_RING}"
    state = DoubleCoverSketch

    def answer_from_forest(self, state: GraphSketch, forest: Recovered) -> Answer:
        roots = forest.components.roots()
        return Answer(bool((roots[::2] != roots[1::2]).all()) if len(roots) else None, exact=True)
