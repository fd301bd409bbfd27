# The footer. Opening a file only finds where each column chunk is described, and a description is read when it is
# needed. The numbers of the fields are those of parquet.thrift.

@cython.final
cdef class Chunk:
    cdef readonly int64_t codec, value_count, start, size, uncompressed_size, null_count
    cdef readonly int64_t offset_index_start, offset_index_size, column_index_start, column_index_size
    cdef readonly bytes minimum, maximum, signed_minimum, signed_maximum
    cdef readonly bint is_encrypted

    cdef int read(self, Stream *stream, bint with_statistics) except -1:
        cdef Field field = Field(0, 0)
        self.codec = self.value_count = self.start = self.size = self.null_count = -1
        while next_field(stream, &field):
            if field.number == 1 and field.kind == THRIFT_BINARY:
                if copy_bytes(read_binary(stream)):
                    raise Unreadable("it is a summary, whose rows are in other files")
            elif field.number == 3 and field.kind == THRIFT_STRUCT:
                self.read_metadata(stream, with_statistics)
            elif field.number == 4:
                self.offset_index_start = read_integer(stream, field.kind)
            elif field.number == 5:
                self.offset_index_size = read_integer(stream, field.kind)
            elif field.number == 6:
                self.column_index_start = read_integer(stream, field.kind)
            elif field.number == 7:
                self.column_index_size = read_integer(stream, field.kind)
            elif field.number == 8:
                self.is_encrypted = True
                skip_value(stream, field.kind, 0)
            else:
                skip_value(stream, field.kind, 0)
        if stream.failed or min(self.codec, self.value_count, self.start, self.size, self.uncompressed_size) < 0:
            fail("the footer's description of a column chunk is malformed")
        return 0

    cdef int read_metadata(self, Stream *stream, bint with_statistics) except -1:
        cdef Field field = Field(0, 0)
        cdef int64_t dictionary_start = 0
        while next_field(stream, &field):
            if field.number == 4:
                self.codec = read_integer(stream, field.kind)
            elif field.number == 5:
                self.value_count = read_integer(stream, field.kind)
            elif field.number == 6:
                self.uncompressed_size = read_integer(stream, field.kind)
            elif field.number == 7:
                self.size = read_integer(stream, field.kind)
            elif field.number == 9:
                self.start = read_integer(stream, field.kind)
            elif field.number == 11:
                dictionary_start = read_integer(stream, field.kind)
            elif field.number == 12 and field.kind == THRIFT_STRUCT and with_statistics:
                self.read_statistics(stream)
            else:
                skip_value(stream, field.kind, 0)
        # Some writers give 0 for a page that does not exist.
        if dictionary_start > 0 and (dictionary_start < self.start or self.start == 0):
            self.start = dictionary_start
        return 0

    cdef int read_statistics(self, Stream *stream) except -1:
        cdef Field field = Field(0, 0)
        while next_field(stream, &field):
            if field.number == 3:
                self.null_count = read_integer(stream, field.kind)
            elif field.kind != THRIFT_BINARY:
                skip_value(stream, field.kind, 0)
            elif field.number == 1:
                self.signed_maximum = copy_bytes(read_binary(stream))
            elif field.number == 2:
                self.signed_minimum = copy_bytes(read_binary(stream))
            elif field.number == 5:
                self.maximum = copy_bytes(read_binary(stream))
            elif field.number == 6:
                self.minimum = copy_bytes(read_binary(stream))
            else:
                read_binary(stream)
        return 0


@cython.final
cdef class Footer:
    cdef bytes data
    cdef const uint8_t *end
    # Where each chunk's description starts, row group after row group.
    cdef const uint8_t **chunks
    cdef int64_t chunk_count, capacity
    cdef readonly int64_t column_count
    cdef readonly list group_rows
    cdef readonly bytes schema, column_orders, arrow_schema, writer

    def __cinit__(self, bytes data not None):
        cdef Stream stream = stream_of(data)
        cdef Field field = Field(0, 0)
        cdef int64_t rows = 0
        self.data, self.end, self.group_rows = data, stream.end, []
        self.schema = self.column_orders = self.arrow_schema = self.writer = b""
        while next_field(&stream, &field):
            if field.number == 2 and field.kind == THRIFT_LIST:
                self.schema = copy_list(&stream)
            elif field.number == 3:
                rows = read_integer(&stream, field.kind)
            elif field.number == 4:
                for _ in range(enter_struct_list(&stream, field.kind)):
                    self.read_row_group(&stream)
            elif field.number == 5:
                for _ in range(enter_struct_list(&stream, field.kind)):
                    self.read_key_and_value(&stream)
            elif field.number == 6 and field.kind == THRIFT_BINARY:
                self.writer = copy_bytes(read_binary(&stream))
            elif field.number == 7 and field.kind == THRIFT_LIST:
                self.column_orders = copy_list(&stream)
            else:
                skip_value(&stream, field.kind, 0)
        if stream.failed or not self.schema:
            fail("its footer is malformed")
        # Some writers leave the total at 0.
        if rows and rows != sum(self.group_rows):
            fail("its row groups do not add up to its number of rows")

    def __dealloc__(self):
        free(self.chunks)

    def __reduce__(self):
        return Footer, (self.data,)

    def chunk(self, int64_t group, int64_t column, bint with_statistics=False):
        if not (0 <= group < len(self.group_rows) and 0 <= column < self.column_count):
            fail("a row group lacks a column")
        cdef Stream stream = Stream(self.chunks[group * self.column_count + column], self.end, False)
        cdef Chunk chunk = Chunk.__new__(Chunk)
        chunk.read(&stream, with_statistics)
        return chunk

    cdef int read_row_group(self, Stream *stream) except -1:
        cdef Field field = Field(0, 0)
        cdef int64_t rows = -1, first_chunk = self.chunk_count
        while next_field(stream, &field):
            if field.number == 1:
                self.find_chunks(stream, enter_struct_list(stream, field.kind))
            elif field.number == 3:
                rows = read_integer(stream, field.kind)
            else:
                skip_value(stream, field.kind, 0)
        if not self.group_rows:
            self.column_count = self.chunk_count
        if stream.failed or rows < 0 or self.chunk_count - first_chunk != self.column_count:
            fail("the footer's description of a row group is malformed")
        self.group_rows.append(rows)
        return 0

    cdef int find_chunks(self, Stream *stream, int64_t count) except -1:
        cdef void *grown
        if self.chunk_count + count > self.capacity:
            self.capacity = 2 * self.chunk_count + count
            grown = realloc(self.chunks, self.capacity * sizeof(void *))
            if grown == NULL:
                raise MemoryError
            self.chunks = <const uint8_t **>grown
        for _ in range(count):
            self.chunks[self.chunk_count] = stream.at
            self.chunk_count += 1
            skip_value(stream, THRIFT_STRUCT, 0)
        return 0

    cdef int read_key_and_value(self, Stream *stream) except -1:
        cdef Field field = Field(0, 0)
        cdef bint is_arrow_schema = False
        while next_field(stream, &field):
            if field.number == 1 and field.kind == THRIFT_BINARY:
                is_arrow_schema = copy_bytes(read_binary(stream)) == b"ARROW:schema"
            elif field.number == 2 and field.kind == THRIFT_BINARY and is_arrow_schema:
                self.arrow_schema = copy_bytes(read_binary(stream))
            else:
                skip_value(stream, field.kind, 0)
        return 0


cdef bytes copy_list(Stream *stream):
    cdef const uint8_t *start = stream.at
    skip_value(stream, THRIFT_LIST, 0)
    return copy_bytes(Stream(start, stream.at, False))
