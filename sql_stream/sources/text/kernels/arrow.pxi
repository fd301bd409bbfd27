# The Arrow C data interface, which passes columns to and from Polars with no copy and no pyarrow.

cdef struct ArrowSchema:
    const char *format
    const char *name
    const char *metadata
    int64_t flags
    int64_t n_children
    void *children
    void *dictionary
    void (*release)(ArrowSchema *) noexcept nogil
    void *private_data

cdef struct ArrowArray:
    int64_t length
    int64_t null_count
    int64_t offset
    int64_t n_buffers
    int64_t n_children
    const void **buffers
    void *children
    void *dictionary
    void (*release)(ArrowArray *) noexcept nogil
    void *private_data

cdef struct ArrowArrayStream:
    int (*get_schema)(ArrowArrayStream *, ArrowSchema *) noexcept nogil
    int (*get_next)(ArrowArrayStream *, ArrowArray *) noexcept nogil
    const char *(*get_last_error)(ArrowArrayStream *) noexcept nogil
    void *release
    void *private_data

# Text of up to 12 bytes lies in the view itself, from `prefix` on.
cdef struct View:
    int32_t length
    uint8_t prefix[4]
    int32_t buffer
    int32_t offset

# What one of our arrays points to, and keeps alive.
cdef struct Holdings:
    const void *buffers[5]
    int64_t sizes[2]
    Memory *memories[3]


cdef void release_schema(ArrowSchema *schema) noexcept nogil:
    schema.release = NULL


cdef void release_array(ArrowArray *array) noexcept nogil:
    cdef Holdings *holdings = <Holdings *>array.private_data
    cdef int at
    for at in range(3):
        let_go(holdings.memories[at])
    free(holdings)
    array.release = NULL


cdef void drop_schema(object capsule) noexcept:
    cdef ArrowSchema *schema = <ArrowSchema *>PyCapsule_GetPointer(capsule, "arrow_schema")
    if schema.release != NULL:
        schema.release(schema)
    free(schema)


cdef void drop_array(object capsule) noexcept:
    cdef ArrowArray *array = <ArrowArray *>PyCapsule_GetPointer(capsule, "arrow_array")
    if array.release != NULL:
        array.release(array)
    free(array)


cdef void *zeroed(size_t size) except NULL:
    cdef void *memory = calloc(1, size or 1)
    if memory == NULL:
        raise MemoryError
    return memory


cdef class Array:
    """An Arrow array on its way to its one consumer."""

    cdef ArrowSchema *schema
    cdef ArrowArray *array
    cdef object schema_capsule, array_capsule

    def __cinit__(self):
        self.schema = <ArrowSchema *>zeroed(sizeof(ArrowSchema))
        self.schema_capsule = PyCapsule_New(self.schema, "arrow_schema", drop_schema)
        self.array = <ArrowArray *>zeroed(sizeof(ArrowArray))
        self.array_capsule = PyCapsule_New(self.array, "arrow_array", drop_array)

    def __arrow_c_array__(self, requested_schema=None):
        return self.schema_capsule, self.array_capsule

    cdef Holdings *start(self, const char *format, int64_t rows, int64_t nulls, int64_t buffers) except NULL:
        cdef Holdings *holdings = <Holdings *>zeroed(sizeof(Holdings))
        self.schema[0] = ArrowSchema(format, "", NULL, 2, 0, NULL, NULL, release_schema, NULL)
        self.array.length, self.array.null_count, self.array.n_buffers = rows, nulls, buffers
        self.array.buffers, self.array.private_data, self.array.release = &holdings.buffers[0], holdings, release_array
        return holdings


def next_array(object stream_capsule):
    cdef ArrowArrayStream *stream = <ArrowArrayStream *>PyCapsule_GetPointer(stream_capsule, "arrow_array_stream")
    cdef Array batch = Array()
    cdef const char *cause
    cdef int failed
    with nogil:
        failed = stream.get_schema(stream, batch.schema) or stream.get_next(stream, batch.array)
    if failed:
        cause = stream.get_last_error(stream)
        raise OSError(failed, cause.decode(errors="replace") if cause != NULL else "the stream gave no reason")
    return batch if batch.array.release != NULL else None
