# cython: language_level=3, cdivision=True
"""Wrappers around numpy's and Python's allocators, which refuse a block that would take the process over a ceiling.

Most calls cost one subtraction. The resident size is read again only once a share of the free room has been handed out.
Threads may lose each other's subtractions, which only puts off a reading a little.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libc.stdint cimport INT64_MAX, int64_t, uint8_t
from libc.stdlib cimport strtoll
from libc.string cimport strcpy
from posix.fcntl cimport O_CLOEXEC, O_RDONLY, open
from posix.unistd cimport pread

cdef extern from *:
    """
    #ifdef __GLIBC__
    #include <malloc.h>
    #define return_free_pages() malloc_trim(0)
    #define reuse_blocks_below(size) (mallopt(M_MMAP_THRESHOLD, size), mallopt(M_TRIM_THRESHOLD, 2 * (size)))
    #else
    #define return_free_pages()
    #define reuse_blocks_below(size)
    #endif
    """
    void return_free_pages() nogil
    void reuse_blocks_below(int size) nogil
    int getpagesize() nogil
    int64_t __sync_add_and_fetch(int64_t *total, int64_t amount) nogil

    ctypedef struct PyMemAllocatorEx:
        void *ctx
        void *(*malloc)(void *, size_t) noexcept nogil
        void *(*calloc)(void *, size_t, size_t) noexcept nogil
        void *(*realloc)(void *, void *, size_t) noexcept nogil

    ctypedef struct PyObjectArenaAllocator:
        void *(*alloc)(void *, size_t) noexcept nogil

    enum: PYMEM_DOMAIN_RAW
    void PyMem_GetAllocator(int domain, PyMemAllocatorEx *allocator)
    void PyMem_SetAllocator(int domain, PyMemAllocatorEx *allocator)
    void PyObject_GetArenaAllocator(PyObjectArenaAllocator *allocator)
    void PyObject_SetArenaAllocator(PyObjectArenaAllocator *allocator)

# numpy's PyDataMem_Handler and the places of its functions (NEP 49). They are part of its stable binary interface,
# so declaring them here spares the build numpy's headers.
cdef struct ArrayHandler:
    char name[127]
    uint8_t version
    void *context
    void *(*malloc)(void *, size_t) noexcept nogil
    void *(*calloc)(void *, size_t, size_t) noexcept nogil
    void *(*realloc)(void *, void *, size_t) noexcept nogil
    void (*free)(void *, void *, size_t) noexcept nogil

ctypedef object (*SetHandler)(object)
ctypedef object (*GetHandler)()

cdef enum:
    SET_HANDLER = 304
    GET_HANDLER = 305
    # Python cannot survive the loss of some small blocks, such as a thread's state.
    LARGEST_SMALL_BLOCK = 512
    LARGEST_SMALL_ZEROED_BLOCK = 1 << 16
    SMALLEST_ARENA = 1 << 18
    # The resident size is read again once 1 / this of the room has been handed out.
    SHARES_OF_ROOM = 8
    # After a refusal, this much more is allowed, so that the error can be raised and files can be closed.
    BYTES_TO_UNWIND = 2 << 20
    # glibc keeps freed blocks up to this size for reuse: the first while there is room, and else the second.
    REUSED_BYTES = 30 << 20
    REUSED_BYTES_WHEN_TIGHT = 2 << 20

# No machine has this much, and a sum of such sizes cannot overflow.
cdef size_t MOST_RESERVED = 1 << 52
cdef int statm = -1
cdef int64_t ceiling = 0, credit = INT64_MAX, reserved = 0
cdef bint refused = False, is_tight = False, lacks_arena = False
cdef ArrayHandler plain_arrays, guarded_arrays
cdef PyMemAllocatorEx plain_objects
cdef PyObjectArenaAllocator plain_arenas
cdef object array_handler = None


cdef int64_t read_resident() noexcept nogil:
    cdef char[128] text
    cdef char *second_number
    cdef Py_ssize_t size = pread(statm, text, sizeof(text) - 1, 0)
    text[max(size, 0)] = 0
    strtoll(text, &second_number, 10)
    return strtoll(second_number, NULL, 10) * getpagesize()


cdef bint measure_room_for(size_t size) noexcept nogil:
    global ceiling, credit, is_tight, refused
    if not ceiling:
        credit = INT64_MAX
        return True
    cdef int64_t wanted = min(size, <size_t>ceiling) + reserved, room = ceiling - read_resident() - wanted
    if room < ceiling // 4 and not is_tight:
        is_tight = True
        reuse_blocks_below(REUSED_BYTES_WHEN_TIGHT)
    if room < 0:
        return_free_pages()
        room = ceiling - read_resident() - wanted
    credit = max(room, 0) // SHARES_OF_ROOM
    if room < 0:
        refused = True
        ceiling = max(ceiling, read_resident() + BYTES_TO_UNWIND)
    return room >= 0


cdef inline bint spend_credit(size_t size) noexcept nogil:
    global credit
    if size > <size_t>max(credit, 0):
        return False
    credit -= size
    return True


cdef bint reserve(size_t size) noexcept nogil:
    """The block counts from now until `touch`, so that another thread cannot be given the same room meanwhile."""
    __sync_add_and_fetch(&reserved, min(size, MOST_RESERVED))
    if measure_room_for(0):
        return True
    __sync_add_and_fetch(&reserved, -<int64_t>min(size, MOST_RESERVED))
    return False


cdef void *touch(void *block, size_t size) noexcept nogil:
    """A page is resident only once it is written to. A large block is written to now, so that the next reading has it."""
    cdef volatile char *start = <volatile char *>block
    cdef size_t page, page_size = getpagesize()
    if block != NULL and size > <size_t>credit:
        for page in range((size + page_size - 1) // page_size):
            start[page * page_size] = 0
    __sync_add_and_fetch(&reserved, -<int64_t>min(size, MOST_RESERVED))
    return block


cdef void *allocate_array(void *context, size_t size) noexcept nogil:
    if spend_credit(size):
        return plain_arrays.malloc(context, size)
    return touch(plain_arrays.malloc(context, size), size) if reserve(size) else NULL


cdef void *allocate_zeroed_array(void *context, size_t count, size_t size) noexcept nogil:
    if spend_credit(count * size):
        return plain_arrays.calloc(context, count, size)
    return touch(plain_arrays.calloc(context, count, size), count * size) if reserve(count * size) else NULL


cdef void *allocate_object(void *context, size_t size) noexcept nogil:
    global lacks_arena
    if lacks_arena:
        lacks_arena = False
        return NULL
    if size <= LARGEST_SMALL_BLOCK or spend_credit(size):
        return plain_objects.malloc(context, size)
    return touch(plain_objects.malloc(context, size), size) if reserve(size) else NULL


cdef void *allocate_zeroed_object(void *context, size_t count, size_t size) noexcept nogil:
    global lacks_arena
    if lacks_arena:
        lacks_arena = False
        return NULL
    if count * size <= LARGEST_SMALL_ZEROED_BLOCK or spend_credit(count * size):
        return plain_objects.calloc(context, count, size)
    return touch(plain_objects.calloc(context, count, size), count * size) if reserve(count * size) else NULL


cdef void *resize_object(void *context, void *block, size_t size) noexcept nogil:
    """The old size is not told. A list or a bytearray grows by an eighth, so room for that much is asked."""
    if block == NULL:
        return allocate_object(context, size)
    if size <= LARGEST_SMALL_ZEROED_BLOCK or spend_credit(size) or measure_room_for(size // 8):
        return plain_objects.realloc(context, block, size)
    return NULL


cdef void *allocate_arena(void *context, size_t size) noexcept nogil:
    """Small objects lie in arenas. Without one, Python asks `allocate_object` next, which must then refuse too."""
    global lacks_arena
    if size < SMALLEST_ARENA or spend_credit(size) or measure_room_for(size):
        return plain_arenas.alloc(context, size)
    lacks_arena = True
    return NULL


def install(array_api):
    """Guard the objects of all threads, and the arrays of this context. False if the resident size cannot be read."""
    global statm, array_handler, plain_arrays, guarded_arrays
    cdef void **functions = <void **>PyCapsule_GetPointer(array_api, NULL)
    if array_handler is None:
        statm = open("/proc/self/statm", O_RDONLY | O_CLOEXEC)
        if statm < 0:
            return False
        handler = (<GetHandler>functions[GET_HANDLER])()
        plain_arrays = guarded_arrays = (<ArrayHandler *>PyCapsule_GetPointer(handler, "mem_handler"))[0]
        strcpy(guarded_arrays.name, "sql_stream")
        guarded_arrays.malloc, guarded_arrays.calloc = allocate_array, allocate_zeroed_array
        array_handler = PyCapsule_New(&guarded_arrays, "mem_handler", NULL)
        guard_objects()
    (<SetHandler>functions[SET_HANDLER])(array_handler)
    return True


cdef void guard_objects() noexcept:
    PyMem_GetAllocator(PYMEM_DOMAIN_RAW, &plain_objects)
    PyObject_GetArenaAllocator(&plain_arenas)
    cdef PyMemAllocatorEx objects = plain_objects
    cdef PyObjectArenaAllocator arenas = plain_arenas
    objects.malloc, objects.calloc, objects.realloc = allocate_object, allocate_zeroed_object, resize_object
    arenas.alloc = allocate_arena
    PyMem_SetAllocator(PYMEM_DOMAIN_RAW, &objects)
    PyObject_SetArenaAllocator(&arenas)


def measure_resident():
    """The resident bytes, without what an earlier statement has freed."""
    global is_tight
    if is_tight:
        is_tight = False
        return_free_pages()
        reuse_blocks_below(REUSED_BYTES)
    return read_resident()


def return_freed_memory():
    """glibc keeps what a thread has freed for that thread, so another thread's allocations would come on top of it."""
    with nogil:
        return_free_pages()


def set_ceiling(int64_t size):
    """With 0, nothing is refused."""
    global ceiling, credit, refused
    ceiling, credit, refused = size, 0, False


def has_room_for(size_t size):
    return spend_credit(size) or measure_room_for(size)


def has_refused():
    return refused
