"""Which messages a query reads, and in what order."""

import json
import random
import signal
import statistics
import subprocess
from contextlib import closing
from datetime import datetime
from itertools import islice
from threading import Event

import pytest
from confluent_kafka import OFFSET_INVALID, Consumer, TopicPartition

import sql_stream
from sql_stream.errors import DataError, QueryError
from sql_stream.sources import activity
from sql_stream.sources.kafka import partition_reading
from sql_stream.sources.kafka.kafka_client import Client, Received
from sql_stream.sources.kafka.topic import Topic
from sql_stream.sources.request import Request
from sql_stream.sources.source import Scan
from tests.running import COMMAND, command, row, rows, tuples
from tests.sources.kafka.mock_cluster import MockCluster


def numbered(*span):
    return [{"x": n} for n in range(*span)]


def batches(source, stop=None):
    return (rows for piece in source.pieces(Scan(["_offset"], stop or Event())) for rows in piece())


def places(batches):
    return [(int(rows.mark.partition), offset) for rows in batches for offset in rows.frame["_offset"].values.tolist()]


def lose_messages(monkeypatch, is_lost):
    """The mock neither compacts nor writes control records, so the gaps that those leave are made in the client."""
    receive = Client.receive

    def receive_some(*arguments):
        batches, ends = receive(*arguments)
        kept = [batch.take((~is_lost(batch.offsets)).nonzero()[0]) for batch in batches]
        return Received([batch for batch in kept if len(batch)], ends)

    monkeypatch.setattr(Client, "receive", receive_some)


def test_an_exact_median_takes_passes_and_no_spool(cluster):
    chance = random.Random(0)
    numbers = [chance.random() for _ in range(30_001)]
    topic = cluster.new_topic([{"x": x} for x in numbers], 4)
    result = sql_stream.query(f"SELECT MEDIAN(x) AS m, HEAVY(_partition, k=5) FROM {topic}", spool=1, memory="3MB")
    assert result.rows()[0]["m"].value == statistics.median(numbers)
    assert "spooled" not in str(rows(f"EXPLAIN SELECT MEDIAN(x) FROM {topic}"))


def test_every_pass_has_the_same_batches_although_the_topic_grows(cluster):
    topic = cluster.new_topic(numbered(900), 3)
    source = Topic(topic.address, Request(piece_size=2560))
    first = [places([rows]) for rows in batches(source)]
    topic.send(numbered(100), 4)
    assert [places([rows]) for rows in batches(source)] == first
    read = [place for batch in first for place in batch]
    assert sorted(read) == [(partition, offset) for partition in range(3) for offset in range(300)]
    assert read != sorted(read), "the partitions take turns"


def test_a_partition_is_awaited_until_its_end(cluster):
    marks = [rows.mark for rows in batches(Topic(cluster.new_topic(numbered(9), 2).address, Request()))]
    assert [(mark.partition, sorted(mark.awaited)) for mark in marks] == [
        ("0", ["0", "1"]),
        ("0", ["1"]),
        ("1", ["1"]),
        ("1", []),
    ]


@pytest.mark.parametrize("lost", [5, 19])
def test_a_gap_is_passed_over_but_a_new_one_is_an_error(cluster, monkeypatch, lost):
    topic = cluster.new_topic(numbered(20))
    source = Topic(topic.address, Request())
    assert len(places(batches(source))) == 20
    lose_messages(monkeypatch, lambda offsets: offsets == lost)
    with pytest.raises(DataError, match="partition 0 changed between passes"):
        list(batches(source))
    assert tuples(f"SELECT COUNT(*), SUM(x) FROM {topic}") == [(19, 190 - lost)]


def test_retention_between_passes_is_an_error(cluster):
    topic = cluster.new_topic(numbered(20))
    source = Topic(topic.address, Request())
    list(batches(source))
    topic.expire()
    with pytest.raises(DataError, match="partition 0 no longer has the messages from offset 0"):
        list(batches(source))
    with pytest.raises(DataError, match=r"offsets 20 to \d+ of partition 0 expired"):
        later = Topic(topic.address, Request())
        later.resume(source.end_position() | {"offsets": {"0": 20}})
        list(batches(later))


def test_every_position_resumes_without_loss_or_repeat(cluster):
    topic = cluster.new_topic(numbered(50), 3)
    first = list(batches(Topic(topic.address, Request(piece_size=2560))))
    topic.send(numbered(8), 4)
    everything = sorted(places(batches(Topic(topic.address, Request()))))
    for count, rows_ in enumerate(first, 1):
        later = Topic(topic.address, Request())
        later.resume(json.loads(json.dumps(rows_.mark.position)))
        assert sorted(places(first[:count]) + places(batches(later))) == everything
    assert later.end_position()["offsets"] == {"0": 19, "1": 19, "2": 18, "3": 2}


