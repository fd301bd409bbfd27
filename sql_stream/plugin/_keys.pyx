# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Turn values into 64-bit keys, and keys into dense ids. Saved sketches depend on every constant here."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from sql_stream.columns._columns cimport TextReader, Texts, text_at
from sql_stream.plugin.mixing cimport mix64, prefetch, scale_to, uint128_t

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL

# Each kind of value has a key of its own, derived from the seed.
cdef enum:
    INTEGER = 1
    FLOAT = 2
    TEXT = 3
    TEXT_STEP = 4

# By length, the bytes of a short text that lie in its first word and in its last.
cdef uint64_t FIRST_MASKS[13]
cdef uint64_t LAST_MASKS[13]
FIRST_MASKS[:] = [int.from_bytes(b"\xff" * min(length, 8), "little") for length in range(13)]
LAST_MASKS[:] = [int.from_bytes(b"\xff" * (length - 8), "little") for length in range(13)]

cdef struct Keys:
    uint64_t integer
    uint64_t text
    uint64_t step
    uint64_t mixed_starts[13]


cdef inline uint64_t key_for(uint64_t seed, uint64_t kind) noexcept nogil:
    return mix64(mix64(seed) + kind * GOLDEN)


cdef inline uint64_t hash_word(uint64_t word, uint64_t key) noexcept nogil:
    return mix64(mix64(word + key) ^ key)


cdef inline uint64_t fold(uint64_t left, uint64_t right) noexcept nogil:
    cdef uint128_t product = <uint128_t>left * right
    return <uint64_t>product ^ <uint64_t>(product >> 64)


cdef inline uint64_t load(const uint8_t *text, size_t count) noexcept nogil:
    cdef uint64_t word = 0
    memcpy(&word, text, count)
    return word


cdef inline bint spells_integer(const uint8_t *text, Py_ssize_t length, int64_t *value) noexcept nogil:
    """Whether the text is exactly how a 64-bit signed integer prints."""
    cdef bint negative = text[0] == 45
    cdef Py_ssize_t at
    cdef uint64_t magnitude = 0, digit
    if not 0 < length - negative <= 19 or (text[negative] == 48 and length > 1):
        return False
    for at in range(negative, length):
        digit = <uint64_t>text[at] - 48
        if digit > 9:
            return False
        magnitude = magnitude * 10 + digit
    value[0] = <int64_t>(0 - magnitude if negative else magnitude)
    return magnitude <= 0x7FFFFFFFFFFFFFFFULL + negative


cdef inline bint spells_short_integer(uint64_t word, int length, uint64_t *value) noexcept nogil:
    """The same for 1 to 8 digits with no sign, all at once. `word` holds the text, first byte lowest."""
    cdef uint64_t digits = (word ^ 0x3030303030303030ULL) << (64 - 8 * length)
    if (digits | (digits + 0x7676767676767676ULL)) & 0x8080808080808080ULL or (<uint8_t>word == 48 and length > 1):
        return False
    digits = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FFULL
    digits = (digits * 100 + (digits >> 16)) & 0x0000FFFF0000FFFFULL
    value[0] = (digits * 10000 + (digits >> 32)) & 0xFFFFFFFFULL
    return True


cdef inline uint64_t hash_text(const uint8_t *text, Py_ssize_t length, const Keys *keys) noexcept nogil:
    """Text of up to 12 bytes lies in its view, so all 12 can be loaded and masked with no branch on the length."""
    cdef uint64_t state = keys.text + <uint64_t>length * GOLDEN, first = load(text, 8), last, integer
    cdef Py_ssize_t at = 0
    if length and (48 <= text[0] <= 57 or text[0] == 45):
        if length <= 8 and spells_short_integer(first, length, &integer):
            return hash_word(integer, keys.integer)
        if spells_integer(text, length, <int64_t *>&integer):
            return hash_word(integer, keys.integer)
    if length <= 12:
        first, last = first & FIRST_MASKS[length], load(text + 8, 4) & LAST_MASKS[length]
        return mix64(fold(first ^ keys.step, last ^ keys.mixed_starts[length]) + state)
    while length - at > 16:
        state = fold(load(text + at, 8) ^ keys.step, load(text + at + 8, 8) ^ state) + state
        at += 16
    first, last = load(text + max(length - 16, 0), 8), load(text + length - 8, 8)
    return mix64(fold(first ^ keys.step, last ^ mix64(state)) + state)


def hash_texts(column, uint64_t seed, uint64_t[::1] out):
    cdef TextReader reader = TextReader(column)
    cdef const Texts *texts = &reader.texts
    cdef Keys keys
    cdef Py_ssize_t row, length
    keys.integer, keys.text, keys.step = key_for(seed, INTEGER), key_for(seed, TEXT), key_for(seed, TEXT_STEP)
    for length in range(13):
        keys.mixed_starts[length] = mix64(keys.text + <uint64_t>length * GOLDEN)
    with nogil:
        for row in range(min(texts.rows, out.shape[0])):
            out[row] = hash_text(text_at(texts, row), texts.views[row].length, &keys)


