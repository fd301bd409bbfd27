# What every splitter fills in: for each column that is wanted, an Arrow string view per row.

cpdef enum Fault:
    NO_FAULT
    NO_MEMORY
    EXTRA_FIELD
    OPEN_QUOTE
    BAD_JSON
    DEEP_JSON
    NOT_AN_OBJECT
    OPEN_ARRAY
    MISFIT_LINE
    DOUBTFUL_QUOTE
    UNCLEAR_CLIENT
    NOT_AN_ARRAY

cdef struct Column:
    Memory *memory
    View *views
    bint has_nulls

cdef struct Sheet:
    const uint8_t *text
    Py_ssize_t size
    Column *columns
    Py_ssize_t width
    Py_ssize_t rows
    Py_ssize_t capacity
    # Where each row starts in the text.
    int32_t *starts
    # Values that are not in the text as they stand, having had escapes.
    Memory *rewritten
    Py_ssize_t rewritten_size
    bint skips_errors
    Py_ssize_t blank, comments, bad
    Fault fault
    Py_ssize_t fault_at
    # The place of the first key that was not expected, or -1.
    Py_ssize_t stranger_at


cdef inline void put_null(Column *column, Py_ssize_t row) noexcept nogil:
    column.views[row].length = -1
    column.has_nulls = True


cdef inline void put_field(
    Column *column, Py_ssize_t row, const uint8_t *text, Py_ssize_t start, Py_ssize_t end
) noexcept nogil:
    if end > start:
        put_view(column.views + row, text, start, end - start, 0)
    else:
        put_null(column, row)


