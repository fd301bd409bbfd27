# The sizes of a Parquet file's row groups, which Polars does not tell. The footer is in Thrift's compact protocol.

cdef enum:
    THRIFT_BYTE = 3
    THRIFT_I64 = 6
    THRIFT_DOUBLE = 7
    THRIFT_BINARY = 8
    THRIFT_LIST = 9
    THRIFT_SET = 10
    THRIFT_STRUCT = 12


cdef class Thrift:
    cdef const uint8_t[::1] data
    cdef Py_ssize_t at

    cdef int byte(self) except -1:
        if not 0 <= self.at < self.data.shape[0]:
            raise ValueError("the footer is cut short")
        self.at += 1
        return self.data[self.at - 1]

    cdef int64_t varint(self) except -1:
        cdef uint64_t value = 0
        cdef int shift, byte
        for shift in range(0, 70, 7):
            byte = self.byte()
            value |= <uint64_t>(byte & 127) << shift
            if byte < 128:
                break
        return value & 0x7FFFFFFFFFFFFFFFULL

    cdef int field(self, int64_t *number) except -1:
        """Move to a struct's next field. Gives its type, or 0 at the end."""
        cdef int header = self.byte()
        if header:
            number[0] = number[0] + (header >> 4) if header >> 4 else self.varint() >> 1
        return header & 15

    cdef int64_t list_size(self, int *kind) except -1:
        cdef int header = self.byte()
        kind[0] = max(header & 15, THRIFT_BYTE)
        return header >> 4 if header >> 4 < 15 else self.varint()

    cdef int skip(self, int kind, int depth) except -1:
        cdef int64_t number = 0, size
        cdef int inner
        if depth > 32 or kind > THRIFT_STRUCT or kind == THRIFT_SET + 1:
            raise ValueError("the footer is damaged")
        if kind == THRIFT_STRUCT:
            inner = self.field(&number)
            while inner:
                self.skip(inner, depth + 1)
                inner = self.field(&number)
        elif kind >= THRIFT_LIST:
            for number in range(self.list_size(&inner)):
                self.skip(inner, depth + 1)
        elif THRIFT_BYTE < kind <= THRIFT_I64:
            self.varint()
        elif kind >= THRIFT_BYTE:
            size = self.varint() if kind == THRIFT_BINARY else 8 if kind == THRIFT_DOUBLE else 1
            self.byte()
            self.at += min(size, self.data.shape[0]) - 1
        return 0

    cdef tuple row_group(self):
        cdef int64_t number = 0, rows = 0, size = 0
        cdef int kind = self.field(&number)
        while kind:
            if number == 2 and kind == THRIFT_I64:
                size = self.varint() >> 1
            elif number == 3 and kind == THRIFT_I64:
                rows = self.varint() >> 1
            else:
                self.skip(kind, 0)
            kind = self.field(&number)
        return rows, size


def row_groups(const uint8_t[::1] footer):
    cdef Thrift thrift = Thrift()
    cdef int64_t number = 0
    thrift.data = footer
    cdef int kind = thrift.field(&number)
    while kind and not (number == 4 and kind == THRIFT_LIST):
        thrift.skip(kind, 0)
        kind = thrift.field(&number)
    return [thrift.row_group() for _ in range(thrift.list_size(&kind))] if kind else []