def test_a_position_belongs_to_its_topic(cluster):
    topic = cluster.new_topic(numbered(5))
    position = Topic(topic.address, Request()).end_position()
    with pytest.raises(QueryError, match="another source"):
        Topic(cluster.new_topic().address, Request()).resume(position)
    with pytest.raises(DataError, match="does not reach offset 9"):
        Topic(topic.address, Request()).resume(position | {"offsets": {"0": 9}})


def test_the_columns_of_a_message(cluster):
    topic = cluster.new_topic()
    topic.send([{"x": 1}], partition=1, key="é", timestamp=1709287200123)
    topic.send([{"x": 2}], partition=1, key=b"\xff\x01", timestamp=1000)
    topic.send([{"x": 3}], partition=2, timestamp=2000)
    found = tuples(f"SELECT _partition, _OFFSET, _timestamp, _key FROM {topic}")
    assert [(*each[:2], each[2].replace(tzinfo=None), each[3]) for each in found] == [
        (1, 0, datetime(2024, 3, 1, 10, 0, 0, 123000), "é"),
        (1, 1, datetime(1970, 1, 1, 0, 0, 1), "\\xff\x01"),
        (2, 0, datetime(1970, 1, 1, 0, 0, 2), None),
    ]
    assert rows(f"SELECT * FROM {topic} LIMIT 1") == [{"x": 1}]
    assert [each[0] for each in tuples(f"DESCRIBE {topic}")] == ["x", "_partition", "_offset", "_timestamp", "_key"]
    assert tuples(f"SELECT _key FROM {cluster.new_topic([{'_key': 'own'}])}") == [("own",)]


def test_keys_of_any_length(cluster):
    topic, keys = cluster.new_topic(), ["a", None, "", "a key too long to be held inline", "b\nc"]
    for key in keys:
        topic.send([{"x": 1}], key=key)
    assert tuples(f"SELECT _key FROM {topic}") == [(key,) for key in keys]


def test_all_parts_of_a_statement_see_the_same_messages(cluster, monkeypatch):
    topic, guess_format = cluster.new_topic(numbered(4)), Topic._guess_format
    monkeypatch.setattr(Topic, "_guess_format", lambda *given: topic.send(numbered(1)) or guess_format(*given))
    sql = f"SELECT COUNT(*) AS a, (SELECT COUNT(*) FROM {topic}) AS b FROM {topic}"
    assert tuples(sql) == [(4, 4)]


def test_a_filter_leaves_partitions_unread(cluster):
    topic = cluster.new_topic(numbered(40), 4)
    result = sql_stream.query(f"SELECT SUM(x) AS x FROM {topic} WHERE _partition IN (1, 3) AND x < 6")
    assert result.rows() == [{"x": 9}] and result.statistics.rows_read == 20


def test_an_empty_topic_has_no_rows(cluster):
    assert tuples(f"SELECT COUNT(*), SUM(x), MAX(_offset) FROM {cluster.new_topic()}") == [(0, None, None)]


def test_where_to_start(cluster):
    topic = cluster.new_topic()
    for minute in range(6):
        topic.send([{"x": minute}], partition=minute % 2, timestamp=1709287200000 + 60_000 * minute)
    total = f"SELECT COUNT(*), SUM(x) FROM READ({topic}, start=$start)"
    for start, expected in {"earliest": (6, 15), "2024-03-01 10:03": (3, 12), "2024-03-01 11:05+01:00": (1, 5)}.items():
        assert tuples(total, params={"start": start}) == [expected]
    assert tuples(total, params={"start": "2030-01-01"}) == [(0, None)]
    result = sql_stream.query("SELECT COUNT(x) AS n FROM stream", topic.address, start="latest")
    assert result.rows() == [{"n": 0}] and "--follow" in result.notes[0]


def test_no_offset_is_committed(cluster, tmp_path):
    topic = cluster.new_topic(numbered(5))
    (tmp_path / "conf").write_text("# shared\ngroup.id = mine\nenable.auto.commit=true\nauto.commit.interval.ms=1\n")
    assert row(f"SELECT COUNT(*) AS n FROM {topic}", kafka_config=tmp_path / "conf") == {"n": 5}
    consumer = Consumer({"bootstrap.servers": cluster.brokers, "group.id": "mine"})
    assert consumer.committed([TopicPartition(topic.name, 0)], timeout=10)[0].offset == OFFSET_INVALID
    consumer.close()


