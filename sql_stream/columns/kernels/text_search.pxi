# Look inside texts, and look texts up.

cdef extern from "string.h":
    void *memmem(const void *text, size_t length, const void *part, size_t part_length) noexcept nogil


cdef inline bint same_text(const Texts *left, Py_ssize_t row, const Texts *right, Py_ssize_t other) noexcept nogil:
    cdef Py_ssize_t length = left.views[row].length
    if length <= INLINE_BYTES:
        return memcmp(left.views + row, right.views + other, sizeof(View)) == 0
    return (
        memcmp(left.views + row, right.views + other, 8) == 0
        and memcmp(text_at(left, row), text_at(right, other), length) == 0
    )


cdef inline uint64_t scramble(uint64_t state, uint64_t word) noexcept nogil:
    cdef wide_t product = <wide_t>(state ^ word) * 0x9E3779B97F4A7C15ULL
    return <uint64_t>product ^ <uint64_t>(product >> 64)


cdef inline uint64_t table_hash(const Texts *texts, Py_ssize_t row) noexcept nogil:
    """Only for the tables in this file, which compare the texts too."""
    cdef uint64_t words[2]
    cdef Py_ssize_t at, length = texts.views[row].length
    memcpy(words, texts.views + row, 16)
    cdef uint64_t state = scramble(0, words[0])
    cdef const uint8_t *text = text_at(texts, row)
    if length > INLINE_BYTES:
        for at in range(4, length - 8, 8):
            memcpy(words, text + at, 8)
            state = scramble(state, words[0])
        memcpy(words + 1, text + length - 8, 8)
    return scramble(state, words[1])


cdef inline int32_t *slot_of(
    int32_t *slots, uint64_t mask, const Texts *entries, const Texts *texts, Py_ssize_t row
) noexcept nogil:
    """A text's slot, or the free one where it belongs. A slot holds a row of `entries`, or -1."""
    cdef uint64_t at = table_hash(texts, row) & mask
    while slots[at] >= 0 and not same_text(entries, slots[at], texts, row):
        at = (at + 1) & mask
    return slots + at


cdef int32_t[::1] empty_table(entries):
    return np.full(2 << entries.bit_length(), -1, np.int32)


def number_texts(column):
    cdef TextReader reader = TextReader(column)
    cdef const Texts *texts = &reader.texts
    code_array, first_row_array = np.empty(texts.rows, np.int32), np.empty(texts.rows, np.int32)
    cdef int32_t[::1] codes = code_array, first_rows = first_row_array, slots = empty_table(texts.rows)
    cdef int32_t null_slot = -1
    cdef int32_t *slot
    cdef Py_ssize_t row, count = 0
    with nogil:
        for row in range(texts.rows):
            slot = &null_slot if is_null(texts, row) else slot_of(&slots[0], slots.shape[0] - 1, texts, texts, row)
            if slot[0] < 0:
                slot[0], codes[row], first_rows[count] = row, count, row
                count += 1
            codes[row] = codes[slot[0]]
    return code_array, first_row_array[:count]


def find_texts(column, items):
    cdef TextReader reader = TextReader(column), item_reader = TextReader(items)
    cdef const Texts *texts = &reader.texts
    cdef const Texts *entries = &item_reader.texts
    cdef int32_t[::1] slots = empty_table(entries.rows)
    result = np.empty(texts.rows, np.bool_)
    cdef uint8_t *found = memory_of(result).start
    cdef Py_ssize_t row
    with nogil:
        for row in range(entries.rows):
            slot_of(&slots[0], slots.shape[0] - 1, entries, entries, row)[0] = row
        for row in range(texts.rows):
            found[row] = slot_of(&slots[0], slots.shape[0] - 1, entries, texts, row)[0] >= 0
    return result