def read_spelled_integers(column, int64_t[::1] integers, uint8_t[::1] spelled):
    cdef TextReader reader = TextReader(column)
    cdef const Texts *texts = &reader.texts
    cdef Py_ssize_t row
    with nogil:
        for row in range(min(texts.rows, integers.shape[0], spelled.shape[0])):
            spelled[row] = spells_integer(text_at(texts, row), texts.views[row].length, &integers[row])


def copy_short_texts(column, uint8_t[:, ::1] out, int64_t[::1] lengths):
    cdef TextReader reader = TextReader(column)
    cdef const Texts *texts = &reader.texts
    cdef Py_ssize_t row
    with nogil:
        for row in range(min(texts.rows, out.shape[0])):
            if texts.views[row].length <= out.shape[1]:
                memcpy(&out[row, 0], text_at(texts, row), texts.views[row].length)
                lengths[row] = texts.views[row].length


def hash_integers(const int64_t[::1] values, uint64_t seed, uint64_t[::1] out):
    cdef uint64_t key = key_for(seed, INTEGER)
    cdef Py_ssize_t row
    with nogil:
        for row in range(values.shape[0]):
            out[row] = hash_word(<uint64_t>values[row], key)


def hash_floats(const double[::1] values, uint64_t seed, uint64_t[::1] out):
    cdef uint64_t integer_key = key_for(seed, INTEGER), float_key = key_for(seed, FLOAT), bits
    cdef double value
    cdef Py_ssize_t row
    with nogil:
        for row in range(values.shape[0]):
            value = values[row]
            if -9223372036854775808.0 <= value < 9223372036854775808.0 and value == <double><int64_t>value:
                out[row] = hash_word(<uint64_t><int64_t>value, integer_key)
            else:
                memcpy(&bits, &value, 8)
                out[row] = hash_word(bits if value == value else 0x7FF8000000000000ULL, float_key)


def combine_hashes(const uint64_t[::1] left, const uint64_t[::1] right, uint64_t[::1] out):
    cdef Py_ssize_t row
    with nogil:
        for row in range(left.shape[0]):
            out[row] = mix64(mix64(left[row] + GOLDEN) ^ right[row])


cdef inline uint64_t home_of(uint64_t key, uint64_t capacity) noexcept nogil:
    return scale_to(key * GOLDEN, capacity)


cdef inline uint64_t *slot_for(uint64_t *slots, uint64_t capacity, uint64_t key) noexcept nogil:
    """The key's slot, or the free one where it belongs. A slot is (key, id + 1), and the table is never full."""
    cdef uint64_t at = home_of(key, capacity)
    while slots[2 * at + 1] and slots[2 * at] != key:
        at = at + 1 if at + 1 < capacity else 0
    return slots + 2 * at


def add_keys(
    uint64_t[:, ::1] slots, int64_t count, int64_t room, const uint64_t[::1] keys, Py_ssize_t start,
    int64_t[::1] ids, int64_t[::1] new_rows,
):
    cdef uint64_t capacity = slots.shape[0]
    cdef uint64_t *slot
    cdef Py_ssize_t row = start, added = 0
    with nogil:
        while row < keys.shape[0] and count + added < room:
            if row + 16 < keys.shape[0]:
                prefetch(&slots[home_of(keys[row + 16], capacity), 0])
            slot = slot_for(&slots[0, 0], capacity, keys[row])
            if not slot[1]:
                new_rows[added] = row
                added += 1
                slot[0], slot[1] = keys[row], count + added
            ids[row] = slot[1] - 1
            row += 1
    return row, added


def find_keys(uint64_t[:, ::1] slots, const uint64_t[::1] keys, int64_t[::1] ids):
    cdef uint64_t capacity = slots.shape[0]
    cdef Py_ssize_t row
    with nogil:
        for row in range(keys.shape[0]):
            if row + 16 < keys.shape[0]:
                prefetch(&slots[home_of(keys[row + 16], capacity), 0])
            ids[row] = <int64_t>slot_for(&slots[0, 0], capacity, keys[row])[1] - 1


def move_keys(const uint64_t[:, ::1] old, uint64_t[:, ::1] slots):
    cdef uint64_t *slot
    cdef Py_ssize_t at
    with nogil:
        for at in range(old.shape[0]):
            if old[at, 1]:
                slot = slot_for(&slots[0, 0], slots.shape[0], old[at, 0])
                slot[0], slot[1] = old[at, 0], old[at, 1]
