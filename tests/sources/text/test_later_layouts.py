"""The short cuts that make many small files quick must come to what the full guess would."""

import json
import random

import pytest

import sql_stream
from sql_stream.sources.text import choose_format
from sql_stream.sources.text.csv import Delimited
from sql_stream.sources.text.json import json_guess
from tests.running import refusal, row, rows

FIRST = "id,name,ms\n1,a,2.5\n2,b,3.5\n3,c,4.5\n"
LATER = {
    "alike": "id,name,ms\n4,d,1\n",
    "quoted": 'id,name,ms\n4,"d,e",1\n5,"f\ng",2\n',
    "reordered": "ms,id,name\n1,4,d\n",
    "windows": "id,name,ms\r\n4,d,1\r\n",
    "marked": "\ufeffid,name,ms\n4,d,1\n",
    "padded": "id,name,ms\n4, d, 1\n5, e, 2\n",
    "escaped": 'id,name,ms\n4,d,1\n5,"say \\"x\\", then",2\n',
    "commented": "id,name,ms\n4,d,1\n# a remark\n5,e,2\n",
    "units": "id,name,ms\nnumber,text,time\n4,d,1\n5,e,2\n6,f,3\n",
    "no rows": "id,name,ms\n",
}


@pytest.mark.parametrize("later", LATER.values(), ids=LATER)
def test_a_later_table_reads_as_if_it_had_been_guessed(later, tmp_path, monkeypatch):
    (tmp_path / "1.csv").write_text(FIRST)
    (tmp_path / "2.csv").write_bytes(later.encode())

    def read():
        result = sql_stream.query("SELECT name FROM stream", tmp_path)
        return result.rows(), result.notes

    quick = read()
    monkeypatch.setattr(Delimited, "plainly_fits", lambda self, sample: False)
    assert quick == read()


def test_only_the_first_of_alike_tables_is_guessed_and_errors_name_their_own_file(tmp_path, monkeypatch):
    for number in range(5):
        (tmp_path / f"{number}.csv").write_text(FIRST + "4,d,oops\n" * (number == 3))
    guessed, guess = [], choose_format._choose_layout
    monkeypatch.setattr(choose_format, "_choose_layout", lambda *given: guessed.append(1) or guess(*given))
    assert row("SELECT SUM(id) AS total FROM stream", tmp_path) == {"total": 34} and len(guessed) == 1
    assert "3.csv, line 5" in str(refusal("SELECT SUM(ms) FROM stream", tmp_path))


@pytest.mark.parametrize("seed", range(30))
def test_one_json_line_of_each_form_gives_the_keys_and_types_of_all(seed, tmp_path, monkeypatch):
    rng = random.Random(seed)
    keys = ["a", "A", "b", 'q"', "q\\", "é", "x:y", "7", "8"]

    def value(depth):
        if depth < 2 and rng.random() < 0.3:
            return {key: value(depth + 1) for key in rng.sample(keys, rng.randrange(3))}
        return rng.choice([None, True, -1.5, 20, "20", "", '":', "\\", [1, "a"]])

    records = [{key: value(0) for key in rng.sample(keys, rng.randrange(1, 3))} for _ in range(rng.randrange(2, 60))]
    lines = [
        json.dumps(record, ensure_ascii=seed % 2, separators=(",", rng.choice([":", " : "]))) for record in records
    ]
    (tmp_path / "t.jsonl").write_text("\n".join(lines), encoding="utf-8")
    quick = rows("DESCRIBE stream", tmp_path / "t.jsonl")
    monkeypatch.setattr(json_guess, "_find_objects_by_line", lambda *given: None)
    assert quick == rows("DESCRIBE stream", tmp_path / "t.jsonl")
