import json

import networkx as nx
import polars as pl
import pytest

import sql_stream
from sql_stream.errors import DataError
from tests.sources.reading import opened, records, select

KARATE = nx.karate_club_graph()
nx.set_edge_attributes(KARATE, "it's {a, b}: c", "kind")


def shape_of(path):
    result = sql_stream.query("SELECT COMPONENTS() AS c, TRIANGLES() AS t FROM stream", stream=path)
    return tuple(answer.value for answer in result.rows()[0].values())


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
@pytest.mark.parametrize("label", [str, "v{}".format])
def test_an_edge_list_with_dicts(tmp_path, delimiter, label):
    graph = nx.relabel_nodes(KARATE, label)
    nx.write_edgelist(graph, path := tmp_path / "g.txt", delimiter=delimiter)
    assert shape_of(path) == (1, 45)
    expected = [(u, v, str(data["weight"]), data["kind"]) for u, v, data in graph.edges(data=True)]
    assert select(path, "c1", "c2", "weight", "kind") == expected


@pytest.mark.parametrize(
    "text",
    [
        ",source,target\n0,10,20\n1,20,30\n2,30,10\n",
        ",a,b\n0,10,20\n1,20,30\n2,30,10\n",
        "weight,to_id,from_id\n7,1,2\n8,2,3\n9,3,1\n",
        "kind\tSrc\tDst\nx\ta\tb\nx\tb\tc\ny\tc\ta\n",
        "follower,followee\na,b\nb,c\nc,a\n",
        "hero_one,hero_one2\na,b\nb,c\nc,a\n",
        "userA userB\na b\nb c\nc a\n",
        "left side,right side\nu1,u2\nu2,u3\nu3,u1\n",
        "a b\n1 2\n2 3\n3 1\n",
        "tom,tony\ntony,toby\ntoby,tom\n",
        '"New York" Rome\nRome "San Jose"\n"San Jose" "New York"\n',
        "#a #b\n#b #c\n#c #a\n",
        "1 2 7\n2 3\n3 1 0.5\n",
        "u,v,from,to\n1,2,1999,2001\n2,3,1998,2005\n3,1,1990,2000\n",
        "airport,connects\nSFO,LAX\nLAX,JFK\nJFK,SFO\n",
        "# weight source target\n5 1 2\n6 2 3\n7 3 1\n",
        "Ann Lee\tBo Li\nBo Li\tCy Wu\nCy Wu\tAnn Lee\n",
        '"","V1","V2"\n"1","a","b"\n"2","b","c"\n"3","c","a"\n',
        ",0,1\n0,10,20\n1,20,30\n2,30,10\n",
        "0,1\na,b\nb,c\nc,a\n",
        "ts,src_ip,dst_ip\n1,a,b\n2,b,c\n3,c,a\n",
        "Source Name,Type,Target Name\na,k,b\nb,k,c\nc,k,a\n",
        "a,b,from_year,to_year\n1,2,1999,2001\n2,3,1998,2005\n3,1,1990,2000\n",
        '"Lee, Ann","Li, Bo"\n"Li, Bo","Wu, Cy"\n"Wu, Cy","Lee, Ann"\n',
        '{"u":[0,0],"v":[0,1]}\n{"u":[0,1],"v":[1,1]}\n{"u":[1,1],"v":[0,0]}\n',
        "node1,node2,data3\na,b,{}\nb,c,{}\nc,a,{}\n",
        "a b friend\nb c foe\nc a friend\n",
    ],
)
def test_one_triangle_written_many_ways(saved, text):
    assert shape_of(saved(text, "g.txt")) == (1, 1)


def test_a_first_edge_that_may_be_a_header_gets_a_note(saved):
    source = opened(saved("tom,tony\na,b\nb,c\n"), wants_edges=True)
    assert len(records(source)) == 3
    assert "line 1 was read as an edge" in source.notes()[0]


def test_a_first_line_that_may_give_the_size_gets_a_note(saved):
    source = opened(saved("4 3\n1 2\n2 3\n3 1\n", "g.txt"), wants_edges=True)
    assert len(records(source)) == 4
    assert "skip=1" in source.notes()[0]


def write_lines(make_lines):
    return lambda graph, path: path.write_text("\n".join(make_lines(graph)) + "\n")


