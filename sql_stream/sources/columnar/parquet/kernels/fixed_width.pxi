# Values of one size: their place among NULLs, the BYTE_STREAM_SPLIT encoding, and the types that are stored as bytes.

ctypedef fused Item:
    uint8_t
    uint32_t
    uint64_t
    View


cdef inline void spread_items(Item *values, const uint8_t *valid, int64_t rows, int64_t count, Item null) noexcept nogil:
    cdef Item choices[2]
    choices[0] = null
    # A table and not a branch, because NULLs often come in no order.
    while count and rows > count:
        rows -= 1
        choices[1] = values[count - 1]
        values[rows] = choices[valid[rows]]
        count -= valid[rows]
    for rows in range(count, rows):
        values[rows] = null


cdef void spread_values(
    uint8_t *values, int64_t width, const uint8_t *valid, int64_t rows, int64_t count, uint32_t null_code
) noexcept nogil:
    """Move `count` values from the front to the valid rows. The other rows get zeros, or the code of NULL."""
    cdef View empty
    if width == 1:
        spread_items(values, valid, rows, count, <uint8_t>0)
    elif width == 4:
        spread_items(<uint32_t *>values, valid, rows, count, null_code)
    elif width == 8:
        spread_items(<uint64_t *>values, valid, rows, count, <uint64_t>0)
    elif width == 16:
        memset(&empty, 0, 16)
        spread_items(<View *>values, valid, rows, count, empty)
    else:
        while rows > count:
            rows -= 1
            if valid[rows]:
                count -= 1
                memmove(values + rows * width, values + count * width, width)
            else:
                memset(values + rows * width, 0, width)


cdef inline void join_streams(
    const uint8_t *streams, int64_t stream_size, int64_t width, uint8_t *out, int64_t count
) noexcept nogil:
    cdef int64_t row, byte
    for row in range(count):
        for byte in range(width):
            out[row * width + byte] = streams[byte * stream_size + row]


cdef void read_split_streams(
    const uint8_t *streams, int64_t stream_size, int64_t width, uint8_t *out, int64_t count
) noexcept nogil:
    # With a constant width, the compiler vectorises the loop.
    if width == 4:
        join_streams(streams, stream_size, 4, out, count)
    elif width == 8:
        join_streams(streams, stream_size, 8, out, count)
    else:
        join_streams(streams, stream_size, width, out, count)


cdef inline bint read_big_endian(const uint8_t *digits, int64_t size, int64_t *out) noexcept nogil:
    """False if the number needs more than 64 bits."""
    cdef uint8_t sign = 255 if size and digits[0] > 127 else 0, differs = 0
    cdef uint64_t value = <int8_t>sign
    cdef int64_t at, extra = max(size - 8, 0)
    for at in range(extra):
        differs |= digits[at] ^ sign
    for at in range(extra, size):
        value = value << 8 | digits[at]
    out[0] = value
    return not differs and (out[0] < 0) == (sign != 0)


def big_endian_integers(column):
    cdef TextReader reader = TextReader(column)
    integers = np.empty(reader.texts.rows, np.int64)
    cdef int64_t *out = <int64_t *>start_of(integers)
    cdef int64_t row
    cdef bint fit = True
    with nogil:
        for row in range(reader.texts.rows):
            fit &= read_big_endian(text_at(&reader.texts, row), reader.texts.views[row].length, out + row)
    return integers if fit else None


def fixed_width_views(const uint8_t[:, ::1] values not None):
    cdef int64_t row, rows = values.shape[0], width = values.shape[1]
    views, buffer = np.empty((rows, 4), np.int32), np.empty(rows * width + PADDING, np.uint8)
    cdef ViewTarget target = ViewTarget(<View *>start_of(views), start_of(buffer), 0)
    if rows:
        with nogil:
            memcpy(target.buffer, &values[0, 0], rows * width)
            for row in range(rows):
                put_view(target.views + row, target.buffer, row * width, width, 0)
    return views, (buffer,) if width > INLINE_BYTES else ()


def spell_uuids(const uint8_t[:, ::1] values not None):
    texts = np.empty((values.shape[0], 36), np.uint8)
    cdef uint8_t *out = start_of(texts)
    cdef const char *digits = b"0123456789abcdef"
    cdef int64_t row, byte
    if values.shape[1] != 16:
        raise ValueError("a UUID has 16 bytes")
    with nogil:
        for row in range(values.shape[0]):
            for byte in range(16):
                if byte in (4, 6, 8, 10):
                    out[0] = c"-"
                    out += 1
                out[0], out[1] = digits[values[row, byte] >> 4], digits[values[row, byte] & 15]
                out += 2
    return texts
