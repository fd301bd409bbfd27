# The Arrow C data interface, which passes columns to and from other libraries with no copy and no pyarrow.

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

# What an exported array keeps alive. The addresses of its buffers follow it in memory.
cdef struct Loan:
    void *owner
    Loan *next_returned

# A consumer may release an array on a thread that must not wait for the GIL. So the release only lists the loan, and
# the next export drops the references.
cdef Loan *returned_loans = NULL
cdef PyThread_type_lock loan_lock = PyThread_allocate_lock()


cdef void release_array(ArrowArray *array) noexcept nogil:
    global returned_loans
    cdef Loan *loan = <Loan *>array.private_data
    array.release = NULL
    PyThread_acquire_lock(loan_lock, WAIT_LOCK)
    loan.next_returned, returned_loans = returned_loans, loan
    PyThread_release_lock(loan_lock)


cdef void drop_returned_loans() noexcept:
    global returned_loans
    cdef Loan *loan
    cdef Loan *following
    PyThread_acquire_lock(loan_lock, WAIT_LOCK)
    loan, returned_loans = returned_loans, NULL
    PyThread_release_lock(loan_lock)
    while loan != NULL:
        following = loan.next_returned
        Py_DECREF(<object>loan.owner)
        free(loan)
        loan = following


cdef void release_schema(ArrowSchema *schema) noexcept nogil:
    free(<void *>schema.format)
    schema.release = NULL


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


cdef class BorrowedBytes:
    """One buffer of an imported array, which it keeps alive."""

    cdef Array owner
    cdef const void *start
    cdef Py_ssize_t size

    def __getbuffer__(self, Py_buffer *view, int flags):
        PyBuffer_FillInfo(view, self, <void *>self.start, self.size, True, flags)


cdef borrow(Array owner, const void *start, Py_ssize_t size):
    cdef BorrowedBytes borrowed = BorrowedBytes()
    borrowed.owner, borrowed.start, borrowed.size = owner, start, size
    return np.frombuffer(borrowed, np.uint8)


def export_array(bytes arrow_format, int64_t rows, int64_t nulls, list buffers):
    drop_returned_loans()
    cdef Array exported = Array()
    cdef char *own_format = <char *>memcpy(zeroed(len(arrow_format) + 1), <const char *>arrow_format, len(arrow_format))
    exported.schema[0] = ArrowSchema(own_format, "", NULL, 2, 0, NULL, NULL, release_schema, NULL)
    cdef Loan *loan = <Loan *>zeroed(sizeof(Loan) + len(buffers) * sizeof(void *))
    cdef const void **addresses = <const void **>(loan + 1)
    cdef Py_ssize_t number
    Py_INCREF(buffers)
    loan.owner = <void *>buffers
    exported.array[0] = ArrowArray(rows, nulls, 0, len(buffers), 0, addresses, NULL, NULL, release_array, loan)
    for number, buffer in enumerate(buffers):
        addresses[number] = NULL if buffer is None else memory_of(buffer).start
    return exported


cpdef Array next_array(object stream_capsule):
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


def import_views(object stream_capsule):
    cdef Array texts = next_array(stream_capsule)
    if texts is None or <bytes>texts.schema.format not in (b"vu", b"vz"):
        raise TypeError("the stream does not start with string views")
    cdef const ArrowArray *array = texts.array
    cdef const int64_t *sizes = <const int64_t *>array.buffers[array.n_buffers - 1]
    cdef Py_ssize_t number
    views = borrow(texts, <const View *>array.buffers[1] + array.offset, array.length * sizeof(View))
    buffers = [borrow(texts, array.buffers[2 + number], sizes[number]) for number in range(array.n_buffers - 3)]
    return views.view(np.int32).reshape(-1, 4), tuple(buffers)
