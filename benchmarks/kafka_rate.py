"""How fast a query reads Kafka, beside a loop that only consumes: `python -m benchmarks.kafka_rate`.

The broker is librdkafka's mock cluster, on loopback and in a process of its own. The loops and the queries take turns
in this process, and each is timed from connecting to closing. A rate is that of the quickest run.
"""

import argparse
import ctypes
import json
import multiprocessing
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection

from confluent_kafka import Consumer, Producer, TopicPartition, cimpl

import sql_stream
from benchmarks.readers import make_requests

TOPIC = "requests"
# The mock keeps only 5 MB of each partition, so the messages are spread over many.
PARTITION_MESSAGES = 20_000
# With few messages in a call, Python's garbage collector never looks at them, which makes the loop much quicker.
LOOPS = {"a loop of `consume(10000)`": 10_000, "a loop of `consume(500)`": 500}
QUERIES = {
    "`COUNT(*)`": "",
    "top 10 + distinct + p99": ", TOP(path, n=10), DISTINCT(ip), QUANTILE(bytes, q=0.99, eps=0.001)",
    "distinct `_key` + latest `_timestamp`": ", DISTINCT(_key), MAX(_timestamp)",
}


def start_mock(partitions: int) -> str:
    """The broker's address. Only librdkafka's C interface can give a mock topic more than four partitions."""
    library = ctypes.CDLL(cimpl.__file__)
    library.rd_kafka_new.restype = library.rd_kafka_mock_cluster_new.restype = ctypes.c_void_p
    library.rd_kafka_conf_new.restype = ctypes.c_void_p
    library.rd_kafka_mock_cluster_bootstraps.restype = ctypes.c_char_p
    config = ctypes.c_void_p(library.rd_kafka_conf_new())
    library.rd_kafka_conf_set(config, b"log_level", b"0", None, 0)
    owner = ctypes.c_void_p(library.rd_kafka_new(0, config, None, 0))
    cluster = ctypes.c_void_p(library.rd_kafka_mock_cluster_new(owner, 1))
    library.rd_kafka_mock_topic_create(cluster, TOPIC.encode(), partitions, 1)
    return str(library.rd_kafka_mock_cluster_bootstraps(cluster).decode())


def serve_topic(partitions: int, parent: Connection) -> None:
    broker = start_mock(partitions)
    producer = Producer({"bootstrap.servers": broker, "linger.ms": 200})
    messages = [(json.dumps(request), str(request["ip"])) for request in make_requests(PARTITION_MESSAGES)]
    for partition in range(partitions):
        for value, key in messages:
            producer.produce(TOPIC, value, key, partition)
        producer.flush()
    parent.send(broker)
    parent.recv()


def consume_all(broker: str, partitions: int, at_once: int) -> int:
    """It does not look at a message. The default pause of a second after a full queue would make it slower."""
    settings = {"group.id": "loop", "enable.auto.commit": False, "fetch.queue.backoff.ms": 2, "fetch.wait.max.ms": 5}
    consumer = Consumer({"bootstrap.servers": broker, **settings})
    consumer.assign([TopicPartition(TOPIC, partition, 0) for partition in range(partitions)])
    count = 0
    while count < partitions * PARTITION_MESSAGES and (messages := consumer.consume(at_once, 10)):
        count += len(messages)
    consumer.close()
    return count


def query_all(broker: str, calls: str) -> int:
    result = sql_stream.query(f"SELECT COUNT(*) AS n{calls} FROM 'kafka://{broker}/{TOPIC}'", passes=1)
    return int(result.rows()[0]["n"])


def time_works(works: dict[str, Callable[[], int]], count: int, runs: int) -> dict[str, tuple[float, float]]:
    """The least wall time and the least processor time of each."""
    times = dict.fromkeys(works, (float("inf"), float("inf")))
    for _ in range(runs):
        for name, work in works.items():
            wall, processor = time.perf_counter(), time.process_time()
            if (read := work()) != count:
                raise SystemExit(f"{name} read {read:,} messages of {count:,}")
            wall, processor = time.perf_counter() - wall, time.process_time() - processor
            times[name] = min(times[name][0], wall), min(times[name][1], processor)
    return times


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.kafka_rate", description=__doc__)
    parser.add_argument("--partitions", type=int, default=64)
    parser.add_argument("--runs", type=int, default=5)
    given = parser.parse_args()
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe()
    context.Process(target=serve_topic, args=(given.partitions, there), daemon=True).start()
    there.close()
    broker, count = here.recv(), given.partitions * PARTITION_MESSAGES
    works: dict[str, Callable[[], int]] = {
        name: partial(consume_all, broker, given.partitions, size) for name, size in LOOPS.items()
    }
    works |= {name: partial(query_all, broker, calls) for name, calls in QUERIES.items()}
    times = time_works(works, count, given.runs)
    print("| Work | Messages a second | Of the first loop's | Of the second's | Processor ns a message |")
    print("| --- | --: | --: | --: | --: |")
    for name, (wall, processor) in times.items():
        shares = " | ".join(f"{times[loop][0] / wall:.2f}" for loop in LOOPS)
        print(f"| {name} | {count / wall:,.0f} | {shares} | {processor / count * 1e9:,.0f} |")


if __name__ == "__main__":
    main()
