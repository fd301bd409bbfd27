"""A connection to Kafka. The library retries for ever and reports to a log; this gives it deadlines and errors."""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from threading import Event
from typing import NamedTuple, Self, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from sql_stream.errors import DataError, did_you_mean
from sql_stream.sources.kafka import _kafka
from sql_stream.sources.kafka.client_config import ClientConfig
from sql_stream.sources.kafka.message_batches import Messages, new_collector

T = TypeVar("T")
# The times that Kafka takes for a partition's two ends.
EARLIEST, LATEST = -2, -1
_WAIT_SECONDS, _FIRST_ATTEMPT_SECONDS = 0.05, 0.5
# How long a cluster that has never answered may go on refusing connections.
_REFUSED_SECONDS = 1.5
_MOST_MESSAGES, _MOST_BYTES = 1 << 15, 4 << 20
# Small calls let messages be freed before Python's garbage collector visits them, which would double their cost.
_MESSAGES_IN_A_CALL = 512
_DENIALS = {
    KafkaError._AUTHENTICATION,
    KafkaError.SASL_AUTHENTICATION_FAILED,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
}
_CONFIG_HINT = "if the broker wants TLS or SASL, give the settings with --kafka-config"


class Received(NamedTuple):
    # At most one for each partition.
    batches: list[Messages]
    # The partitions that have been read to their end for now, and the offset of that end.
    ends: dict[int, int]


class Stopped(Exception):
    """The scan was stopped while it waited for the cluster."""


