# Bytes with an end, and the errors for what they hold.

cdef enum:
    # Kernels load whole words, so a decompressed page is followed by this many spare bytes.
    PADDING = 16

cdef struct Stream:
    const uint8_t *at
    const uint8_t *end
    # Set by a read past the end, after which every read gives zero. One check then serves many reads.
    bint failed


cdef int fail(const char *reason) except -1 with gil:
    raise Damaged(reason.decode())


cdef Stream stream_of(object data) except *:
    """The memory of a contiguous array, which stays valid while the array lives."""
    cdef Py_buffer view
    PyObject_GetBuffer(data, &view, PyBUF_C_CONTIGUOUS)
    cdef Stream stream = Stream(<uint8_t *>view.buf, <uint8_t *>view.buf + view.len, False)
    PyBuffer_Release(&view)
    return stream


cdef inline uint8_t *start_of(object array) except? NULL:
    return <uint8_t *>stream_of(array).at


cdef inline int64_t bytes_left(const Stream *stream) noexcept nogil:
    return stream.end - stream.at


cdef inline void mark_failed(Stream *stream) noexcept nogil:
    stream.at, stream.failed = stream.end, True


cdef inline Stream take(Stream *stream, uint64_t size) noexcept nogil:
    """The next bytes, as a stream of their own."""
    if size > <uint64_t>bytes_left(stream):
        mark_failed(stream)
        return stream[0]
    stream.at += size
    return Stream(stream.at - size, stream.at, stream.failed)


cdef inline uint8_t read_byte(Stream *stream) noexcept nogil:
    if stream.at == stream.end:
        stream.failed = True
        return 0
    stream.at += 1
    return (stream.at - 1)[0]


cdef inline uint64_t read_varint(Stream *stream) noexcept nogil:
    cdef uint64_t value = 0, byte
    cdef int shift
    for shift in range(0, 70, 7):
        byte = read_byte(stream)
        value |= (byte & 127) << shift
        if byte < 128:
            return value
    mark_failed(stream)
    return 0


cdef inline int64_t read_zigzag(Stream *stream) noexcept nogil:
    cdef uint64_t value = read_varint(stream)
    return <int64_t>(value >> 1 ^ -(value & 1))


cdef inline Stream take_sized(Stream *stream) noexcept nogil:
    """The bytes that follow a length of four bytes."""
    cdef uint32_t size = 0
    cdef Stream prefix = take(stream, 4)
    memcpy(&size, prefix.at, bytes_left(&prefix))
    return take(stream, size)


cdef inline uint64_t load_word(const uint8_t *at) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, at, 8)
    return word


cdef bytes copy_bytes(Stream stream):
    return PyBytes_FromStringAndSize(<const char *>stream.at, bytes_left(&stream))
