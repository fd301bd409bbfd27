# Arrays of any fixed-width type, as bytes.

cdef struct Memory:
    uint8_t *start
    Py_ssize_t size
    Py_ssize_t rows
    Py_ssize_t item_size

ctypedef fused RowNumber:
    int32_t
    int64_t

ctypedef fused Item:
    uint8_t
    uint16_t
    uint32_t
    uint64_t
    View


cdef Memory memory_of(object array) except *:
    """The memory of a contiguous array, which stays valid while the array lives."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef Memory memory = Memory(<uint8_t *>view.buf, view.len, view.shape[0], view.itemsize)
    PyBuffer_Release(&view)
    return memory


cdef void *zeroed(size_t size) except NULL:
    cdef void *memory = calloc(1, size or 1)
    if memory == NULL:
        raise MemoryError
    return memory


cdef bint gather_items(const Item *values, uint64_t count, const RowNumber *rows, Py_ssize_t size, Item *out) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(size):
        if <uint64_t>rows[at] >= count:
            return False
        out[at] = values[rows[at]]
    return True


cdef bint gather_rows(Memory values, const RowNumber *rows, Memory out) noexcept nogil:
    cdef Py_ssize_t width = out.size // out.rows
    if width == 1:
        return gather_items(<const uint8_t *>values.start, values.rows, rows, out.rows, <uint8_t *>out.start)
    if width == 2:
        return gather_items(<const uint16_t *>values.start, values.rows, rows, out.rows, <uint16_t *>out.start)
    if width == 4:
        return gather_items(<const uint32_t *>values.start, values.rows, rows, out.rows, <uint32_t *>out.start)
    if width == 8:
        return gather_items(<const uint64_t *>values.start, values.rows, rows, out.rows, <uint64_t *>out.start)
    return width == 16 and gather_items(<const View *>values.start, values.rows, rows, out.rows, <View *>out.start)


def gather(values, rows, out):
    cdef Memory source = memory_of(values), numbers = memory_of(rows), target = memory_of(out)
    cdef bint in_range
    if not target.rows:
        return
    if numbers.rows != target.rows or numbers.item_size not in (4, 8) or source.item_size != target.item_size:
        raise ValueError("the arrays of a gather do not match")
    with nogil:
        if numbers.item_size == 4:
            in_range = gather_rows(source, <const int32_t *>numbers.start, target)
        else:
            in_range = gather_rows(source, <const int64_t *>numbers.start, target)
    if not in_range:
        raise IndexError(f"a row number is not below {source.rows}")


cdef void compress_items(const Item *values, const uint8_t *mask, Py_ssize_t count, Item *out) noexcept nogil:
    """Every row is written, and overwritten if it is not wanted, so that there is no branch to mispredict."""
    cdef Item *end = out + count
    while out < end:
        out[0] = values[0]
        out += mask[0] != 0
        values += 1
        mask += 1


def compress(values, const uint8_t[::1] mask, out):
    """`out` must have a place for each row of the mask that is set, and no more."""
    cdef Memory source = memory_of(values), target = memory_of(out)
    cdef Py_ssize_t width = target.size // (target.rows or 1)
    if not target.rows:
        return
    if mask.shape[0] != source.rows or source.size != width * source.rows or width not in (1, 2, 4, 8, 16):
        raise ValueError("the arrays of a filter do not match")
    with nogil:
        if width == 1:
            compress_items(<const uint8_t *>source.start, &mask[0], target.rows, <uint8_t *>target.start)
        elif width == 2:
            compress_items(<const uint16_t *>source.start, &mask[0], target.rows, <uint16_t *>target.start)
        elif width == 4:
            compress_items(<const uint32_t *>source.start, &mask[0], target.rows, <uint32_t *>target.start)
        elif width == 8:
            compress_items(<const uint64_t *>source.start, &mask[0], target.rows, <uint64_t *>target.start)
        else:
            compress_items(<const View *>source.start, &mask[0], target.rows, <View *>target.start)
