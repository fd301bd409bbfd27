"""COMPONENTS, CONNECTED, FOREST and BIPARTITE, with and without edge deletions."""
