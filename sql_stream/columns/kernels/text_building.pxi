# Make texts from other texts.

@cython.final
cdef class Parts:
    """Text columns to be joined row by row. One with a single row stands for a constant."""

    cdef list readers
    cdef Texts *columns
    cdef Py_ssize_t count
    cdef const char *null
    cdef Py_ssize_t null_length

    def __cinit__(self, list columns, Py_ssize_t rows, bytes null):
        cdef TextReader reader
        self.readers, self.null, self.null_length = [TextReader(column) for column in columns], null, len(null)
        self.columns = <Texts *>zeroed(len(columns) * sizeof(Texts))
        for reader in self.readers:
            if reader.texts.rows not in (1, rows):
                raise ValueError(f"cannot join {reader.texts.rows} texts with {rows}")
            self.columns[self.count] = reader.texts
            self.count += 1

    def __dealloc__(self):
        free(self.columns)

    cdef inline Py_ssize_t measure(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t part, own_row, length = 0
        for part in range(self.count):
            own_row = row if self.columns[part].rows != 1 else 0
            if is_null(self.columns + part, own_row):
                length += self.null_length
            else:
                length += self.columns[part].views[own_row].length
        return length

    cdef inline uint8_t *write(self, Py_ssize_t row, uint8_t *out) noexcept nogil:
        """Gives the end of what it wrote. It may scribble on the twelve bytes after that."""
        cdef Py_ssize_t part, own_row, length
        cdef const Texts *texts
        for part in range(self.count):
            texts = self.columns + part
            own_row = row if texts.rows != 1 else 0
            length = texts.views[own_row].length
            if is_null(texts, own_row):
                length = self.null_length
                memcpy(out, self.null, length)
            elif length <= INLINE_BYTES:
                memcpy(out, text_at(texts, own_row), INLINE_BYTES)
            else:
                memcpy(out, text_at(texts, own_row), length)
            out += length
        return out


def join_texts(list columns, Py_ssize_t rows, bytes null):
    cdef Parts parts = Parts(columns, rows, null)
    cdef TextBuilder builder = TextBuilder(rows)
    cdef Py_ssize_t row, length
    with nogil:
        for row in range(rows):
            length = parts.measure(row)
            parts.write(row, builder.reserve(length))
            builder.commit(row, length)
    return builder.finish()


def join_runs(column, const int64_t[::1] starts):
    cdef Parts parts = Parts([column], len(column), b"")
    cdef TextBuilder builder = TextBuilder(starts.shape[0] - 1)
    cdef Py_ssize_t run, row, length
    cdef uint8_t *out
    if np.min(starts) < 0 or np.max(starts) > len(column):
        raise IndexError("a run lies outside the column")
    with nogil:
        for run in range(starts.shape[0] - 1):
            length = 0
            for row in range(starts[run], starts[run + 1]):
                length += parts.measure(row)
            out = builder.reserve(length)
            for row in range(starts[run], starts[run + 1]):
                out = parts.write(row, out)
            builder.commit(run, length)
    return builder.finish()


def join_rows(list columns, Py_ssize_t rows, bytes null):
    cdef Parts parts = Parts(columns, rows, null)
    cdef Py_ssize_t row, size = 0
    with nogil:
        for row in range(rows):
            size += parts.measure(row)
    room = np.empty(size + PADDING, np.uint8)
    cdef uint8_t *start = memory_of(room).start
    cdef uint8_t *out = start
    with nogil:
        for row in range(rows):
            out = parts.write(row, out)
    return PyBytes_FromStringAndSize(<char *>start, size)


def replace_characters(column, table):
    cdef TextReader reader = TextReader(column), table_reader = TextReader(table)
    cdef const Texts *texts = &reader.texts
    cdef const Texts *replacements = &table_reader.texts
    cdef TextBuilder builder = TextBuilder(texts.rows)
    cdef Py_ssize_t row, at, length, longest = 1
    cdef const uint8_t *text
    cdef uint8_t *out
    if replacements.rows != 128:
        raise ValueError("the table needs a text for each ASCII character")
    for at in range(128):
        longest = max(longest, replacements.views[at].length)
    if longest > INLINE_BYTES:
        raise ValueError(f"a replacement has at most {INLINE_BYTES} bytes")
    with nogil:
        for row in range(texts.rows):
            text, out, length = text_at(texts, row), builder.reserve(longest * texts.views[row].length), 0
            for at in range(texts.views[row].length):
                if text[at] < 128:
                    memcpy(out + length, text_at(replacements, text[at]), INLINE_BYTES)
                    length += replacements.views[text[at]].length
                else:
                    out[length] = text[at]
                    length += 1
            builder.commit(row, length)
    return builder.finish()