cdef uint8_t *room_to_rewrite(Sheet *sheet, Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t needed = sheet.rewritten_size + length
    cdef Memory *larger
    if sheet.rewritten == NULL or needed > sheet.rewritten.capacity:
        larger = allocate(max(2 * needed, 4096)) if needed < 1 << 30 else NULL
        if larger == NULL:
            fail(sheet, NO_MEMORY, 0)
            return NULL
        if sheet.rewritten != NULL:
            memcpy(bytes_of(larger), bytes_of(sheet.rewritten), sheet.rewritten_size)
        release(sheet.rewritten)
        sheet.rewritten = larger
    return bytes_of(sheet.rewritten) + sheet.rewritten_size


cdef void put_rewritten(Sheet *sheet, View *view, Py_ssize_t length) noexcept nogil:
    put_view(view, bytes_of(sheet.rewritten), sheet.rewritten_size, length, 1)
    if length > 12:
        sheet.rewritten_size += length


cdef inline Py_ssize_t fail(Sheet *sheet, Fault fault, Py_ssize_t at) noexcept nogil:
    sheet.fault, sheet.fault_at = fault, at
    return -1


cdef inline void add_row(Sheet *sheet, Py_ssize_t start) noexcept nogil:
    sheet.starts[sheet.rows] = start
    sheet.rows += 1


cdef bint skip_misfit(Sheet *sheet, Py_ssize_t start, Py_ssize_t end, Fault fault) noexcept nogil:
    """Count a line of a log that gives no row. False if it is an error."""
    if is_blank(sheet.text, start, end):
        sheet.blank += start < sheet.size
    elif sheet.skips_errors:
        sheet.bad += 1
    else:
        fail(sheet, fault, start)
        return False
    return True


cdef void mark_nulls(View *views, Py_ssize_t rows, uint8_t *valid) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(rows):
        valid[row] = views[row].length >= 0
        if not valid[row]:
            memset(views + row, 0, sizeof(View))


cdef class Cells:
    """Room for the columns of one buffer. `capacity` must be more than the number of records in it."""

    cdef Sheet sheet
    cdef Buffer buffer, starts

    def __cinit__(self, Buffer buffer not None, Py_ssize_t width, Py_ssize_t capacity, bint skips_errors):
        cdef Py_ssize_t at
        self.buffer, self.starts = buffer, new_buffer(4 * capacity)
        self.sheet.text, self.sheet.size, self.sheet.starts = buffer.text, buffer.size, <int32_t *>self.starts.text
        self.sheet.capacity, self.sheet.skips_errors, self.sheet.stranger_at = capacity, skips_errors, -1
        self.sheet.columns = <Column *>zeroed(width * sizeof(Column))
        self.sheet.width = width
        for at in range(width):
            self.sheet.columns[at].memory = allocate(capacity * sizeof(View))
            if self.sheet.columns[at].memory == NULL:
                raise MemoryError
            self.sheet.columns[at].views = <View *>bytes_of(self.sheet.columns[at].memory)

    def __dealloc__(self):
        cdef Py_ssize_t at
        for at in range(self.sheet.width):
            release(self.sheet.columns[at].memory)
        free(self.sheet.columns)
        release(self.sheet.rewritten)

    cdef Column *column_or_null(self, Py_ssize_t index) except? NULL:
        if index >= self.sheet.width:
            raise IndexError(f"there is no column {index}")
        return self.sheet.columns + index if index >= 0 else NULL

    @property
    def rows(self):
        return self.sheet.rows

    @property
    def skipped(self):
        return self.sheet.blank, self.sheet.comments, self.sheet.bad

    @property
    def fault(self):
        return Fault(self.sheet.fault), self.sheet.fault_at

    @property
    def stranger_at(self):
        return self.sheet.stranger_at

    def row_starts(self):
        return memoryview(self.starts).cast("i")[: self.sheet.rows]

    def find_line(self, bytes line not None):
        cdef const uint8_t *wanted = line
        cdef const uint8_t *text = self.sheet.text
        cdef Py_ssize_t length = len(line), row, start, found = -1
        cdef uint64_t word, first = 0, mask = ~<uint64_t>0 >> 8 * max(8 - max(length, 1), 0)
        memcpy(&first, wanted, min(length, 8))
        with nogil:
            for row in range(self.sheet.rows):
                start = self.sheet.starts[row]
                memcpy(&word, text + start, 8)
                if rarely(word & mask == first) and start + length < self.sheet.size:
                    if memcmp(text + start, wanted, length) == 0 and text[start + length] in (LF, CR):
                        found = start
                        break
        return found

    def put_lines(self, Py_ssize_t index, uint8_t newline):
        cdef Column *column = self.column_or_null(index)
        cdef const uint8_t *text = self.sheet.text
        cdef Py_ssize_t row, start
        with nogil:
            for row in range(self.sheet.rows if column != NULL else 0):
                start = self.sheet.starts[row]
                put_field(column, row, text, start, without_return(text, start, find(text, start, self.sheet.size, newline)))

    def put_nulls(self, bytes marker not None):
        cdef const uint8_t *wanted = marker
        cdef Py_ssize_t length = len(marker), index, row
        cdef uint64_t[2] words = [length, 0]
        cdef Column *column
        if length > 12:
            raise ValueError("a mark for NULL must fit in a view")
        memcpy(<uint8_t *>words + 4, wanted, length)
        with nogil:
            for index in range(self.sheet.width):
                column = self.sheet.columns + index
                for row in range(self.sheet.rows if column.memory != NULL else 0):
                    if column.views[row].length == length and memcmp(column.views + row, words, 16) == 0:
                        put_null(column, row)

    def take(self, Py_ssize_t index):
        if not 0 <= index < self.sheet.width or self.sheet.columns[index].memory == NULL:
            raise IndexError(f"there is no column {index} to take")
        cdef Column *column = self.sheet.columns + index
        cdef Buffer valid = new_buffer(self.sheet.rows) if column.has_nulls else None
        if column.has_nulls:
            with nogil:
                mark_nulls(column.views, self.sheet.rows, valid.text)
        views, column.memory = buffer_on(column.memory, <uint8_t *>column.views, self.sheet.rows * sizeof(View)), NULL
        if self.sheet.rewritten == NULL:
            return views, valid, (self.buffer,)
        rewritten = buffer_on(share(self.sheet.rewritten), bytes_of(self.sheet.rewritten), self.sheet.rewritten_size)
        return views, valid, (self.buffer, rewritten)
