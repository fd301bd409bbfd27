# Find the pages of a column chunk, and decompress them.

cdef enum:
    DATA_PAGE = 0
    DICTIONARY_PAGE = 2
    DATA_PAGE_V2 = 3
    USUAL_HEADER_BYTES = 256
    # Early versions of parquet-mr left the dictionary's header out of a chunk's size.
    UNCOUNTED_BYTES = 100
    # A larger page is believed only if the footer agrees.
    LARGE_PAGE_BYTES = 16 << 20

cdef struct PageHeader:
    int64_t kind, value_count, encoding, level_encoding
    # Where the page's body lies in the file, and its size once decompressed.
    int64_t start, size, uncompressed_size
    # Version 2 keeps the levels in front of the compressed part.
    int64_t definition_bytes, repetition_bytes
    bint is_compressed, has_checksum
    uint32_t checksum


cdef void read_page_header(Stream *stream, PageHeader *header) noexcept nogil:
    cdef Field field = Field(0, 0)
    memset(header, 0, sizeof(PageHeader))
    header.kind = header.size = header.uncompressed_size = header.value_count = -1
    header.is_compressed = True
    while next_field(stream, &field):
        if field.number == 1:
            header.kind = read_integer(stream, field.kind)
        elif field.number == 2:
            header.uncompressed_size = read_integer(stream, field.kind)
        elif field.number == 3:
            header.size = read_integer(stream, field.kind)
        elif field.number == 4:
            header.has_checksum, header.checksum = True, <uint32_t>read_integer(stream, field.kind)
        elif field.number in (5, 7, 8) and field.kind == THRIFT_STRUCT:
            read_page_details(stream, header, field.number == 8)
        else:
            skip_value(stream, field.kind, 0)


cdef void read_page_details(Stream *stream, PageHeader *header, bint is_version_2) noexcept nogil:
    cdef Field field = Field(0, 0)
    while next_field(stream, &field):
        if field.number == 1:
            header.value_count = read_integer(stream, field.kind)
        elif field.number == (4 if is_version_2 else 2):
            header.encoding = read_integer(stream, field.kind)
        elif field.number == 3 and not is_version_2:
            header.level_encoding = read_integer(stream, field.kind)
        elif field.number == 5 and is_version_2:
            header.definition_bytes = read_integer(stream, field.kind)
        elif field.number == 6 and is_version_2:
            header.repetition_bytes = read_integer(stream, field.kind)
        else:
            if field.number == 7 and field.kind == THRIFT_FALSE:
                header.is_compressed = False
            skip_value(stream, field.kind, 0)


@cython.final
cdef class Pages:
    cdef object file, decompress
    cdef int64_t greatest_ratio, uncompressed_size
    # The next header's place in the file, and the chunk's end.
    cdef int64_t position, end
    # The stretch of the file that was read last.
    cdef object window
    cdef const uint8_t *window_bytes
    cdef int64_t window_start, window_end

    def __cinit__(self, file, Chunk chunk not None, codec):
        cdef int64_t file_size = file.size
        if chunk.is_encrypted:
            raise Unreadable("it is encrypted")
        if chunk.start < 4 or chunk.start > file_size or chunk.size > file_size - chunk.start:
            fail("a column chunk lies outside the file")
        self.file, self.uncompressed_size = file, chunk.uncompressed_size
        self.decompress, self.greatest_ratio = codec
        self.position, self.end = chunk.start, min(chunk.start + chunk.size + UNCOUNTED_BYTES, file_size)

    def check_sizes(self, int64_t value_count):
        cdef PageHeader header
        while value_count:
            self.next_header(&header, False)
            if header.kind == DICTIONARY_PAGE and header.value_count > 8 * header.uncompressed_size:
                fail("a dictionary is cut short")
            if header.kind == DATA_PAGE or header.kind == DATA_PAGE_V2:
                value_count -= header.value_count
            if value_count < 0:
                fail("a page has more values than its column chunk")
        return self.position

    def count_first_values(self):
        cdef PageHeader header
        self.next_header(&header, False)
        while header.kind != DATA_PAGE and header.kind != DATA_PAGE_V2:
            self.next_header(&header, False)
        return header.value_count

    cdef Stream fetch(self, int64_t start, int64_t size, bint read_ahead) except *:
        """At least `size` bytes from `start` on, which must lie within the chunk."""
        cdef Stream window
        if self.window is None or start < self.window_start or start + size > self.window_end:
            self.window = self.file.read(start, size, self.end if read_ahead else min(start + size, self.end))
            window = stream_of(self.window)
            self.window_bytes, self.window_start, self.window_end = window.at, start, start + bytes_left(&window)
        return Stream(
            self.window_bytes + (start - self.window_start),
            self.window_bytes + (min(self.window_end, self.end) - self.window_start),
            False,
        )

    cdef int next_header(self, PageHeader *header, bint read_ahead) except -1:
        cdef int64_t size = USUAL_HEADER_BYTES, left = self.end - self.position
        cdef const uint8_t *start
        cdef Stream stream
        # Only parsing a header tells its size, and statistics can make it long.
        while True:
            stream = self.fetch(self.position, min(size, left), read_ahead)
            start, size = stream.at, bytes_left(&stream)
            read_page_header(&stream, header)
            if not stream.failed:
                break
            if size >= min(left, LARGE_PAGE_BYTES):
                fail("a page's header is malformed")
            size *= 4
        header.start = self.position + (stream.at - start)
        self.check_header(header)
        self.position = header.start + header.size
        return 0

    cdef int check_header(self, const PageHeader *header) except -1:
        cdef int64_t size = header.uncompressed_size
        if not 0 <= header.size <= min(self.end - header.start, INT32_MAX):
            fail("a page runs past the end of its column chunk")
        if not 0 <= size <= min(header.size * self.greatest_ratio, INT32_MAX - PADDING):
            fail("a page claims an impossible size")
        if size > max(LARGE_PAGE_BYTES, self.uncompressed_size):
            fail("a page claims to be larger than its column chunk")
        if header.kind in (DATA_PAGE, DICTIONARY_PAGE, DATA_PAGE_V2) and not 0 <= header.value_count <= INT32_MAX:
            fail("a page claims an impossible number of values")
        size = min(size, header.size)
        if not 0 <= header.repetition_bytes <= size or not 0 <= header.definition_bytes <= size - header.repetition_bytes:
            fail("a page's levels are larger than the page")
        return 0

    cdef int read_body(self, const PageHeader *header, object page) except -1:
        """Decompress a page into an array that is large enough."""
        cdef const uint8_t *body = self.fetch(header.start, header.size, True).at
        cdef int64_t start = header.start - self.window_start, end = start + header.size
        cdef int64_t levels = header.repetition_bytes + header.definition_bytes, size = header.uncompressed_size
        cdef bint is_compressed = header.is_compressed and self.decompress is not None
        if header.has_checksum and crc32(self.window[start:end]) != header.checksum:
            fail("a page does not match its checksum")
        if not is_compressed:
            if size > header.size:
                fail("a page is shorter than it claims")
            memcpy(start_of(page), body, size)
        elif levels:
            memcpy(start_of(page), body, levels)
        if is_compressed and size > levels:
            if self.decompress(self.window[start + levels : end], page[levels:size]) != size - levels:
                fail("a page is shorter than it claims")
        # The stretch that was read holds nothing more, and may be as large as the page.
        if self.window_end == header.start + header.size:
            self.window = None
        return 0
