"""What a source has to tell the user."""


class Notes:
    """One note per topic, however many files and pieces raise it. Any thread may add one."""

    def __init__(self) -> None:
        self._by_topic: dict[str, str] = {}
        # For each watched column that has been scanned: whether any row had a value for it.
        self.has_values: dict[str, bool] = {}

    def add(self, topic: str, note: str | None) -> None:
        if note:
            self._by_topic.setdefault(topic, note)

    def add_scanned(self, column: str, has_values: bool) -> None:
        if has_values:
            self.has_values[column] = True
        else:
            self.has_values.setdefault(column, False)

    def merge(self, other: "Notes") -> None:
        """Add the notes that a cluster's worker made on its own copy."""
        for topic, note in other._by_topic.items():
            self.add(topic, note)
        for column, has_values in other.has_values.items():
            self.add_scanned(column, has_values)

    def all(self) -> list[str]:
        return list(self._by_topic.values())
