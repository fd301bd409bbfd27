"""What goes wrong with brokers, addresses and settings. Every address is one that a test itself has bound."""

import socket
import sys

import pytest

import sql_stream
from sql_stream.errors import DataError
from sql_stream.sources.kafka import kafka_client, partition_reading
from sql_stream.sources.kafka.client_config import ClientConfig
from sql_stream.sources.kafka.topic import Topic
from sql_stream.sources.request import Request
from sql_stream.sources.source import Scan
from tests.running import refusal, rows, tuples
from tests.sources.kafka.mock_cluster import MockCluster

SECRET = "hunter2-secret"


@pytest.fixture
def closed_port():
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]


@pytest.fixture
def config(tmp_path):
    def write(*lines):
        (tmp_path / "kafka.conf").write_text("\n".join(lines))
        return str(tmp_path / "kafka.conf")

    return write


def test_an_unreachable_broker_is_one_error_and_no_log(closed_port, capfd, monkeypatch):
    monkeypatch.setattr(kafka_client, "_REFUSED_SECONDS", 0)
    message = refusal(f"SELECT 1 FROM 'kafka://127.0.0.1:{closed_port}/hits'")
    assert "cannot reach a broker" in message and "Connection refused" in message
    assert capfd.readouterr().err == ""


def test_one_live_broker_in_the_address_is_enough(cluster, closed_port):
    topic = cluster.new_topic([{"x": 1}])
    assert tuples(f"SELECT x FROM 'kafka://127.0.0.1:{closed_port},{cluster.brokers}/{topic.name}'") == [(1,)]


def test_a_missing_topic_is_not_created(cluster):
    topic = cluster.new_topic()
    message = refusal(f"SELECT 1 FROM '{topic.address}x'")
    assert f"there is no topic {topic.name}x" in message and f"did you mean {topic.name}?" in message
    assert f"{topic.name}x" not in cluster.producer.list_topics(timeout=10).topics


@pytest.mark.parametrize("follow", [False, True])
def test_a_broker_that_dies_is_an_error(config, monkeypatch, follow):
    monkeypatch.setattr(partition_reading, "_SECONDS_BETWEEN_CHECKS", 0.05)
    cluster = MockCluster()
    topic = cluster.new_topic([{"x": 1}] * 4, 4)
    source = Topic(topic.address, Request(follow=follow, kafka_config=config("socket.timeout.ms=1200")))
    pieces = source.pieces(Scan(["x"]))
    next(pieces)
    cluster.stop()
    with pytest.raises(DataError, match=r"has not answered for 1\.2 seconds"):
        list(pieces)


@pytest.mark.parametrize("rest", ["", "{}", "{}/", "{}/a/b", "{}/a*", "{};/a", "/a"])
def test_a_malformed_address_is_explained(closed_port, rest):
    assert "kafka://host:9092/topic" in refusal(f"SELECT 1 FROM 'kafka://{rest.format(f'127.0.0.1:{closed_port}')}'")


def test_an_address_takes_no_password(closed_port):
    message = refusal("SELECT 1 FROM stream", f"kafka://me:{SECRET}@127.0.0.1:{closed_port}/a")
    assert "--kafka-config" in message and SECRET not in message


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (SECRET, "line 2: this is not a key=value"),
        (f"{SECRET}==", "line 2: this is not a key=value"),
        (f"security.protocol=SASL_SSL sasl.password={SECRET}x", "security.protocol"),
        (f"sasl.pasword={SECRET}", "sasl.pasword"),
        (f'sasl.jaas.config=Login required password="{SECRET}";', "JAAS"),
        ("socket.timeout.ms=soon", "socket.timeout.ms"),
    ],
)
def test_wrong_settings_are_named_without_their_values(cluster, config, line, cause):
    message = refusal(f"SELECT 1 FROM {cluster.new_topic()}", kafka_config=config("# settings", line))
    assert cause in message and SECRET not in message


def test_a_refused_login_keeps_its_secret(cluster, config):
    path = config(
        "security.protocol=SASL_PLAINTEXT", "sasl.mechanism=PLAIN", "sasl.username=me", f"sasl.password={SECRET}"
    )
    message = refusal(f"SELECT 1 FROM {cluster.new_topic()}", kafka_config=path)
    assert "SASL" in message and SECRET not in message
    assert ClientConfig.of(cluster.new_topic().address, path, False).hide_secrets(f"bad {SECRET}!") == "bad ***!"


def test_settings_stay_out_of_plans_and_saved_files(cluster, config, tmp_path):
    topic, path = (
        cluster.new_topic([{"x": 1}]),
        config(f"bootstrap.servers={cluster.brokers}", f"sasl.password={SECRET}"),
    )
    select = f"SELECT DISTINCT(x) FROM 'kafka:///{topic.name}'"
    explained = sql_stream.query(f"EXPLAIN {select}", kafka_config=path)
    plan = str([explained.rows(), explained.notes])
    rows(f"SAVE SKETCH '{tmp_path}/x.sketch' AS {select}", kafka_config=path)
    assert topic.name in plan and SECRET not in plan and SECRET.encode() not in (tmp_path / "x.sketch").read_bytes()


def test_a_missing_file_of_settings(cluster, tmp_path):
    assert "cannot read the Kafka settings" in refusal(f"DESCRIBE {cluster.new_topic()}", kafka_config=tmp_path / "no")


def test_a_missing_extra_gives_its_command(closed_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "confluent_kafka", None)
    assert "pip install confluent-kafka" in refusal(f"SELECT 1 FROM 'kafka://127.0.0.1:{closed_port}/a'")
