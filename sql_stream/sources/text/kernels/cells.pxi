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
    # The place of a JSON key that nobody expected, or -1.
    Py_ssize_t stranger_at

# KEEP[n] masks the four words of a view down to n bytes of text.
cdef uint64_t KEEP[13][2]
for _length in range(13):
    memset(<uint8_t *>&KEEP[_length][0] + 4, 255, _length)


cdef inline void put_view(
    View *view, const uint8_t *base, Py_ssize_t start, Py_ssize_t length, int buffer
) noexcept nogil:
    cdef uint32_t first
    cdef uint64_t rest
    cdef uint64_t words[2]
    cdef Py_ssize_t held = length if length <= 12 else 4
    memcpy(&first, base + start, 4)
    memcpy(&rest, base + start + 4, 8)
    words[0] = <uint64_t>length | (<uint64_t>first << 32 & KEEP[held][0])
    # Arithmetic and not a branch, since short and long values often come in no order.
    words[1] = rest & KEEP[held][1] | (<uint64_t>start << 32 | buffer) & -<uint64_t>(length > 12)
    memcpy(view, words, 16)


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
        let_go(sheet.rewritten)
        sheet.rewritten = larger
    return bytes_of(sheet.rewritten) + sheet.rewritten_size


cdef void put_rewritten(Sheet *sheet, View *view, Py_ssize_t length) noexcept nogil:
    put_view(view, bytes_of(sheet.rewritten), sheet.rewritten_size, length, 1)
    if length > 12:
        sheet.rewritten_size += length


cdef inline Py_ssize_t fail(Sheet *sheet, Fault fault, Py_ssize_t at) noexcept nogil:
    sheet.fault, sheet.fault_at = fault, at
    return -1


cdef Py_ssize_t mark_nulls(View *views, Py_ssize_t rows, uint8_t *validity) noexcept nogil:
    cdef Py_ssize_t row, nulls = 0
    memset(validity, 255, (rows + 7) // 8)
    for row in range(rows):
        if views[row].length < 0:
            memset(views + row, 0, sizeof(View))
            validity[row >> 3] ^= 1 << (row & 7)
            nulls += 1
    return nulls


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
            self.sheet.columns[at].memory = allocate(capacity * sizeof(View) + capacity // 8 + 1)
            if self.sheet.columns[at].memory == NULL:
                raise MemoryError
            self.sheet.columns[at].views = <View *>bytes_of(self.sheet.columns[at].memory)

    def __dealloc__(self):
        cdef Py_ssize_t at
        for at in range(self.sheet.width):
            let_go(self.sheet.columns[at].memory)
        free(self.sheet.columns)
        let_go(self.sheet.rewritten)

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

    def take(self, Py_ssize_t index):
        if not 0 <= index < self.sheet.width or self.sheet.columns[index].memory == NULL:
            raise IndexError(f"there is no column {index} to take")
        cdef Column *column = self.sheet.columns + index
        cdef uint8_t *validity = <uint8_t *>(column.views + self.sheet.capacity)
        cdef Py_ssize_t nulls = 0
        if column.has_nulls:
            with nogil:
                nulls = mark_nulls(column.views, self.sheet.rows, validity)
        cdef Array array = Array()
        cdef Holdings *holdings = array.start("vu", self.sheet.rows, nulls, 5)
        holdings.memories[0], column.memory = column.memory, NULL
        holdings.memories[1] = share(self.buffer.memory)
        holdings.memories[2] = share(self.sheet.rewritten)
        holdings.sizes[0], holdings.sizes[1] = self.sheet.size, self.sheet.rewritten_size
        holdings.buffers[0] = validity if nulls else NULL
        holdings.buffers[1] = column.views
        holdings.buffers[2] = self.sheet.text
        holdings.buffers[3] = bytes_of(self.sheet.rewritten or self.buffer.memory)
        holdings.buffers[4] = holdings.sizes
        return array
