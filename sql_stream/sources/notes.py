"""What a source has to tell the user."""


class Notes:
    """One note per topic, however many files and pieces raise it. Any thread may add one."""

    def __init__(self) -> None:
        self._by_topic: dict[str, str] = {}

    def add(self, topic: str, note: str | None) -> None:
        if note:
            self._by_topic.setdefault(topic, note)

    def all(self) -> list[str]:
        return list(self._by_topic.values())
