# Texts in the order of their bytes, which for UTF-8 is the order of their code points.

cdef extern from *:
    uint64_t swap_bytes "__builtin_bswap64"(uint64_t word) noexcept nogil

cdef struct Ranked:
    uint64_t prefix
    int64_t row


cdef inline uint64_t prefix_of(const Texts *texts, Py_ssize_t row) noexcept nogil:
    """The first eight bytes, as a number that sorts as they do."""
    cdef uint64_t word
    memcpy(&word, text_at(texts, row), 8)
    return swap_bytes(word)


cdef inline int order_of(const Texts *left, Py_ssize_t row, const Texts *right, Py_ssize_t other) noexcept nogil:
    cdef uint64_t first = prefix_of(left, row), second = prefix_of(right, other)
    if first != second:
        return (first > second) - (first < second)
    cdef Py_ssize_t length = left.views[row].length, other_length = right.views[other].length
    cdef int order = memcmp(text_at(left, row), text_at(right, other), min(length, other_length))
    return (order > 0) - (order < 0) if order else (length > other_length) - (length < other_length)


def compare_texts(left, right, bint only_equality):
    cdef TextReader left_reader = TextReader(left), right_reader = TextReader(right)
    cdef const Texts *first = &left_reader.texts
    cdef const Texts *second = &right_reader.texts
    cdef Py_ssize_t first_step = first.rows != 1, second_step = second.rows != 1, row
    cdef Py_ssize_t rows = first.rows if first_step else second.rows
    if second_step and second.rows != rows:
        raise ValueError(f"cannot compare {first.rows} texts with {second.rows}")
    result = np.empty(rows, np.int8)
    cdef int8_t *orders = <int8_t *>memory_of(result).start
    with nogil:
        for row in range(rows):
            if only_equality:
                orders[row] = not same_text(first, row * first_step, second, row * second_step)
            else:
                orders[row] = order_of(first, row * first_step, second, row * second_step)
    return result


def text_prefixes(column):
    cdef TextReader reader = TextReader(column)
    result = np.empty(reader.texts.rows, np.int64)
    cdef uint64_t *prefixes = <uint64_t *>memory_of(result).start
    cdef Py_ssize_t row
    with nogil:
        for row in range(reader.texts.rows):
            prefixes[row] = prefix_of(&reader.texts, row) ^ <uint64_t>1 << 63
    return result


cdef inline bint comes_after(const Texts *texts, Ranked one, Ranked other) noexcept nogil:
    if one.prefix != other.prefix:
        return one.prefix > other.prefix
    return order_of(texts, one.row, texts, other.row) > 0


cdef void merge_sort(const Texts *texts, Ranked *entries, Py_ssize_t count, Ranked *spare) noexcept nogil:
    if count < 2:
        return
    cdef Py_ssize_t half = count // 2, left = 0, right = half
    merge_sort(texts, entries, half, spare)
    merge_sort(texts, entries + half, count - half, spare)
    if not comes_after(texts, entries[half - 1], entries[half]):
        return
    memcpy(spare, entries, half * sizeof(Ranked))
    while left < half:
        if right < count and comes_after(texts, spare[left], entries[right]):
            entries[left + right - half] = entries[right]
            right += 1
        else:
            entries[left + right - half] = spare[left]
            left += 1


def rank_texts(column):
    cdef TextReader reader = TextReader(column)
    cdef Py_ssize_t row, rows = reader.texts.rows
    result, room = np.empty(rows, np.int64), np.empty((rows + rows // 2, 2), np.int64)
    cdef int64_t *ranks = <int64_t *>memory_of(result).start
    cdef Ranked *entries = <Ranked *>memory_of(room).start
    with nogil:
        for row in range(rows):
            entries[row].prefix, entries[row].row = prefix_of(&reader.texts, row), row
        merge_sort(&reader.texts, entries, rows, entries + rows)
        for row in range(rows):
            ranks[entries[row].row] = row
    return result
