# A position in a column chunk, from which rows are decoded straight into a batch's arrays.

cdef enum:
    # Getting the GIL back from another thread takes longer than decoding fewer rows than this.
    FEWEST_ROWS_WITHOUT_GIL = 8192
    MOST_ROWS_DISCARDED_AT_ONCE = 32768
    MOST_BATCH_BYTES = 1 << 30

cdef object new_array = np.empty
cdef object BYTE = np.dtype(np.uint8), FLAG = np.dtype(np.bool_), CODE = np.dtype(np.int32)


@cython.final
cdef class Cursor:
    cdef Pages pages
    cdef object storage
    cdef uint32_t highest_level
    cdef int64_t budget
    # The next row, the end of the current page, and the end of the chunk.
    cdef int64_t row, page_end, row_count
    cdef object page
    cdef PageValues values
    cdef bint page_has_nulls
    cdef Runs levels
    # About how many bytes a row of this page adds to a batch.
    cdef int64_t row_bytes
    # Holds the value that the next one of a DELTA_BYTE_ARRAY page starts from.
    cdef object last_joined
    # The dictionary is decoded only once a page needs it.
    cdef PageHeader dictionary_header
    cdef readonly tuple dictionary

    def __cinit__(self, Pages pages not None, int64_t rows, leaf, int64_t budget):
        self.pages, self.row_count, self.budget = pages, rows, min(budget, MOST_BATCH_BYTES)
        self.storage, self.highest_level = leaf.storage, leaf.definition_level
        self.values.physical_type, self.values.is_text = leaf.physical_type, leaf.is_text
        self.values.width = self.storage.itemsize

    def read(self, int64_t start, int64_t count):
        if not (self.row <= start and 0 < count <= self.row_count - start):
            raise IndexError("a cursor only moves forward, within its column chunk")
        if start >= self.page_end:
            self.load_page_with(start)
        while self.row < start:
            self.decode_rows(min(start - self.row, MOST_ROWS_DISCARDED_AT_ONCE))
        return self.decode_rows(count)

    def jump(self, int64_t first_row, int64_t position):
        cdef PageHeader header
        if first_row <= self.page_end:
            return
        if not self.page_end:
            self.pages.next_header(&header, False)
            if header.kind == DICTIONARY_PAGE:
                self.dictionary_header = header
        if not (self.pages.position <= position < self.pages.end and first_row < self.row_count):
            fail("the page index points outside its column chunk")
        self.row = self.page_end = first_row
        self.pages.position = position

    cdef tuple decode_rows(self, int64_t count):
        cdef bint coded = self.values.encoding == RLE_DICTIONARY
        cdef int64_t width = 4 if coded else self.values.width
        cdef int64_t done = 0, held = 0, valid_count = 0, step, size
        cdef uint8_t *flags = NULL
        cdef list buffers = []
        count = min(count, max(self.budget // width, 1))
        values, valid = new_array(count, CODE if coded else self.storage), None
        cdef uint8_t *out = start_of(values)
        while done < count and (held < self.budget or not done):
            if self.row == self.page_end:
                self.load_page_with(self.row)
                if coded != (self.values.encoding == RLE_DICTIONARY):
                    break
            step = min(count - done, self.page_end - self.row, (self.budget - held) // self.row_bytes + 1)
            buffer, size = self.page, step * self.row_bytes
            if self.values.encoding == DELTA_BYTE_ARRAY:
                size = measure_prefixed(self.values.prefixed, bytes_left(&self.values.stream), &step, self.budget - held)
                buffer = new_array(size + PADDING, BYTE)
            if self.page_has_nulls and flags == NULL:
                valid = new_array(count, FLAG)
                flags = start_of(valid)
                memset(flags, 1, count)
            valid_count += self.decode_step(out + done * width, flags + done if flags else NULL, step, buffer, len(buffers))
            if self.values.physical_type == BYTE_ARRAY and not coded:
                buffers.append(buffer)
            held += size
            done += step
            self.row += step
        if valid_count == done:
            valid = None
        if done < count:
            values, valid = values[:done], None if valid is None else valid[:done]
        return values, valid, tuple(buffers), coded

    cdef int64_t decode_step(self, uint8_t *out, uint8_t *flags, int64_t rows, buffer, int32_t buffer_number) except -1:
        """Decode rows of the current page, and give the number that are not NULL."""
        cdef uint8_t *buffer_start = start_of(buffer)
        cdef int64_t count
        if rows < FEWEST_ROWS_WITHOUT_GIL and rows * self.row_bytes < 32 * FEWEST_ROWS_WITHOUT_GIL:
            count = self.decode_with_nulls(out, flags, rows, buffer_start, buffer_number)
        else:
            with nogil:
                count = self.decode_with_nulls(out, flags, rows, buffer_start, buffer_number)
        if count and self.values.encoding == DELTA_BYTE_ARRAY:
            self.last_joined = buffer
        return count

    cdef int64_t decode_with_nulls(
        self, uint8_t *out, uint8_t *flags, int64_t rows, uint8_t *buffer, int32_t buffer_number
    ) except -1 nogil:
        cdef int64_t count = read_flags(&self.levels, flags, rows, self.highest_level) if self.page_has_nulls else rows
        read_values(&self.values, out, count, buffer, buffer_number)
        if count < rows and self.values.encoding == RLE_DICTIONARY:
            spread_values(out, 4, flags, rows, count, self.values.dictionary_size)
        elif count < rows:
            spread_values(out, self.values.width, flags, rows, count, 0)
        return count

    cdef int load_page_with(self, int64_t row) except -1:
        """Pass over pages by their headers, up to the one that holds a row."""
        cdef PageHeader header
        while self.page_end <= row:
            self.pages.next_header(&header, row == self.page_end)
            if header.kind == DICTIONARY_PAGE:
                if self.dictionary_header.kind == DICTIONARY_PAGE:
                    fail("a column chunk has two dictionaries")
                self.dictionary_header = header
            elif header.kind == DATA_PAGE or header.kind == DATA_PAGE_V2:
                if header.value_count > self.row_count - self.page_end:
                    fail("a page has more values than its row group has rows")
                self.row, self.page_end = self.page_end, self.page_end + header.value_count
        if header.encoding in (PLAIN_DICTIONARY, RLE_DICTIONARY) and self.dictionary is None:
            self.load_dictionary()
        cdef Stream stream = self.load_body(&header)
        self.start_levels(&header, &stream)
        start_values(&self.values, header.encoding, stream)
        self.row_bytes = self.values.width
        if self.values.encoding == RLE_DICTIONARY:
            # Long entries cost nothing here, but whatever expands the codes would have a huge batch.
            self.row_bytes = max(self.dictionary_header.uncompressed_size // max(self.values.dictionary_size, 1) // 4, 4)
        elif self.values.physical_type == BYTE_ARRAY:
            self.row_bytes += header.uncompressed_size // header.value_count
        return 0

    cdef Stream load_body(self, const PageHeader *header) except *:
        # Batches point into the pages of byte arrays. The pages of other types can share one array.
        if self.page is None or self.values.physical_type == BYTE_ARRAY or len(self.page) < header.uncompressed_size + PADDING:
            self.page = None
            self.page = new_array(header.uncompressed_size + PADDING, BYTE)
        self.pages.read_body(header, self.page)
        cdef const uint8_t *start = start_of(self.page)
        return Stream(start, start + header.uncompressed_size, False)

    cdef int start_levels(self, const PageHeader *header, Stream *stream) except -1:
        cdef Stream levels
        cdef int width = 0
        if header.kind == DATA_PAGE_V2:
            take(stream, header.repetition_bytes)
            levels = take(stream, header.definition_bytes)
        elif self.highest_level:
            if header.level_encoding != RLE:
                raise Unreadable(f"the encoding of its NULLs, number {header.level_encoding}, is not supported")
            levels = take_sized(stream)
        self.page_has_nulls = False
        if self.highest_level:
            while self.highest_level >> width:
                width += 1
            self.levels = start_runs(levels, width)
            self.page_has_nulls = not is_all_highest(self.levels, header.value_count, self.highest_level)
        return 0

    cdef int load_dictionary(self) except -1:
        cdef const PageHeader *header = &self.dictionary_header
        cdef int physical = self.values.physical_type
        cdef int64_t least_bits = 1 if physical == BOOLEAN else 32 if physical == BYTE_ARRAY else 8 * self.values.width
        if header.kind != DICTIONARY_PAGE:
            # Only pages of NULLs can do without one.
            self.dictionary = new_array(0, self.storage), ()
            return 0
        if header.encoding != PLAIN and header.encoding != PLAIN_DICTIONARY:
            raise Unreadable(f"the encoding of its dictionary, number {header.encoding}, is not supported")
        if header.value_count * least_bits > 8 * header.uncompressed_size:
            fail("a dictionary is cut short")
        start_values(&self.values, PLAIN, self.load_body(header))
        self.page_has_nulls, self.row_bytes = False, self.values.width
        entries = new_array(header.value_count, self.storage)
        self.decode_step(start_of(entries), NULL, header.value_count, self.page, 0)
        self.values.dictionary_size = header.value_count
        self.dictionary = entries, (self.page,) if physical == BYTE_ARRAY else ()
        self.page = None
        return 0