def test_transactions_are_read():
    cluster = MockCluster(**{"transactional.id": "writer"})
    cluster.producer.init_transactions(20)
    cluster.producer.begin_transaction()
    topic = cluster.new_topic(numbered(5))
    cluster.producer.commit_transaction(20)
    assert tuples(f"SELECT SUM(x) FROM {topic}") == [(10,)]
    cluster.stop()


def test_following_takes_new_messages_and_new_partitions(cluster, monkeypatch):
    monkeypatch.setattr(partition_reading, "_SECONDS_BETWEEN_CHECKS", 0.05)
    monkeypatch.setattr(activity, "IDLE_SECONDS", 0.1)
    topic, stop = cluster.new_topic(numbered(4), 2), Event()
    # The mock cannot add partitions, so two are hidden at first.
    with monkeypatch.context() as patch:
        patch.setattr(Client, "list_partitions", lambda self: [0, 1])
        source = Topic(topic.address, Request(follow=True, default_start="latest"))
    topic.send(numbered(4), 4)
    read, followed = [], batches(source, stop)
    for rows_ in followed:
        read += places([rows_])
        if len(read) == 4 and not rows_.mark.awaited:
            break
    assert sorted(read) == [(0, 2), (1, 2), (2, 0), (3, 0)]
    assert rows_.mark.position["offsets"] == {"0": 3, "1": 3, "2": 1, "3": 1}
    stop.set()
    assert places(followed) == []


def test_the_command_follows_an_empty_topic_until_it_is_interrupted(cluster):
    topic = cluster.new_topic()
    sql = "SELECT COUNT(*) AS n, SUM(x) AS x FROM stream EMIT EVERY 5 ROWS"
    arguments = [*COMMAND, "--follow", "--format", "jsonl", "-c", sql, topic.address]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        try:
            for total in (5, 10):
                topic.send(numbered(5), 4)
                assert json.loads(child.stdout.readline()) == {"n": total, "x": 2 * total}
            child.send_signal(signal.SIGINT)
            assert child.wait(30) == 130 and "Traceback" not in child.stderr.read()
        finally:
            child.kill()


def test_a_topic_is_the_only_input(cluster):
    done = command("-c", "SELECT 1 FROM stream", cluster.new_topic().address, "other.csv")
    assert done.returncode == 1 and "the only input" in done.stderr


def test_an_empty_topic_is_answered_on_time_and_its_first_messages_count(cluster):
    topic = cluster.new_topic()
    sql = f"SELECT COUNT(*) AS n, SUM(x) AS x FROM {topic} EMIT EVERY 0.1 SECONDS"
    with closing(sql_stream.watch(sql, follow=True, start="latest")) as results:
        assert next(results).rows() == [{"n": 0, "x": None}]
        topic.send(numbered(5), 4)
        assert any(result.rows() == [{"n": 5, "x": 10}] for result in islice(results, 200))


@pytest.mark.parametrize("follow", [False, True])
def test_no_partition_makes_another_late(cluster, follow):
    topic = cluster.new_topic([{"ts": second} for second in range(3700)], 4)
    sql = (
        f"SET piece_size = 5120; SELECT TUMBLE(ts, '10 minutes') AS w, COUNT(*) AS n FROM {topic} GROUP BY w EMIT FINAL"
    )
    with closing(sql_stream.watch(sql, follow=follow)) as results:
        windows = (each["n"] for result in results for each in result.rows())
        assert list(islice(windows, 6)) == [600] * 6


def test_a_checkpoint_reads_only_new_messages(cluster, tmp_path):
    topic, mark = cluster.new_topic(), tmp_path / "mark"
    (tmp_path / "conf").write_text("sasl.password=hunter2")

    def ask():
        sql = f"SELECT COUNT(*), SUM(x), MAX(_offset) FROM {topic}"
        return tuples(sql, checkpoint=mark, start="latest", kafka_config=tmp_path / "conf")

    assert ask() == [(0, None, None)]
    topic.send(numbered(10), 2)
    assert ask() == ask() == [(10, 45, 4)]
    topic.send(numbered(10, 14), 4)
    assert ask() == [(14, 91, 5)] and b"hunter2" not in mark.read_bytes()
    topic.expire()
    with pytest.raises(DataError, match="expired before they were read"):
        ask()
