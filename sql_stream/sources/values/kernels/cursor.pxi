# What is left to read of one value.

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t bits) noexcept nogil

cdef struct Cursor:
    const uint8_t *at
    const uint8_t *end

# What became of a row.
cpdef enum Outcome:
    READ
    # NULL, or one of the ways to write that there is no value.
    MISSING
    UNREADABLE


cdef inline Cursor cursor_on(const Texts *texts, Py_ssize_t row) noexcept nogil:
    cdef const uint8_t *text = text_at(texts, row)
    return Cursor(text, text + texts.views[row].length)


cdef inline bint at_digit(const Cursor *cursor) noexcept nogil:
    return cursor.at < cursor.end and <uint8_t>(cursor.at[0] - ord("0")) <= 9


cdef inline bint take_byte(Cursor *cursor, uint8_t byte) noexcept nogil:
    if cursor.at < cursor.end and cursor.at[0] == byte:
        cursor.at += 1
        return True
    return False


cdef inline bint take_word(Cursor *cursor, const char *word, Py_ssize_t length) noexcept nogil:
    """Pass a word in any case. It is given in lower case."""
    cdef Py_ssize_t at
    cdef uint8_t byte
    if cursor.end - cursor.at < length:
        return False
    for at in range(length):
        byte = cursor.at[at]
        if (byte | 32 if ord("A") <= byte <= ord("Z") else byte) != <uint8_t>word[at]:
            return False
    cursor.at += length
    return True


cdef inline bint is_word(Cursor cursor, const char *word) noexcept nogil:
    return take_word(&cursor, word, strlen(word)) and cursor.at == cursor.end


cdef inline Py_ssize_t space_size(const uint8_t *text, Py_ssize_t left) noexcept nogil:
    """The bytes in a character of Unicode white space; 0 for any other."""
    if left < 1 or text[0] < 0xC2:
        return left > 0 and (text[0] == ord(" ") or 9 <= text[0] <= 13)
    if text[0] == 0xC2:
        return 2 if left >= 2 and text[1] in (0x85, 0xA0) else 0
    if left < 3 or not 0xE1 <= text[0] <= 0xE3:
        return 0
    cdef uint32_t code = (text[0] & 15) << 12 | (text[1] & 63) << 6 | text[2] & 63
    return 3 if 0x2000 <= code <= 0x200A or code in (0x1680, 0x2028, 0x2029, 0x202F, 0x205F, 0x3000) else 0


cdef inline void skip_spaces(Cursor *cursor) noexcept nogil:
    cdef Py_ssize_t size = 1
    while size:
        size = space_size(cursor.at, cursor.end - cursor.at)
        cursor.at += size


cdef Cursor trim(Cursor cursor) noexcept nogil:
    cdef Py_ssize_t size = 1
    skip_spaces(&cursor)
    while size <= min(3, cursor.end - cursor.at):
        if space_size(cursor.end - size, size) == size:
            cursor.end, size = cursor.end - size, 1
        else:
            size += 1
    return cursor


cdef bint is_missing(Cursor trimmed, const Texts *markers) noexcept nogil:
    cdef Py_ssize_t marker, length = trimmed.end - trimmed.at
    for marker in range(markers.rows):
        if markers.views[marker].length == length and take_word(&trimmed, <const char *>text_at(markers, marker), length):
            return True
    return False


def find_missing(column, markers):
    cdef TextReader reader = TextReader(column), marker_reader = TextReader(markers)
    result = np.empty(reader.texts.rows, np.uint8)
    cdef uint8_t[::1] missing = result
    cdef Py_ssize_t row
    with nogil:
        for row in range(reader.texts.rows):
            missing[row] = is_missing(trim(cursor_on(&reader.texts, row)), &marker_reader.texts)
    return result.view(np.bool_)
