# Plain decimals such as 12 and -3.25, in one pass that also finds out whether they are all integers.

cdef double POWERS_OF_TEN[19]
for _power in range(19):
    POWERS_OF_TEN[_power] = float(10**_power)


cdef inline bint read_decimal(
    const uint8_t *text, Py_ssize_t length, int64_t *digits, Py_ssize_t *places
) noexcept nogil:
    """The number is digits / 10^places, and places is -1 if it has no point."""
    cdef bint negative = text[0] == ord("-")
    cdef Py_ssize_t at, point = -1
    cdef uint64_t value = 0, digit
    if not 0 < length - negative <= 18:
        return False
    for at in range(negative, length):
        digit = <uint64_t>text[at] - ord("0")
        if digit <= 9:
            value = value * 10 + digit
        elif text[at] == ord(".") and point < 0 and length - negative > 1:
            point = at
        else:
            return False
    digits[0] = -<int64_t>value if negative else <int64_t>value
    places[0] = length - 1 - point if point >= 0 else -1
    return True


cdef bint read_decimals(const ArrowArray *chunk, int64_t *out, uint8_t *validity, bint *whole) noexcept nogil:
    cdef const View *views = <const View *>chunk.buffers[1] + chunk.offset
    cdef const uint8_t *valid = <const uint8_t *>chunk.buffers[0]
    cdef const uint8_t *text
    cdef Py_ssize_t row, places, at
    cdef int64_t digits
    cdef double value
    for row in range(chunk.length):
        at = row + chunk.offset
        if valid != NULL and not valid[at >> 3] >> (at & 7) & 1:
            validity[row >> 3] ^= 1 << (row & 7)
            out[row] = 0
            continue
        text = &views[row].prefix[0]
        if views[row].length > 12:
            text = <const uint8_t *>chunk.buffers[2 + views[row].buffer] + views[row].offset
        if not read_decimal(text, views[row].length, &digits, &places):
            return False
        if whole[0]:
            if places >= 0:
                whole[0] = False
                memset(validity, 255, row // 8 + 1)
                return read_decimals(chunk, out, validity, whole)
            out[row] = digits
        elif -(<int64_t>1 << 53) <= digits <= <int64_t>1 << 53:
            # Both are exact, so the quotient is correctly rounded (Clinger, 1990).
            value = digits / POWERS_OF_TEN[max(places, 0)]
            memcpy(out + row, &value, 8)
        else:
            return False
    return True


def plain_numbers(object stream_capsule):
    cdef Array texts = next_array(stream_capsule)
    if texts is None or texts.schema.format != b"vu":
        return None
    cdef Py_ssize_t rows = texts.array.length
    cdef Buffer values = new_buffer(8 * rows + rows // 8 + 1)
    cdef uint8_t *validity = values.text + 8 * rows
    cdef bint whole = True, plain
    with nogil:
        memset(validity, 255, rows // 8 + 1)
        plain = read_decimals(texts.array, <int64_t *>values.text, validity, &whole)
    if not plain:
        return None
    cdef Array numbers = Array()
    cdef const char *format = <const char *>"l" if whole else <const char *>"g"
    cdef Holdings *holdings = numbers.start(format, rows, texts.array.null_count, 2)
    holdings.memories[0] = share(values.memory)
    holdings.buffers[0] = validity if texts.array.null_count else NULL
    holdings.buffers[1] = values.text
    return numbers
