"""Watch a followed topic for its first message, so that timed answers can be given before there is one."""

import time
from collections.abc import Callable

from sql_stream.sources.kafka.client_config import ClientConfig
from sql_stream.sources.kafka.kafka_client import EARLIEST, LATEST, Client


class TopicWatch:
    """Lets a live query wait for a topic as it waits for a silent pipe (see `SlowInput`)."""

    def __init__(self, address: str, config_path: str | None) -> None:
        self._client: Client | None = Client(ClientConfig.of(address, config_path, follow=True))
        self.was_empty = not self._has_messages()

    def wait_for(self, enough: Callable[[bytes], bool], timeout: float) -> bool:
        """Any message is enough, since each is a whole record."""
        if self._client:
            time.sleep(timeout)
        return self._has_messages()

    def _has_messages(self) -> bool:
        if client := self._client:
            partitions = client.list_partitions()
            if client.find_offsets(partitions, EARLIEST) != client.find_offsets(partitions, LATEST):
                client.close()
                self._client = None
        return self._client is None