cdef inline bint has_pieces(const uint8_t *text, Py_ssize_t length, const Texts *pieces) noexcept nogil:
    cdef Py_ssize_t last = pieces.rows - 1, at = pieces.views[0].length, end = length - pieces.views[last].length, piece
    cdef const uint8_t *found
    if last == 0:
        return length == at and memcmp(text, text_at(pieces, 0), at) == 0
    if end < at or at and memcmp(text, text_at(pieces, 0), at):
        return False
    if end < length and memcmp(text + end, text_at(pieces, last), length - end):
        return False
    for piece in range(1, last):
        found = <const uint8_t *>memmem(text + at, end - at, text_at(pieces, piece), pieces.views[piece].length)
        if found == NULL:
            return False
        at = found - text + pieces.views[piece].length
    return True


def match_pieces(column, pieces):
    cdef TextReader reader = TextReader(column), piece_reader = TextReader(pieces)
    cdef const Texts *texts = &reader.texts
    if not piece_reader.texts.rows:
        raise ValueError("a pattern has at least one piece")
    result = np.empty(texts.rows, np.bool_)
    cdef uint8_t *matches = memory_of(result).start
    cdef Py_ssize_t row
    with nogil:
        for row in range(texts.rows):
            matches[row] = has_pieces(text_at(texts, row), texts.views[row].length, &piece_reader.texts)
    return result


def contains_part(column, parts, bint at_start, bint at_end):
    cdef TextReader reader = TextReader(column), part_reader = TextReader(parts)
    cdef const Texts *texts = &reader.texts
    cdef const Texts *wanted = &part_reader.texts
    if wanted.rows not in (1, texts.rows):
        raise ValueError(f"cannot look for {wanted.rows} parts in {texts.rows} texts")
    result = np.empty(texts.rows, np.bool_)
    cdef uint8_t *found = memory_of(result).start
    cdef Py_ssize_t row, part, length, spare
    with nogil:
        for row in range(texts.rows):
            part = row if wanted.rows != 1 else 0
            length = wanted.views[part].length
            spare = texts.views[row].length - length
            if at_start or at_end:
                found[row] = spare >= 0 and not memcmp(text_at(texts, row) + spare * at_end, text_at(wanted, part), length)
            else:
                found[row] = memmem(text_at(texts, row), length + spare, text_at(wanted, part), length) != NULL
    return result


cdef inline bint in_ranges(int32_t code, const int32_t *ranges, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(count):
        if ranges[2 * at] <= code <= ranges[2 * at + 1]:
            return True
    return False


def has_characters(column, const int32_t[:, ::1] ranges, bint negated):
    cdef TextReader reader = TextReader(column)
    cdef const Texts *texts = &reader.texts
    result = np.empty(texts.rows, np.bool_)
    cdef uint8_t *results = memory_of(result).start
    cdef uint8_t in_ascii[128]
    cdef const uint8_t *text
    cdef Py_ssize_t row, at, length
    cdef int32_t code
    cdef bint found
    for code in range(128):
        in_ascii[code] = in_ranges(code, &ranges[0, 0], ranges.shape[0]) != negated
    with nogil:
        for row in range(texts.rows):
            text, length, at, found = text_at(texts, row), texts.views[row].length, 0, False
            while at < length and not found:
                code = text[at]
                at += 1
                if code < 128:
                    found = in_ascii[code]
                    continue
                code &= 31 if code < 0xE0 else 15 if code < 0xF0 else 7
                while at < length and text[at] & 0xC0 == 0x80 and code < 1 << 20:
                    code = code << 6 | text[at] & 63
                    at += 1
                found = in_ranges(code, &ranges[0, 0], ranges.shape[0]) != negated
            results[row] = found
    return result


def count_characters(column):
    cdef TextReader reader = TextReader(column)
    cdef const Texts *texts = &reader.texts
    result = np.empty(texts.rows, np.int64)
    cdef int64_t *counts = <int64_t *>memory_of(result).start
    cdef const uint8_t *text
    cdef Py_ssize_t row, at
    cdef int32_t count
    with nogil:
        for row in range(texts.rows):
            text, count = text_at(texts, row), 0
            for at in range(texts.views[row].length):
                count += text[at] & 0xC0 != 0x80
            counts[row] = count
    return result