@pytest.mark.parametrize(
    ("graph", "write", "name"),
    [
        (KARATE, nx.write_adjlist, "adjacency list"),
        (nx.complete_graph("abc"), nx.write_adjlist, "adjacency list"),
        (KARATE, lambda graph, path: nx.write_adjlist(graph, path, delimiter=","), "adjacency list"),
        (nx.complete_graph(5).to_directed(), nx.write_adjlist, "adjacency list"),
        (KARATE, nx.write_multiline_adjlist, "adjacency list"),
        (KARATE, write_lines(lambda g: ["34 78", *(" ".join(str(v + 1) for v in g[u]) for u in g)]), "adjacency list"),
        (KARATE, write_lines(lambda g: (",".join(str(int(v in g[u])) for v in g) for u in g)), "adjacency matrix"),
        (KARATE, write_lines(lambda g: ["c club", "p edge 34 78", *(f"e {u} {v}" for u, v in g.edges)]), "DIMACS"),
        (nx.grid_2d_graph(3, 3), nx.write_edgelist, "tuples"),
        (nx.grid_2d_graph(3, 3), lambda graph, path: nx.write_edgelist(graph, path, data=False), "tuples"),
        (nx.davis_southern_women_graph(), nx.write_edgelist, "spaces"),
        (nx.davis_southern_women_graph(), lambda graph, path: nx.write_edgelist(graph, path, data=False), "spaces"),
        (KARATE, write_lines(lambda g: (f"e {u} {v}" for u, v in g.edges)), "DIMACS"),
        (KARATE, write_lines(lambda g: (f"{u}\t{','.join(map(str, g[u]))}" for u in g)), "adjacency list"),
        (KARATE, write_lines(lambda g: [json.dumps(nx.to_dict_of_lists(g))]), "adjacency list"),
        (KARATE, write_lines(lambda g: [str(list(g.edges))]), "Python list"),
        (KARATE, lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path), "adjacency matrix"),
        (KARATE, lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path, index=False), "adjacency matrix"),
        (nx.grid_2d_graph(3, 3), lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path), "adjacency matrix"),
        (KARATE, write_lines(lambda g: ["id,friends", *(f'{u},"{list(g[u])}"' for u in g)]), "adjacency list"),
        (KARATE, write_lines(lambda g: (json.dumps({"id": u, "to": list(g[u])}) for u in g)), "adjacency list"),
        (KARATE, write_lines(lambda g: (f"Node {u} Node {v}" for u, v in g.edges)), "spaces"),
        (KARATE, write_lines(lambda g: ['"from" "to"', '"1" "a" "b"', '"2" "b" "c"', '"3" "c" "a"']), "row numbers"),
        (KARATE, nx.write_gml, "GML"),
        (KARATE, nx.write_graphml, "GraphML"),
        (KARATE, nx.write_graph6, "graph6"),
        (nx.complete_graph(3), nx.write_pajek, "Pajek"),
        (KARATE, write_lines(lambda g: ['{"directed": false, "links": [{"source": 1, "target": 2}]}']), "JSON object"),
    ],
)
def test_other_graph_files_are_refused_by_name(tmp_path, graph, write, name):
    write(graph, path := tmp_path / "g.txt")
    with pytest.raises(DataError, match=name):
        shape_of(path)


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
@pytest.mark.parametrize(
    "graph", [nx.relabel_nodes(KARATE, "node {}".format), nx.complete_graph(5), nx.star_graph(1200)]
)
def test_a_multiline_adjacency_list_is_refused_whatever_its_ids_and_delimiter(tmp_path, graph, delimiter):
    nx.write_multiline_adjlist(graph, path := tmp_path / "g.txt", delimiter=delimiter)
    with pytest.raises(DataError, match="adjacency list"):
        shape_of(path)


def test_tuple_ids_between_tabs(tmp_path):
    graph = nx.triangular_lattice_graph(2, 3)
    nx.write_edgelist(graph, path := tmp_path / "g.txt", delimiter="\t")
    assert shape_of(path) == (1, sum(nx.triangles(graph).values()) // 3)


def test_a_stored_column_of_lists_is_refused_unless_it_is_named():
    frame = pl.DataFrame({"u": [0, 1], "v": [[1, 2], [2]]})
    with pytest.raises(sql_stream.DataError, match="adjacency list"):
        sql_stream.query("SELECT TRIANGLES() FROM stream", frame)
    assert sql_stream.query("SELECT COMPONENTS(u, v) AS n FROM stream", frame).rows()[0]["n"].value == 2
