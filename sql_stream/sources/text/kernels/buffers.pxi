# Memory that can be taken and given back without the GIL. Large allocations are kept for reuse, because
# touching fresh pages costs about as much as splitting the text in them.

cdef enum:
    # Kernels load whole words, so they may look this far past the end of a buffer.
    PADDING = 128
    SMALLEST_KEPT = 1 << 17
    MOST_KEPT = 16
    MOST_BYTES_KEPT = 64 << 20

cdef struct Memory:
    Py_ssize_t owners
    Py_ssize_t capacity

cdef PyThread_type_lock memory_lock = PyThread_allocate_lock()
cdef Memory *kept[MOST_KEPT]
cdef Py_ssize_t kept_count = 0, kept_bytes = 0


cdef void *zeroed(size_t size) except NULL:
    cdef void *memory = calloc(1, size or 1)
    if memory == NULL:
        raise MemoryError
    return memory


cdef inline uint8_t *bytes_of(Memory *memory) noexcept nogil:
    return <uint8_t *>(memory + 1)


cdef Memory *allocate(Py_ssize_t size) noexcept nogil:
    global kept_count, kept_bytes
    cdef Memory *memory = NULL
    cdef Py_ssize_t at
    PyThread_acquire_lock(memory_lock, WAIT_LOCK)
    for at in range(kept_count - 1, -1, -1):
        if size <= kept[at].capacity <= size + size // 2:
            memory = kept[at]
            forget(at)
            break
    PyThread_release_lock(memory_lock)
    if memory == NULL:
        size += size // 16
        memory = <Memory *>PyMem_RawMalloc(sizeof(Memory) + size + PADDING)
        if memory == NULL:
            return NULL
        memory.capacity = size
    memory.owners = 1
    return memory


cdef void forget(Py_ssize_t at) noexcept nogil:
    global kept_count, kept_bytes
    kept_bytes -= kept[at].capacity
    kept_count -= 1
    for at in range(at, kept_count):
        kept[at] = kept[at + 1]


cdef Memory *share(Memory *memory) noexcept nogil:
    if memory != NULL:
        PyThread_acquire_lock(memory_lock, WAIT_LOCK)
        memory.owners += 1
        PyThread_release_lock(memory_lock)
    return memory


cdef void release(Memory *memory) noexcept nogil:
    global kept_count, kept_bytes
    cdef Memory *oldest
    if memory == NULL:
        return
    PyThread_acquire_lock(memory_lock, WAIT_LOCK)
    memory.owners -= 1
    if memory.owners == 0 and SMALLEST_KEPT <= memory.capacity <= MOST_BYTES_KEPT // 2:
        while kept_count == MOST_KEPT or kept_bytes + memory.capacity > MOST_BYTES_KEPT:
            oldest = kept[0]
            forget(0)
            PyMem_RawFree(oldest)
        kept[kept_count] = memory
        kept_count += 1
        kept_bytes += memory.capacity
    elif memory.owners == 0:
        PyMem_RawFree(memory)
    PyThread_release_lock(memory_lock)


cdef class Buffer:
    """Bytes that columns can point into."""

    cdef Memory *memory
    cdef uint8_t *text
    cdef Py_ssize_t size

    def __len__(self):
        return self.size

    def __getbuffer__(self, Py_buffer *view, int flags):
        PyBuffer_FillInfo(view, self, self.text, self.size, False, flags)

    def __dealloc__(self):
        release(self.memory)

    def part(self, Py_ssize_t start, Py_ssize_t end):
        if not 0 <= start <= end <= self.size:
            raise IndexError(f"{start}:{end} is not within {self.size} bytes")
        return buffer_on(share(self.memory), self.text + start, end - start)


cdef Buffer buffer_on(Memory *memory, uint8_t *text, Py_ssize_t size):
    cdef Buffer buffer = Buffer.__new__(Buffer)
    buffer.memory, buffer.text, buffer.size = memory, text, size
    return buffer


cpdef Buffer new_buffer(Py_ssize_t size):
    cdef Memory *memory = allocate(size) if size >= 0 else NULL
    if memory == NULL:
        raise MemoryError
    return buffer_on(memory, bytes_of(memory), size)
