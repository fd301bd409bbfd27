"""What the Kafka client is told: a topic's address, and the settings of --kafka-config."""

import os
import re
from dataclasses import field

from sql_stream.errors import DataError, QueryError
from sql_stream.value_class import value_class

_EXAMPLE = "write it as 'kafka://host:9092/topic', with commas between several brokers"
_BROKER = r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+])(?::\d{1,5})?"
_SECRET_KEYS = r"password|passphrase|secret|token|\.pem|\.config|assertion"
_BROKER_KEYS = ("bootstrap.servers", "metadata.broker.list")

# A user's file may change these.
_DEFAULTS = {
    "client.id": "sql-stream",
    # The client demands a group, but never joins it.
    "group.id": "sql-stream",
    "log_level": "0",
    "socket.timeout.ms": "15000",
    # Fetching pauses while this much is waiting to be read. By default the pause lasts a second.
    "queued.max.messages.kbytes": "4096",
    "queued.min.messages": "50000",
    "fetch.queue.backoff.ms": "2",
    "reconnect.backoff.max.ms": "1000",
}
# Right answers depend on these, and on leaving the cluster as it is. A file shared with other consumers may set them.
_FIXED = {
    "allow.auto.create.topics": "false",
    "auto.offset.reset": "error",
    "enable.auto.commit": "false",
    "enable.auto.offset.store": "false",
    "enable.partition.eof": "true",
}


@value_class
class ClientConfig:
    # The address, for errors and plans.
    name: str
    topic: str
    settings: dict[str, str] = field(repr=False)

    @classmethod
    def of(cls, address: str, path: str | None, follow: bool) -> "ClientConfig":
        brokers, topic = _parse_address(address)
        given = _read_settings(path) if path else {}
        listed = [given.pop(key) for key in _BROKER_KEYS if key in given]
        if not (brokers or listed):
            raise QueryError(f"{address} names no broker", hint=_EXAMPLE)
        # A fetch that waits at the end of one partition holds up the first fetch of the next.
        waiting = {"fetch.wait.max.ms": "100" if follow else "5"}
        settings = _DEFAULTS | waiting | given | _FIXED | {"bootstrap.servers": brokers or listed[0]}
        return cls(f"kafka://{brokers}/{topic}", topic, settings)

    @property
    def timeout_seconds(self) -> float:
        """How many seconds the cluster may go without answering."""
        return int(self.settings["socket.timeout.ms"], 0) / 1000

    def hide_secrets(self, text: str) -> str:
        secrets = [value for key, value in self.settings.items() if value and re.search(_SECRET_KEYS, key)]
        for secret in sorted(secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        # A refused value may have the next line's secret run into it.
        return re.sub(r'(?s)(Invalid value) ".*"( for )', r"\1\2", text)


def _parse_address(address: str) -> tuple[str, str]:
    brokers, _, topic = address.partition("://")[2].partition("/")
    if "@" in address or "?" in address:
        hint = "put credentials and other client settings in a file, and name it with --kafka-config"
        raise QueryError("a Kafka address takes only brokers and a topic", hint=hint)
    if not re.fullmatch(f"(?:{_BROKER}(?:,{_BROKER})*)?", brokers):
        raise QueryError(f"{address} does not start with a list of brokers", hint=_EXAMPLE)
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", topic):
        raise QueryError(f"{address} does not end in the name of one topic", hint=_EXAMPLE)
    return brokers, topic


def _read_settings(path: str) -> dict[str, str]:
    """An error never quotes a line, because any line may hold a secret."""
    try:
        with open(os.path.expanduser(path), encoding="utf-8-sig") as file:
            lines = [line.strip() for line in file]
    except OSError as error:
        raise DataError(f"cannot read the Kafka settings in {path}: {error.strerror}") from None
    except ValueError:
        raise DataError(f"cannot read the Kafka settings in {path}: the file is not UTF-8 text") from None
    settings = {}
    for number, line in enumerate(lines, 1):
        if found := re.fullmatch(r"([a-z][a-z0-9]*(?:[._][a-z0-9]+)+|debug|acks|retries)\s*=\s*([^\0]*)", line):
            settings[found[1]] = found[2]
        elif line and not line.startswith("#"):
            hint = "each line is a setting of librdkafka, such as security.protocol=SASL_SSL"
            raise DataError(f"{path}, line {number}: this is not a key=value setting", hint=hint)
    return settings
