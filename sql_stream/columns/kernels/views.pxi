# Read and make text columns.

cdef enum:
    FIRST_BUFFER_BYTES = 256
    USUAL_BUFFER_BYTES = 1 << 20
    # `put_view` reads this far beyond the end of a text.
    PADDING = 16


@cython.final
cdef class TextReader:
    def __cinit__(self, column):
        if column.dictionary is not None or not column.dtype.has_views:
            raise TypeError(f"{column} is not plain text")
        cdef Memory views = memory_of(column.values)
        cdef Py_ssize_t number
        self.column = column
        self.texts.views, self.texts.rows = <const View *>views.start, views.rows
        self.texts.valid = NULL if column.valid is None else memory_of(column.valid).start
        self.texts.buffers = <const uint8_t **>zeroed(len(column.buffers) * sizeof(void *))
        for number, buffer in enumerate(column.buffers):
            self.texts.buffers[number] = memory_of(buffer).start

    def __dealloc__(self):
        free(self.texts.buffers)


@cython.final
cdef class TextBuilder:
    def __cinit__(self, Py_ssize_t rows, Py_ssize_t expected_bytes=0):
        self.view_array, self.buffers = np.empty((rows, 4), np.int32), []
        self.views = <View *>memory_of(self.view_array).start
        self.add_buffer(min(expected_bytes, INT32_MAX - PADDING))

    cdef uint8_t *reserve(self, Py_ssize_t length) except NULL nogil:
        """Room to write the next text, of at most this length."""
        if self.used + length > self.capacity:
            with gil:
                self.add_buffer(max(length, min(2 * self.capacity, USUAL_BUFFER_BYTES)))
        return self.buffer + self.used

    cdef int add_buffer(self, Py_ssize_t length) except -1:
        if length > INT32_MAX - PADDING:
            raise OverflowError("a text is over the limit of 2 GB")
        self.used, self.capacity, self.buffer_number = 0, max(length, FIRST_BUFFER_BYTES), len(self.buffers)
        self.buffers.append(np.empty(self.capacity + PADDING, np.uint8))
        self.buffer = memory_of(self.buffers[self.buffer_number]).start
        return 0

    cdef void commit(self, Py_ssize_t row, Py_ssize_t length) noexcept nogil:
        """Make what was written since `reserve` the value of a row."""
        put_view(self.views + row, self.buffer, self.used, length, self.buffer_number)
        self.used += length if length > INLINE_BYTES else 0

    cdef tuple finish(self):
        return self.view_array, tuple(self.buffers) if self.used or self.buffer_number else ()


def long_text_bytes(const int32_t[:, ::1] views):
    cdef Py_ssize_t row, total = 0
    for row in range(views.shape[0]):
        total += views[row, 0] if views[row, 0] > INLINE_BYTES else 0
    return total


def compact(column):
    cdef TextReader reader = TextReader(column)
    cdef const Texts *texts = &reader.texts
    cdef TextBuilder builder = TextBuilder(texts.rows, long_text_bytes(column.values))
    cdef Py_ssize_t row, length
    with nogil:
        for row in range(texts.rows):
            length = texts.views[row].length
            if length <= INLINE_BYTES:
                builder.views[row] = texts.views[row]
            else:
                memcpy(builder.reserve(length), text_at(texts, row), length)
                builder.commit(row, length)
    return builder.finish()


def split_bytes(const uint8_t[::1] data, const int32_t[::1] lengths):
    cdef TextBuilder builder = TextBuilder(lengths.shape[0], data.shape[0])
    cdef Py_ssize_t row, start = 0
    for row in range(lengths.shape[0]):
        if not 0 <= lengths[row] <= data.shape[0] - start:
            raise ValueError("the lengths do not fit the bytes")
        if lengths[row]:
            memcpy(builder.reserve(lengths[row]), &data[start], lengths[row])
        builder.commit(row, lengths[row])
        start += lengths[row]
    return builder.finish()


def views_of(list values):
    cdef TextBuilder builder = TextBuilder(len(values))
    cdef Py_ssize_t row
    cdef bytes data
    for row, value in enumerate(values):
        data = b"" if value is None else str.encode(value, errors="replace") if isinstance(value, str) else value
        memcpy(builder.reserve(len(data)), <const char *>data, len(data))
        builder.commit(row, len(data))
    return builder.finish()


def python_texts(column, bint decode):
    cdef TextReader reader = TextReader(column)
    cdef const Texts *texts = &reader.texts
    cdef Py_ssize_t row
    if decode:
        return [PyUnicode_DecodeUTF8(<char *>text_at(texts, row), texts.views[row].length, "replace") for row in range(texts.rows)]
    return [PyBytes_FromStringAndSize(<char *>text_at(texts, row), texts.views[row].length) for row in range(texts.rows)]


def join_views(list parts, list buffer_counts):
    """The views of several columns as one array, for their buffers one after another."""
    joined = np.empty((sum(map(len, parts)), 4), np.int32)
    cdef View *out = <View *>memory_of(joined).start
    cdef Memory part
    cdef Py_ssize_t row
    cdef int32_t buffers_before = 0
    for views, count in zip(parts, buffer_counts):
        part = memory_of(views)
        if part.size != part.rows * <Py_ssize_t>sizeof(View):
            raise ValueError("these are not the views of text")
        memcpy(out, part.start, part.size)
        for row in range(part.rows if buffers_before else 0):
            out[row].buffer += buffers_before * (out[row].length > INLINE_BYTES)
        out += part.rows
        buffers_before += count
    return joined
