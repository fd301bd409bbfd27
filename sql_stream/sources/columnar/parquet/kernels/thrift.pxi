# Thrift's compact protocol, in which the footer, the page headers and the page index are written.

cdef enum:
    THRIFT_TRUE = 1
    THRIFT_FALSE = 2
    THRIFT_BYTE = 3
    THRIFT_I16 = 4
    THRIFT_I64 = 6
    THRIFT_DOUBLE = 7
    THRIFT_BINARY = 8
    THRIFT_LIST = 9
    THRIFT_SET = 10
    THRIFT_MAP = 11
    THRIFT_STRUCT = 12
    THRIFT_UUID = 13
    DEEPEST_THRIFT = 32

cdef struct Field:
    int number
    int kind


cdef inline bint next_field(Stream *stream, Field *field) noexcept nogil:
    """Move to a struct's next field, if it has one."""
    cdef int header = read_byte(stream)
    field.kind = header & 15
    if field.kind:
        field.number = (field.number + (header >> 4) if header >> 4 else read_zigzag(stream)) & 0xFFFF
    return field.kind != 0


cdef inline int64_t read_list_header(Stream *stream, int *kind) noexcept nogil:
    """The number of items, each of which takes at least a byte."""
    cdef int header = read_byte(stream)
    cdef uint64_t size = header >> 4 if header >> 4 < 15 else read_varint(stream)
    kind[0] = header & 15
    if size > <uint64_t>bytes_left(stream):
        mark_failed(stream)
        return 0
    return size


cdef inline int64_t enter_struct_list(Stream *stream, int kind) noexcept nogil:
    cdef int item_kind = 0
    cdef int64_t size = read_list_header(stream, &item_kind) if kind == THRIFT_LIST else -1
    if size < 0 or (size and item_kind != THRIFT_STRUCT):
        mark_failed(stream)
        return 0
    return size


cdef inline int64_t read_integer(Stream *stream, int kind) noexcept nogil:
    """-1 if the field is of another type."""
    if THRIFT_I16 <= kind <= THRIFT_I64:
        return read_zigzag(stream)
    skip_value(stream, kind, 0)
    return -1


cdef inline Stream read_binary(Stream *stream) noexcept nogil:
    return take(stream, read_varint(stream))


cdef void skip_value(Stream *stream, int kind, int depth) noexcept nogil:
    cdef Field field = Field(0, 0)
    cdef int inner = 0
    cdef uint64_t size
    if THRIFT_I16 <= kind <= THRIFT_I64:
        read_varint(stream)
    elif kind == THRIFT_BINARY:
        read_binary(stream)
    elif depth > DEEPEST_THRIFT or not THRIFT_TRUE <= kind <= THRIFT_UUID:
        mark_failed(stream)
    elif kind == THRIFT_STRUCT:
        while next_field(stream, &field):
            skip_value(stream, field.kind, depth + 1)
    elif kind == THRIFT_LIST or kind == THRIFT_SET:
        size = read_list_header(stream, &inner)
        while size and not stream.failed:
            skip_item(stream, inner, depth + 1)
            size -= 1
    elif kind == THRIFT_MAP:
        size = read_varint(stream)
        inner = read_byte(stream) if size else 0
        while size and not stream.failed:
            skip_item(stream, inner >> 4, depth + 1)
            skip_item(stream, inner & 15, depth + 1)
            size -= 1
    elif kind > THRIFT_FALSE:
        take(stream, 1 if kind == THRIFT_BYTE else 8 if kind == THRIFT_DOUBLE else 16)


cdef inline void skip_item(Stream *stream, int kind, int depth) noexcept nogil:
    # A boolean is a whole byte in a list, though in a struct it is part of the field's header.
    skip_value(stream, max(kind, THRIFT_BYTE), depth)


cdef object read_value(Stream *stream, int kind, int depth):
    cdef Field field = Field(0, 0)
    cdef int inner = 0
    cdef int64_t size
    if kind == THRIFT_TRUE or kind == THRIFT_FALSE:
        return kind == THRIFT_TRUE
    if kind == THRIFT_BYTE:
        return np.int8(<int8_t>read_byte(stream))
    if THRIFT_I16 <= kind <= THRIFT_I64:
        return read_zigzag(stream)
    if kind == THRIFT_BINARY:
        return copy_bytes(read_binary(stream))
    if kind == THRIFT_STRUCT and depth < DEEPEST_THRIFT:
        fields = {}
        while next_field(stream, &field):
            fields[field.number] = read_value(stream, field.kind, depth + 1)
        return fields
    if kind == THRIFT_LIST and depth < DEEPEST_THRIFT:
        size = read_list_header(stream, &inner)
        if inner <= THRIFT_FALSE:
            return [read_byte(stream) == THRIFT_TRUE for _ in range(size)]
        items = []
        while len(items) < size and not stream.failed:
            items.append(read_value(stream, inner, depth + 1))
        return items
    skip_value(stream, kind, depth)
    return None


def read_thrift(data, bint is_list=False):
    cdef Stream stream = stream_of(data)
    value = read_value(&stream, THRIFT_LIST if is_list else THRIFT_STRUCT, 0)
    if stream.failed:
        fail("its metadata is malformed")
    return value
