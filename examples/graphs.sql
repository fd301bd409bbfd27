-- Graphs as streams of edges. edges.txt holds the friendships within four towns of 100 people, and one between two
-- of the towns. Memory follows the vertices, not the edges.

-- A call that names no input takes the first two columns. These three share one union-find, and are exact.
SELECT COMPONENTS() AS components, CONNECTED() AS connected, BIPARTITE() AS bipartite FROM 'edges.txt';

-- Is there a path between two people, and about how long is it? A distance is at most `stretch` times the true one.
SELECT CONNECTED(source=5, target=150) AS next_town, CONNECTED(source=5, target=250) AS far_town,
       DISTANCE(source=5, target=150, stretch=3) AS hops
FROM 'edges.txt';

-- Two skeletons of the first ten people's friendships: one keeps who is connected, the other rough distances too.
SELECT FOREST(c1, c2) AS forest, SPANNER(c1, c2, stretch=3) AS spanner FROM 'edges.txt' WHERE c1 < 10 AND c2 < 10;

-- In updates.csv the same edges arrive, and then half of them leave. The AGM sketch takes over from union-find.
SELECT COMPONENTS(u, v) AS components, CONNECTED(u, v, source=5, target=150) AS next_town
FROM 'updates.csv' WEIGHT BY change WITH DELETIONS;

-- Pair people off. One greedy pass finds at least half of the best matching; with eps, more passes come that close.
SELECT MATCHING(c1, c2) AS greedy, MATCHING(c1, c2, eps=0.05) AS augmented FROM 'edges.txt' WHERE c1 < 16 AND c2 < 16;

-- A third input is the edge's weight.
SELECT MATCHING(c1, c2, c2 - c1) AS heavy FROM 'edges.txt' WHERE c1 < 16 AND c2 < 16;

-- Triangles are exact while the graph fits the budget of edges, and estimated from a sample beyond it.
SELECT TRIANGLES() AS counted, TRIANGLES(edges=2000) AS sampled FROM 'edges.txt';

-- The two textbook counters make two passes, and must be promised a number of triangles. This is the first town.
SELECT TRIANGLES(c1, c2, eps=0.3, at_least=1000, method='edge_vertex') AS edge_vertex FROM 'edges.txt' WHERE c2 < 100;
SELECT TRIANGLES(c1, c2, eps=0.9, at_least=1000, method='moments') AS moments FROM 'edges.txt' WHERE c2 < 100;

-- A sparsifier keeps every cut within 1 ± eps. It can drop edges only where degrees are in the hundreds, so this
-- little graph comes back whole, with the weights of repeated edges added up.
SELECT SPARSIFY(c1 // 100, c2 % 4, eps=0.5) AS sparsifier FROM 'edges.txt';