class Client:
    """It assigns itself partitions, so it joins no group and commits nothing. Only one thread may use it."""

    def __init__(self, config: ClientConfig, stop: Event | None = None) -> None:
        """`stop` is given for a scan, before which the cluster has already answered once."""
        self.config, self.cluster_id = config, ""
        self._stop, self._has_answered, self._is_reading = stop or Event(), stop is not None, False
        # What the library's threads have reported since the cluster last answered, by error code.
        self._reported: dict[int, str] = {}
        self._wanted_count, self._mean_length = 16, 0
        # An assignment from which nothing has been received yet. To repeat it would throw away what has been fetched.
        self._fresh_assignment: dict[int, int] | None = None
        reported = self._reported
        try:
            self._consumer = Consumer(
                {**config.settings, "error_cb": lambda error: reported.update({error.code(): error.str()})}
            )
        except (KafkaException, TypeError, ValueError) as error:
            cause = error.args[0].str() if isinstance(error, KafkaException) else str(error)
            raise self._error(f"the Kafka settings are wrong: {cause}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> bool:
        self.close()
        return kind is Stopped

    def close(self) -> None:
        self._consumer.close()

    def list_partitions(self) -> list[int]:
        def request(timeout: float) -> list[int]:
            cluster = self._consumer.list_topics(self.config.topic, timeout=timeout)
            topic, self.cluster_id = cluster.topics[self.config.topic], cluster.cluster_id or ""
            if topic.error and topic.error.code() in (KafkaError.UNKNOWN_TOPIC_OR_PART, KafkaError._UNKNOWN_TOPIC):
                hint = did_you_mean(self.config.topic, self._consumer.list_topics(timeout=timeout).topics)
                raise self._error(f"there is no topic {self.config.topic}", hint)
            if topic.error:
                raise KafkaException(topic.error)
            return sorted(topic.partitions)

        return self._retry(request)

    def find_offsets(self, partitions: Iterable[int], when: int) -> dict[int, int]:
        """Each partition's first offset at or after a time in milliseconds, or -1; or else one of its ends."""
        asked = [TopicPartition(self.config.topic, partition, when) for partition in partitions]

        def request(timeout: float) -> dict[int, int]:
            found = self._consumer.offsets_for_times(asked, timeout=timeout)
            for each in found:
                if each.error:
                    raise KafkaException(each.error)
            return {each.partition: each.offset for each in found}

        return self._retry(request) if asked else {}

    def assign(self, offsets: Mapping[int, int], adding: bool = False) -> None:
        """Read these partitions from these offsets."""
        if offsets != self._fresh_assignment:
            if not adding:
                self._consumer.incremental_unassign(self._consumer.assignment())
            self._consumer.incremental_assign([TopicPartition(self.config.topic, *each) for each in offsets.items()])
        self._is_reading, self._fresh_assignment = True, dict(offsets)

    def receive(self, columns: Collection[str], only: int | None = None, most: int = _MOST_MESSAGES) -> Received:
        """What comes within a moment. `only` is the partition, if just one is assigned."""
        if self._stop.is_set():
            raise Stopped
        self._fresh_assignment = None
        ends: dict[int, int] = {}
        count, most, deadline = 0, min(most, self._wanted_count), time.monotonic() + _WAIT_SECONDS
        expected_bytes = 0 if only is None else most * self._mean_length
        collectors = defaultdict[int, _kafka.Collector](partial(new_collector, columns, expected_bytes))
        while count < most and only not in ends and (wait := deadline - time.monotonic()) > 0:
            received = self._consume(most - count, wait)
            events = _kafka.collect(received, collectors, only)
            count += len(received) - len(events)
            received.clear()
            self._take_events(events, ends)
        batches = [Messages.of(*each) for each in collectors.items()]
        if count:
            # The library hands over as many messages as it is asked for, however large they are.
            self._mean_length = sum(len(batch.text) for batch in batches) // count + 2
            self._wanted_count = max(min(_MOST_BYTES // self._mean_length, 32 * self._wanted_count, _MOST_MESSAGES), 1)
        for batch in batches:
            if ends.get(batch.partition, batch.next_offset) < batch.next_offset:
                del ends[batch.partition]
        return Received(batches, ends)

    def timeout_error(self, cause: str = "") -> DataError:
        return self._error(
            f"the broker has not answered for {self.config.timeout_seconds:g} seconds{self._explain(cause)}"
        )

    def _consume(self, most: int, wait: float) -> list[Message]:
        try:
            return self._consumer.consume(min(most, _MESSAGES_IN_A_CALL), wait)
        except KafkaException as error:
            raise self._error(error.args[0].str()) from None

    def _take_events(self, events: list[Message], ends: dict[int, int]) -> None:
        """The ends that were reached are noted, and other events are errors."""
        for event in events:
            error, partition, offset = event.error(), event.partition(), event.offset()
            assert error
            if error.code() == KafkaError._PARTITION_EOF:
                assert partition is not None and offset is not None
                ends[partition] = offset
            elif error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError.OFFSET_OUT_OF_RANGE):
                cause = f"partition {partition} no longer has the messages from offset {offset}"
                raise self._error(cause, "retention may have removed them; a later start= leaves more time")
            elif error.retriable() or error.code() in (KafkaError._TRANSPORT, KafkaError.GROUP_AUTHORIZATION_FAILED):
                self._reported[error.code()] = error.str()
            else:
                raise self._error(error.str() if partition is None else f"partition {partition}: {error.str()}")

    def _retry(self, request: Callable[[float], T]) -> T:
        """Try until the deadline. The first attempts are short, because Ctrl-C cannot break into one."""
        started, waited = time.monotonic(), 0.0
        while not self._stop.is_set():
            try:
                answer = request(max(min(waited / 2, self.config.timeout_seconds - waited), _FIRST_ATTEMPT_SECONDS))
            except KafkaException as error:
                waited = time.monotonic() - started
                self._raise_if_final(error.args[0], waited)
                self._stop.wait(_WAIT_SECONDS)
            else:
                self._has_answered = True
                self._reported.clear()
                return answer
        raise Stopped

    def _raise_if_final(self, error: KafkaError, waited: float) -> None:
        # Polling delivers the reports, but would lose a message if any partition were being read.
        if not self._is_reading:
            self._consumer.poll(0)
        reported = {**self._reported, error.code(): error.str()}
        for code in _DENIALS.intersection(reported):
            raise self._error(f"access was denied: {reported[code]}", "check the settings of --kafka-config")
        is_refused = KafkaError._ALL_BROKERS_DOWN in reported and not self._has_answered
        if waited < (min(_REFUSED_SECONDS, self.config.timeout_seconds) if is_refused else self.config.timeout_seconds):
            return
        if self._has_answered:
            raise self.timeout_error(error.str())
        cause = self._explain(error.str())
        is_absent = "refused" in cause or KafkaError._RESOLVE in reported
        raise self._error(f"cannot reach a broker{cause}", None if is_absent else _CONFIG_HINT)

    def _explain(self, otherwise: str) -> str:
        causes = [text for code, text in self._reported.items() if code != KafkaError._ALL_BROKERS_DOWN]
        cause = causes[-1].partition(" (after ")[0] if causes else otherwise
        return f": {cause}" if cause else ""

    def _error(self, cause: str, hint: str | None = None) -> DataError:
        return DataError(f"{self.config.name}: {self.config.hide_secrets(cause)}", hint=hint)
