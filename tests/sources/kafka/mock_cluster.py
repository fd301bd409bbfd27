"""librdkafka's mock cluster, which listens on loopback for as long as the producer that made it lives."""

import json
from itertools import count

from confluent_kafka import Producer

PARTITIONS = 4
_numbers = count()


class MockCluster:
    def __init__(self, brokers=1, **settings):
        self.producer = Producer({"test.mock.num.brokers": brokers, "log_level": 0, "linger.ms": 1, **settings})
        found = self.producer.list_topics(timeout=10).brokers.values()
        assert all(broker.host == "127.0.0.1" for broker in found)
        self.brokers = ",".join(f"{broker.host}:{broker.port}" for broker in found)

    def new_topic(self, values=(), partitions=1):
        """The mock gives every topic four partitions. The values are dealt to the first few."""
        topic = MockTopic(self, f"topic{next(_numbers)}")
        self.producer.list_topics(topic.name, timeout=10)
        topic.send(values, partitions)
        return topic

    def stop(self):
        self.producer = None


class MockTopic:
    def __init__(self, cluster, name):
        self.cluster, self.name = cluster, name
        self.address = f"kafka://{cluster.brokers}/{name}"

    def __str__(self):
        return f"'{self.address}'"

    def send(self, values, partitions=1, **message):
        for number, value in enumerate(values):
            value = json.dumps(value) if isinstance(value, dict) else value
            self.cluster.producer.produce(self.name, value, **{"partition": number % partitions, **message})
        assert self.cluster.producer.flush(20) == 0

    def expire(self):
        """The mock keeps only the last 5 MB of a partition."""
        for _ in range(7):
            self.send([{"filler": "x" * 900_000}])
