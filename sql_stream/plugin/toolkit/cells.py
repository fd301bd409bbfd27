"""One-survivor cells: a few sums that give back an item, if it alone among those added has a net weight.

After Ganguly, "Counting distinct items over update streams" (2007). A cell is a row of words: the exact total weight;
then, modulo 2^61 − 1, the sums of weight, weight·key and weight·fingerprint(key). With one survivor, the second over
the first is its key, and the third confirms it. To carry the item itself, a cell goes on to sum weight·checksum and
weight·limb for each seven bytes of `Items.packed`.
"""

from typing import NamedTuple, Self

import numpy as np

from sql_stream.plugin.arrays import Booleans, Hashes, Integers
from sql_stream.plugin.batch import Batch
from sql_stream.plugin.items import Item, Items, unpack_item
from sql_stream.plugin.saveable import Saveable
from sql_stream.plugin.toolkit import _kernels
from sql_stream.plugin.toolkit.fixed_point import NetWeights, as_weight, check_places, units_as_integers
from sql_stream.plugin.toolkit.hash_families import random_words

_BARE_WORDS = 5
_LIMB_BYTES = 7


class Survivor(NamedTuple):
    # `field_keys` of the item's hash.
    key: int
    weight: int | float
    # None if the cell could not carry it.
    item: Item


class Cells(Saveable):
    """`count` cells. With `item_words` of 2 or more they carry numbers, and text of up to 8·item_words − 2 bytes."""

    saved = ("sums",)
    saved_like_new = ("sums",)

    def __init__(self, count: int, seed: int, item_words: int = 0) -> None:
        self.sums: Hashes = np.zeros((count, self.bytes_each(item_words) // 8), np.uint64)
        self._item_words = item_words
        self._salt = int(random_words(seed, "cell fingerprint", 1)[0])

    @staticmethod
    def bytes_each(item_words: int = 0) -> int:
        return 8 * (_BARE_WORDS + bool(item_words) + _limb_count(item_words))

    def updates(self, batch: Batch, net: NetWeights) -> Hashes:
        """A cell for each of the batch's net weights, holding it alone."""
        limbs = np.zeros((len(net.rows), 0), np.uint64)
        if self._item_words:
            items = next(column for column in batch.inputs.values() if isinstance(column, Items))
            packed = items.take(net.rows).packed(self._item_words)
            limbs = _to_limbs(packed)
        updates = np.empty((len(net.rows), self.sums.shape[1]), np.uint64)
        _kernels.make_cells(net.hashes, net.units, limbs, self._salt, updates)
        return updates

    def add(self, places: Integers, updates: Hashes) -> None:
        """Add each of `updates` to the cell at its place."""
        check_places(places, (len(updates),), len(self.sums))
        if updates.shape[1:] != self.sums.shape[1:]:
            raise ValueError("the updates were made for cells of another size")
        _kernels.add_cells_at(self.sums, np.ascontiguousarray(places), updates)

    def subtract(self, places: Integers, updates: Hashes) -> None:
        """Undo `add`."""
        opposites = updates.copy()
        _kernels.negate_cells(opposites)
        self.add(places, opposites)

    def merge(self, other: Self) -> None:
        self.add(np.arange(len(self.sums)), other.sums)

    def occupied(self) -> Booleans:
        """Whether each cell has any survivor."""
        return np.asarray(self.sums[:, :_BARE_WORDS].any(axis=1))

    def alone(self) -> tuple[Booleans, Hashes]:
        """Whether each cell has exactly one, and if so its key."""
        return self._read(self.sums, 0)[:2]

    def survivors(self, places: Integers) -> list[Survivor | None]:
        """The survivor of each chosen cell, or None where it has none or several."""
        sums = self.sums[places]
        alone, keys, limbs = self._read(sums, _limb_count(self._item_words))
        weights = units_as_integers(sums[:, :2])
        return [
            Survivor(int(keys[row]), as_weight(weights[row]), self._item(limbs[row])) if alone[row] else None
            for row in range(len(sums))
        ]

    def _read(self, sums: Hashes, limb_count: int) -> tuple[Booleans, Hashes, Hashes]:
        alone, keys = np.empty(len(sums), np.bool_), np.empty(len(sums), np.uint64)
        limbs = np.zeros((len(sums), limb_count), np.uint64)
        _kernels.read_cells(sums, self._salt, alone.view(np.uint8), keys, limbs)
        return alone, keys, limbs

    def _item(self, limbs: Hashes) -> Item:
        raw = limbs.view(np.uint8).reshape(-1, 8)[:, :_LIMB_BYTES].tobytes()
        return unpack_item(np.frombuffer(raw, np.uint64, self._item_words)) if self._item_words else None


def _limb_count(item_words: int) -> int:
    return -(-8 * item_words // _LIMB_BYTES)


def _to_limbs(packed: Hashes) -> Hashes:
    """Spread each row's bytes seven to a word, so that every word is below the prime."""
    raw = packed.view(np.uint8)
    limbs = np.zeros((len(packed), _limb_count(packed.shape[1]), 8), np.uint8)
    for limb in range(limbs.shape[1]):
        part = raw[:, limb * _LIMB_BYTES : (limb + 1) * _LIMB_BYTES]
        limbs[:, limb, : part.shape[1]] = part
    return limbs.view(np.uint64)[:, :, 0]
