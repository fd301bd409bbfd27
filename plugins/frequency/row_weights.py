"""Exact weights, with a short cut for the commonest stream, which has none."""

from sql_stream.plugin import UNITS_PER_ONE, Batch, FixedPoint, Units


class Weights(FixedPoint):
    def units_or_none(self, batch: Batch) -> Units | None:
        """Each row's weight, or None if every row counts once."""
        if batch.weights is not None:
            return self.units(batch)
        self._count(len(batch) * UNITS_PER_ONE, 0)
        return None
